//! The steps that a call takes under the waiters' lock.

use std::mem;
use std::task::{Poll, Waker};

use natpar_primitives::internal::switch::Ordering::{Relaxed, Release};

use super::{NO_RECEIVERS, NO_SENDERS, Shared, Wait};
use crate::channel::buffer::Buffer;
use crate::channel::error::{RecvError, TrySendError};
use crate::channel::waiters::{Offer, Ticket, Waiters, Wakes};

/// The channel, with its waiters locked. No item and no waker is dropped, cloned or called here.
pub(super) struct Locked<'a, T> {
    pub(super) shared: &'a Shared<T>,
    pub(super) waiters: &'a mut Waiters<T>,
    pub(super) wakes: &'a mut Wakes,
}

impl<T> Locked<'_, T> {
    pub(super) fn raise(&self, flag: u8) {
        let flags = &self.shared.flags;
        // Release: pairs with `Shared::has`.
        flags.store(flags.load(Relaxed) | flag, Release);
    }

    #[inline]
    pub(super) fn wake_receiver(&mut self) {
        self.wakes.add(self.waiters.next_sleeper());
    }

    /// Tells a sender that its offer has been delivered.
    #[inline]
    fn complete(&mut self, ticket: Ticket, waker: Option<Waker>) {
        // Release: pairs with `is_delivered`, so that the sender's next item comes after this one.
        self.shared.delivered.store(ticket, Release);
        self.wakes.add(waker);
    }

    /// Where the offer is, if its sender may still take it back.
    pub(super) fn find_undelivered(&self, ticket: Ticket) -> Option<usize> {
        self.waiters.find_offer(ticket).filter(|_| !self.shared.is_delivered(ticket))
    }

    /// Moves offers into the buffer while there is room. It needs no barrier, since every take that
    /// the oldest offer's own barrier missed is followed by a call of this.
    #[inline(never)]
    pub(super) fn refill(&mut self) {
        while let Some(Offer { ticket, item, waker }) = self.waiters.offers.pop_front() {
            if let Err(item) = self.shared.buffer.put(item) {
                return self.waiters.offers.push_front(Offer { ticket, item, waker });
            }
            self.complete(ticket, waker);
            self.wake_receiver();
        }
    }

    /// Adds the item if there is room and no offer is before it.
    #[inline(always)]
    pub(super) fn admit(&mut self, item: T) -> Result<(), TrySendError<T>> {
        if self.shared.has(NO_RECEIVERS) {
            return Err(TrySendError::Disconnected(item));
        }
        match self.shared.buffer {
            // While there are offers, the slot is full.
            Buffer::Tiny { capacity: 1 } if self.waiters.slot.is_none() => {
                self.waiters.slot = Some(item);
            }
            Buffer::Tiny { capacity: 0 } if !self.waiters.sleepers.is_empty() => {
                self.waiters.add_offer(item, None);
            }
            Buffer::Tiny { .. } => return Err(TrySendError::Full(item)),
            _ => self.put_after_offers(item).map_err(TrySendError::Full)?,
        }
        self.wake_receiver();
        Ok(())
    }

    #[inline(never)]
    fn put_after_offers(&mut self, item: T) -> Result<(), T> {
        self.refill();
        if self.waiters.offers.is_empty() { self.shared.buffer.put_exact(item) } else { Err(item) }
    }

    #[inline(always)]
    pub(super) fn take(&mut self) -> Option<T> {
        let Buffer::Tiny { capacity } = self.shared.buffer else {
            return self.shared.buffer.take_exact().inspect(|_| self.refill());
        };
        let Some(Offer { ticket, item, waker }) = self.waiters.offers.pop_front() else {
            return self.waiters.slot.take();
        };
        self.complete(ticket, waker);
        if capacity == 0 {
            return Some(item);
        }
        self.wake_receiver();
        self.waiters.slot.replace(item)
    }

    /// One attempt by a receiver that is not among the sleepers. If it is ready, its wait is over.
    #[inline(always)]
    pub(super) fn receive(&mut self, wait: &mut Wait) -> Poll<Result<T, RecvError>> {
        let is_last_look = self.shared.has(NO_SENDERS);
        let rival = self.waiters.starving.filter(|&ticket| Some(ticket) != wait.ticket);
        if rival.is_some_and(|rival| !is_last_look && self.defer_to(rival)) {
            return Poll::Pending;
        }
        let item = self.take();
        if item.is_none() && !is_last_look {
            return Poll::Pending;
        }
        if let Some(ticket) = mem::take(wait).ticket {
            self.end_starving(ticket);
        }
        Poll::Ready(item.ok_or(RecvError))
    }

    /// Returns `true` unless there is an item for the caller besides one for the starving receiver.
    #[cold]
    fn defer_to(&mut self, starving: Ticket) -> bool {
        let items = self.items();
        if items > 0 {
            // The wake-up for its item may have gone to the caller.
            self.wakes.add(self.waiters.remove_sleeper(starving));
        }
        if items == 1 && self.shared.buffer.is_rendezvous() {
            // The sender has met its receivers. It must not wait for a future that nobody polls.
            let Offer { ticket, waker, .. } = &mut self.waiters.offers[0];
            let (ticket, waker) = (*ticket, waker.take());
            self.complete(ticket, waker);
        }
        items <= 1
    }

    /// How many items a receiver could take. This is a barrier.
    fn items(&self) -> usize {
        match self.shared.buffer {
            Buffer::Tiny { .. } => {
                usize::from(self.waiters.slot.is_some()) + self.waiters.offers.len()
            }
            _ => self.shared.buffer.exact_len(),
        }
    }

    /// Wakes a receiver in place of one that has left, if there is an item for it.
    #[cold]
    pub(super) fn pass_on(&mut self) {
        if !self.waiters.sleepers.is_empty() && self.items() > 0 {
            self.wake_receiver();
        }
    }

    #[inline]
    pub(super) fn end_starving(&mut self, ticket: Ticket) {
        if self.waiters.starving.take_if(|starving| *starving == ticket).is_some() {
            // Another may have gone to sleep beside the item that it left for this one.
            self.pass_on();
        }
    }
}
