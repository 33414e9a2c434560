//! The two lines of waiting calls. The channel owns their entries, so a forgotten future leaves no
//! dangling pointer in them.

use std::collections::VecDeque;
use std::task::Waker;

use natpar_primitives::internal::contain_panic;

/// A call's place in line. A lower one has waited longer.
pub(super) type Ticket = u64;

/// The item of a send that found no room.
pub(super) struct Offer<T> {
    pub(super) ticket: Ticket,
    pub(super) item: T,
    /// `None` if the send has met a receiver at a rendezvous, or has been told that the receivers
    /// are gone.
    pub(super) waker: Option<Waker>,
}

/// The slot comes first, to share a cache line with the lock.
#[repr(C)]
pub(super) struct Waiters<T> {
    /// The buffer of a channel whose capacity is one.
    pub(super) slot: Option<T>,
    /// In ticket order.
    pub(super) offers: VecDeque<Offer<T>>,
    /// The receivers that have not been woken, in ticket order.
    pub(super) sleepers: VecDeque<(Ticket, Waker)>,
    /// The receiver for which the others leave an item.
    pub(super) starving: Option<Ticket>,
    next_ticket: Ticket,
}

impl<T> Waiters<T> {
    pub(super) fn new() -> Self {
        Self {
            slot: None,
            offers: VecDeque::new(),
            sleepers: VecDeque::new(),
            starving: None,
            next_ticket: 0,
        }
    }

    pub(super) fn new_ticket(&mut self) -> Ticket {
        self.next_ticket += 1;
        self.next_ticket
    }

    #[inline]
    pub(super) fn add_offer(&mut self, item: T, waker: Option<Waker>) -> Ticket {
        let ticket = self.new_ticket();
        self.offers.push_back(Offer { ticket, item, waker });
        ticket
    }

    /// Where the offer is, unless it has been delivered.
    pub(super) fn find_offer(&self, ticket: Ticket) -> Option<usize> {
        self.offers.binary_search_by_key(&ticket, |offer| offer.ticket).ok()
    }

    /// A receiver that was woken in vain returns to its old place.
    #[inline]
    pub(super) fn add_sleeper(&mut self, ticket: Ticket, waker: Waker) {
        if self.sleepers.back().is_none_or(|(last, _)| *last < ticket) {
            return self.sleepers.push_back((ticket, waker));
        }
        let index = self.sleepers.partition_point(|(other, _)| *other < ticket);
        self.sleepers.insert(index, (ticket, waker));
    }

    /// Returns the receiver's waker, unless it has been woken.
    #[inline]
    pub(super) fn remove_sleeper(&mut self, ticket: Ticket) -> Option<Waker> {
        // Usually it has, from the front.
        self.sleepers.front().filter(|(first, _)| *first <= ticket)?;
        let index = self.sleepers.binary_search_by_key(&ticket, |(other, _)| *other).ok()?;
        self.sleepers.remove(index).map(|(_, waker)| waker)
    }

    /// Takes the receiver that has waited longest out of line, to wake it.
    #[inline]
    pub(super) fn next_sleeper(&mut self) -> Option<Waker> {
        self.sleepers.pop_front().map(|(_, waker)| waker)
    }
}

/// Wakers to call once the lock is released, since they are the user's code. Two need no allocation.
#[derive(Default)]
pub(super) struct Wakes {
    first: Option<Waker>,
    second: Option<Waker>,
    rest: Option<Vec<Waker>>,
}

impl Wakes {
    #[inline]
    pub(super) fn add(&mut self, waker: Option<Waker>) {
        match waker {
            None => {}
            Some(_) if self.first.is_none() => self.first = waker,
            Some(_) if self.second.is_none() => self.second = waker,
            Some(waker) => self.rest.get_or_insert_default().push(waker),
        }
    }

    #[inline(always)]
    pub(super) fn wake(&mut self) {
        if self.second.is_some() {
            self.wake_several();
        } else if let Some(only) = self.first.take() {
            wake(only);
        }
    }

    #[inline(never)]
    fn wake_several(&mut self) {
        let rest = self.rest.take().into_iter().flatten();
        self.first.take().into_iter().chain(self.second.take()).chain(rest).for_each(wake);
    }
}

/// The waker is another task's, and the present call has taken effect, so it must still return.
#[inline]
fn wake(waker: Waker) {
    contain_panic(|| waker.wake());
}
