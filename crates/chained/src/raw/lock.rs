//! The lock on one bucket: one locked instruction to take it, and a plain store to release it.
//!
//! It is held only while keys are compared, hashed or moved, and never during a closure or under a
//! guard. So its waiters need no waking: they spin, then yield, then nap.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

use natpar_primitives::Backoff;
use natpar_primitives::internal::switch::{AtomicBool, CHECKING};

/// Rounds of spinning and yielding before a waiter starts to nap.
const PATIENCE: u32 = 200;
const NAP: Duration = Duration::from_micros(100);

/// All zeros when it is free.
#[derive(Default)]
pub(super) struct Lock(AtomicBool);

impl Lock {
    #[inline(always)]
    pub(super) fn acquire(&self) -> Held<'_> {
        if !self.take() {
            wait_until(|| !self.0.load(Relaxed) && self.take());
        }
        Held(self)
    }

    #[inline(always)]
    fn take(&self) -> bool {
        // Acquire: pairs with the drop of `Held`.
        self.0.compare_exchange(false, true, Acquire, Relaxed).is_ok()
    }
}

/// Holds a lock until it drops.
pub(super) struct Held<'a>(&'a Lock);

impl Drop for Held<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        // Release: publishes the bucket to the next `take`.
        self.0.0.store(false, Release);
    }
}

/// Waits for something that another thread is about to do.
#[cold]
pub(super) fn wait_until(is_done: impl Fn() -> bool) {
    let (mut backoff, mut rounds) = (Backoff::new(), 0);
    while !is_done() {
        if CHECKING || rounds < PATIENCE {
            rounds += 1;
            backoff.snooze();
        } else {
            std::thread::sleep(NAP);
        }
    }
}
