//! The array lock (Anderson, 1990): take a ticket, and watch that ticket's own slot.
//!
//! The usual listing keeps a flag in each slot, and so admits two threads at once when there are
//! more threads than slots. Here a slot names the ticket that it admits.
//!
//! Invariant: a slot shows ticket `t` only after the holder of `t - 1` has released.

use crossbeam_utils::CachePadded;

use super::Lock;
use super::raw::{Algorithm, starts_as};
use crate::Backoff;
use natpar_primitives::internal::switch::Ordering::{Acquire, Relaxed, Release};
use natpar_primitives::internal::switch::{AtomicU64, CHECKING};

const SLOTS: usize = if CHECKING { 2 } else { 16 };

/// A first-come, first-served spin lock that never allocates. Blocking.
///
/// It is large, since 16 waiters each get a cache line to watch; further waiters share those lines.
/// A ticket cannot be handed back, so a timed acquire takes none and polls for a moment when
/// nobody is in line. The methods are those of [`Lock`].
///
/// ```
/// let total = natpar_sync::AndersonLock::new(0);
/// std::thread::scope(|scope| {
///     for _ in 0..20 {
///         scope.spawn(|| *total.lock() += 1);
///     }
/// });
/// assert_eq!(total.into_inner(), 20);
/// ```
pub type AndersonLock<T> = Lock<RawAndersonLock, T>;

/// The algorithm of [`AndersonLock`].
#[derive(Debug)]
pub struct RawAndersonLock {
    /// Has 64 bits on every target, so that it never wraps.
    next_ticket: CachePadded<AtomicU64>,
    slots: [CachePadded<AtomicU64>; SLOTS],
}

impl RawAndersonLock {
    #[inline]
    fn slot(&self, ticket: u64) -> &AtomicU64 {
        &self.slots[ticket as usize % SLOTS]
    }

    #[inline]
    fn admits(&self, ticket: u64) -> bool {
        // Acquire: pairs with the store in `release`.
        self.slot(ticket).load(Acquire) == ticket
    }
}

// SAFETY: each ticket goes to one thread, and is admitted only by the release of the one before.
unsafe impl Algorithm for RawAndersonLock {
    type Token = u64;

    // All zeros admit ticket 0 and no other.
    starts_as!(Self {
        next_ticket: CachePadded::new(AtomicU64::new(0)),
        #[cfg(loom)]
        slots: Default::default(),
        #[cfg(not(loom))]
        slots: [const { CachePadded::new(AtomicU64::new(0)) }; SLOTS],
    });

    #[inline]
    fn acquire(&self) -> u64 {
        let ticket = self.next_ticket.fetch_add(1, Relaxed);
        let mut backoff = Backoff::new();
        while !self.admits(ticket) {
            backoff.snooze();
        }
        ticket
    }

    #[inline]
    fn try_acquire(&self) -> Option<u64> {
        let ticket = self.next_ticket.load(Relaxed);
        if !self.admits(ticket) {
            return None;
        }
        self.next_ticket.compare_exchange(ticket, ticket + 1, Relaxed, Relaxed).ok()
    }

    #[inline]
    unsafe fn release(&self, ticket: u64) {
        // Release: publishes the critical section to the load in `admits`.
        self.slot(ticket + 1).store(ticket + 1, Release);
    }
}
