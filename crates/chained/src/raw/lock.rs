//! The lock on one bucket: one locked instruction to take it, and a plain store to release it.
//!
//! It is held only while keys are compared, hashed or moved. During a walk's closure it is on
//! [`loan`], and during other closures and under a guard it is free. So its waiters need no waking:
//! they spin, then yield, then nap.

use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

use natpar_primitives::Backoff;
use natpar_primitives::internal::switch::{AtomicU8, CHECKING};

use super::loan::{self, Lender};

/// Rounds of spinning, about a microsecond, in which a walk with a short closure leaves the bucket.
const ROUNDS_TO_RECALL: u32 = if CHECKING { 0 } else { 6 };
/// Rounds of spinning and yielding before a waiter starts to nap.
const PATIENCE: u32 = 200;
const NAP: Duration = Duration::from_micros(100);

const FREE: u8 = 0;
const HELD: u8 = 1;
/// Plus an index: held by that [`Lender`].
const LENDERS: u8 = 2;

/// All zeros when it is free.
#[derive(Default)]
pub(super) struct Lock(AtomicU8);

impl Lock {
    #[inline(always)]
    pub(super) fn acquire(&self) -> Held<'_> {
        if !self.take(HELD) {
            self.acquire_contended();
        }
        Held(self)
    }

    /// Takes the lock, if it is free, in such a way that `lender` may lend it.
    #[inline(always)]
    pub(super) fn try_acquire_for(&self, lender: Lender) -> Option<Held<'_>> {
        self.take(LENDERS + lender.index()).then(|| Held(self))
    }

    /// # Safety
    ///
    /// The caller holds the lock, and has forgotten its `Held`.
    #[inline(always)]
    pub(super) unsafe fn assume_held(&self) -> Held<'_> {
        Held(self)
    }

    #[inline(always)]
    pub(super) fn address(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    #[inline(always)]
    fn take(&self, state: u8) -> bool {
        // Acquire: pairs with the drop of `Held`.
        self.0.compare_exchange(FREE, state, Acquire, Relaxed).is_ok()
    }

    #[cold]
    fn acquire_contended(&self) {
        wait_until(|round| match self.0.load(Relaxed) {
            FREE => self.take(HELD),
            HELD => false,
            state => {
                let lender = state - LENDERS;
                let is_due = !(..ROUNDS_TO_RECALL).contains(&round) || loan::is_own(lender);
                let is_taken = is_due && loan::take_over(lender, self.address());
                is_taken.then(|| self.0.store(HELD, Relaxed)).is_some()
            }
        });
    }
}

/// Holds a lock until it drops.
pub(super) struct Held<'a>(&'a Lock);

impl Drop for Held<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        // Release: publishes the bucket to the next `take`.
        self.0.0.store(FREE, Release);
    }
}

/// Waits for something that another thread is about to do. `is_done` is told the rounds so far.
#[cold]
pub(super) fn wait_until(is_done: impl Fn(u32) -> bool) {
    let (mut backoff, mut rounds) = (Backoff::new(), 0);
    while !is_done(rounds) {
        if CHECKING || rounds < PATIENCE {
            rounds = rounds.saturating_add(1);
            backoff.snooze();
        } else {
            std::thread::sleep(NAP);
        }
    }
}
