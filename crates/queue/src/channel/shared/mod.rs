//! The protocol between a channel's handles: a buffer, and two lines of waiters under one lock.
//!
//! A call that need not wait uses only the buffer, and then reads `flags` to learn whether it has
//! anyone to serve. A call that must wait raises its flag and then tries again through one of the
//! buffer's barriers. So either it sees the other side's move, or the other side sees its flag. At
//! capacities zero and one every move is made under the lock, which is then the barrier.
//!
//! A waiting sender leaves its item as an offer, which the receiver that makes room moves into the
//! buffer. A waiting receiver is only woken, and takes an item itself, so it can leave at any time.
//!
//! Invariant: if a receiver sleeps, then for each item that it could take, another is awake or is
//! about to be woken.
//!
//! | Operation       | Takes effect when                                               |
//! |-----------------|-----------------------------------------------------------------|
//! | send            | its item enters the buffer; at a rendezvous, meets its receiver |
//! | receive         | its item leaves the buffer, or the offers                       |
//! | "full", "empty" | the barrier looks, or an earlier offer finds no room            |
//! | disconnection   | its flag is stored                                              |

mod locked;

use std::collections::VecDeque;
use std::task::{Poll, Waker};
use std::{mem, vec};

use locked::Locked;
use natpar_core::internal::drop_each;
use natpar_primitives::internal::switch::Ordering::{Acquire, Relaxed, Release};
use natpar_primitives::internal::switch::{AtomicU8, AtomicU64, AtomicUsize, CHECKING};

use super::buffer::Buffer;
use super::error::{RecvError, TryRecvError, TrySendError};
use super::waiters::{Ticket, Waiters, Wakes};
use crate::spin::SpinLock;

const SLEEPERS: u8 = 1;
const OFFERS: u8 = 2;
const STARVING: u8 = 4;
const NO_SENDERS: u8 = 8;
const NO_RECEIVERS: u8 = 16;
const SLOT_FULL: u8 = 32;

/// How often a receiver is woken in vain before the others leave an item for it.
const MOST_LOSSES: u32 = if CHECKING { 1 } else { 8 };

/// The flags share a cache line with the lock and the slot, and the buffer is on another.
#[repr(C, align(64))]
pub(super) struct Shared<T> {
    /// Written only under the lock.
    flags: AtomicU8,
    waiters: SpinLock<Waiters<T>>,
    /// The ticket of the last offer that was delivered. They are delivered in order.
    delivered: AtomicU64,
    pub(super) senders: AtomicUsize,
    pub(super) receivers: AtomicUsize,
    pub(super) buffer: Buffer<T>,
}

/// What a receive remembers between polls.
#[derive(Debug, Default)]
pub(super) struct Wait {
    ticket: Option<Ticket>,
    losses: u32,
}

impl<T> Shared<T> {
    pub(super) fn new(buffer: Buffer<T>) -> Self {
        Self {
            buffer,
            flags: AtomicU8::new(0),
            delivered: AtomicU64::new(0),
            waiters: SpinLock::new(Waiters::new()),
            senders: AtomicUsize::new(1),
            receivers: AtomicUsize::new(1),
        }
    }

    #[inline]
    fn has(&self, flags: u8) -> bool {
        // Acquire: pairs with `Locked::raise` and `locked`, so `NO_SENDERS` follows every send.
        self.flags.load(Acquire) & flags != 0
    }

    pub(super) fn len(&self) -> usize {
        self.buffer.len() + usize::from(self.has(SLOT_FULL))
    }

    pub(super) fn is_disconnected(&self) -> bool {
        self.has(NO_SENDERS | NO_RECEIVERS)
    }

    /// Runs `body` under the lock, brings the flags up to date, and then wakes whom it chose.
    #[inline(always)]
    fn locked<R>(&self, body: impl FnOnce(&mut Locked<'_, T>) -> R) -> R {
        let mut wakes = Wakes::default();
        let mut waiters = self.waiters.lock();
        let mut locked = Locked { shared: self, waiters: &mut waiters, wakes: &mut wakes };
        let result = body(&mut locked);
        let before = self.flags.load(Relaxed);
        let after = before & (NO_SENDERS | NO_RECEIVERS)
            | if waiters.slot.is_none() { 0 } else { SLOT_FULL }
            | if waiters.sleepers.is_empty() { 0 } else { SLEEPERS }
            | if waiters.offers.is_empty() { 0 } else { OFFERS }
            | if waiters.starving.is_none() { 0 } else { STARVING };
        if after != before {
            // Release: pairs with `has`.
            self.flags.store(after, Release);
        }
        drop(waiters);
        wakes.wake();
        result
    }

    /// Sends if that is quick and passes no waiting sender.
    #[inline(always)]
    pub(super) fn quick_send(&self, item: T) -> Result<(), T> {
        if self.has(OFFERS | NO_RECEIVERS | SLOT_FULL) {
            return Err(item);
        }
        if self.buffer.is_single() {
            return self.try_send(item).map_err(TrySendError::into_inner);
        }
        self.buffer.put(item)?;
        self.after_put(1);
        Ok(())
    }

    /// The same for as many of `items` as go in one step.
    pub(super) fn quick_send_many(&self, items: &mut vec::IntoIter<T>) {
        if !self.has(OFFERS | NO_RECEIVERS) {
            match self.buffer.put_many(items) {
                0 => {}
                count => self.after_put(count),
            }
        }
    }

    #[inline]
    fn after_put(&self, count: usize) {
        if self.has(SLEEPERS | NO_RECEIVERS) {
            self.serve_receivers(count);
        }
    }

    #[inline(never)]
    fn serve_receivers(&self, count: usize) {
        if self.has(NO_RECEIVERS) {
            // The last receiver may have emptied the buffer before our items were in.
            return self.discard();
        }
        self.locked(|it| {
            (0..count.min(it.waiters.sleepers.len())).for_each(|_| it.wake_receiver())
        });
    }

    /// Sends, or says exactly why not.
    #[inline(never)]
    pub(super) fn try_send(&self, item: T) -> Result<(), TrySendError<T>> {
        self.locked(|it| it.admit(item))
    }

    /// Sends, or else leaves `item` as an offer and returns its ticket. It hands the item back if
    /// the receivers are gone.
    pub(super) fn send_or_offer(&self, item: T, waker: &Waker) -> Result<Option<Ticket>, T> {
        let mut waker = Some(waker.clone());
        self.locked(|it| {
            it.raise(OFFERS);
            match it.admit(item) {
                Ok(()) => Ok(None),
                Err(TrySendError::Full(item)) => {
                    // The receiver that was woken for the slot's item may never come for it.
                    if self.buffer.is_single() {
                        it.wake_receiver();
                    }
                    Ok(Some(it.waiters.add_offer(item, waker.take())))
                }
                Err(TrySendError::Disconnected(item)) => Err(item),
            }
        })
    }

    #[inline]
    fn is_delivered(&self, ticket: Ticket) -> bool {
        // Acquire: pairs with `Locked::complete`.
        self.delivered.load(Acquire) >= ticket
    }

    /// Ready once the offer has been delivered, or with its item once it never will be.
    pub(super) fn poll_offer(&self, ticket: Ticket, waker: &Waker) -> Poll<Result<(), T>> {
        if self.is_delivered(ticket) {
            return Poll::Ready(Ok(()));
        }
        let mut waker = Some(waker.clone());
        let is_waiting = self.locked(|it| {
            let index = it.find_undelivered(ticket).filter(|_| !self.has(NO_RECEIVERS));
            index.map(|index| mem::swap(&mut it.waiters.offers[index].waker, &mut waker)).is_some()
        });
        if is_waiting { Poll::Pending } else { Poll::Ready(self.withdraw(ticket)) }
    }

    /// Hands the offer's item back, unless it has been delivered.
    pub(super) fn withdraw(&self, ticket: Ticket) -> Result<(), T> {
        let offer = self.locked(|it| it.waiters.offers.remove(it.find_undelivered(ticket)?));
        offer.map_or(Ok(()), |offer| Err(offer.item))
    }

    /// Receives if that is quick and no receiver is starving.
    #[inline(always)]
    pub(super) fn quick_recv(&self) -> Option<T> {
        if self.has(STARVING) {
            return None;
        }
        if self.has(SLOT_FULL) {
            return self.take_locked();
        }
        let item = self.buffer.take()?;
        self.after_take();
        Some(item)
    }

    /// The same for up to `limit` items, for which `items` has room.
    pub(super) fn quick_recv_many(&self, items: &mut Vec<T>, limit: usize) {
        if limit > 0 && !self.has(STARVING) {
            self.buffer.take_many(items, limit);
            self.after_take();
        }
    }

    #[inline]
    fn after_take(&self) {
        if self.has(OFFERS) {
            self.serve_senders();
        }
    }

    #[inline(never)]
    fn serve_senders(&self) {
        self.locked(|it| it.refill());
    }

    #[inline(never)]
    fn take_locked(&self) -> Option<T> {
        self.locked(|it| it.take())
    }

    /// Receives, or says exactly why not.
    pub(super) fn try_recv(&self) -> Result<T, TryRecvError> {
        // Read first: a channel that has no senders and is then found empty is empty for good.
        let is_last_look = self.has(NO_SENDERS);
        let item = if matches!(self.buffer, Buffer::Tiny { .. }) {
            self.take_locked()
        } else {
            self.buffer.collect();
            self.buffer.take_exact().inspect(|_| self.after_take())
        };
        item.ok_or(if is_last_look { TryRecvError::Disconnected } else { TryRecvError::Empty })
    }

    /// Receives, or else joins the line. Whoever gives up after `Pending` must [`leave`](Self::leave).
    #[inline(always)]
    pub(super) fn poll_recv(&self, wait: &mut Wait, waker: &Waker) -> Poll<Result<T, RecvError>> {
        if wait.ticket.is_none() {
            if let Some(item) = self.quick_recv() {
                return Poll::Ready(Ok(item));
            }
        }
        self.poll_in_line(wait, waker)
    }

    #[inline(never)]
    fn poll_in_line(&self, wait: &mut Wait, waker: &Waker) -> Poll<Result<T, RecvError>> {
        self.buffer.collect();
        if let Some(ticket) = wait.ticket {
            // This look usually succeeds, and so spares cloning the waker.
            let (outcome, unused) = self.locked(|it| {
                let unused = it.waiters.remove_sleeper(ticket);
                (it.receive(wait), unused)
            });
            if outcome.is_ready() {
                return outcome;
            }
            wait.losses = wait.losses.saturating_add(unused.is_none().into());
        }
        let mut waker = Some(waker.clone());
        self.locked(|it| {
            let ticket = *wait.ticket.get_or_insert_with(|| it.waiters.new_ticket());
            if wait.losses >= MOST_LOSSES && it.waiters.starving.is_none_or(|other| ticket < other)
            {
                it.waiters.starving = Some(ticket);
            }
            it.raise(SLEEPERS);
            let outcome = it.receive(wait);
            if let Some(waker) = waker.take_if(|_| outcome.is_pending()) {
                it.waiters.add_sleeper(ticket, waker);
            }
            outcome
        })
    }

    /// Takes a receive out of line, if it is in it, and passes on any wake-up that it has not used.
    #[inline]
    pub(super) fn leave(&self, wait: &mut Wait) {
        if let Some(ticket) = wait.ticket.take() {
            self.leave_line(ticket);
        }
    }

    #[cold]
    fn leave_line(&self, ticket: Ticket) {
        let _unused = self.locked(|it| {
            let unused = it.waiters.remove_sleeper(ticket);
            if unused.is_none() {
                it.pass_on();
            }
            it.end_starving(ticket);
            unused
        });
    }

    pub(super) fn disconnect_senders(&self) {
        self.locked(|it| {
            it.raise(NO_SENDERS);
            (0..it.waiters.sleepers.len()).for_each(|_| it.wake_receiver());
        });
    }

    pub(super) fn disconnect_receivers(&self) {
        // Also if the drop of an item below panics.
        let _discard = scopeguard::guard(self, Self::discard);
        let _sent: (_, VecDeque<_>) = self.locked(|it| {
            it.raise(NO_RECEIVERS);
            // The senders that still wait take their own items back.
            let (waiting, sent) = it.waiters.offers.drain(..).partition(|it| it.waker.is_some());
            it.waiters.offers = waiting;
            it.waiters.offers.iter_mut().for_each(|offer| it.wakes.add(offer.waker.take()));
            (it.waiters.slot.take(), sent)
        });
    }

    fn discard(&self) {
        drop_each(|| self.buffer.take_exact());
    }
}
