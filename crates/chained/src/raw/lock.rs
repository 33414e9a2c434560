//! The lock on one bucket: one locked instruction to take it, and a plain store to release it.
//!
//! A plain store cannot reliably wake anybody, so waiters poll. They spin, then yield, then nap.
//!
//! | State      | Meaning                                                                    |
//! |------------|----------------------------------------------------------------------------|
//! | `FREE`     | anyone may take it                                                         |
//! | `HELD`     | someone has it                                                             |
//! | `RESERVED` | only a thread that has waited long may take it, or a busy one would starve it |

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::{Duration, Instant};

use natpar_primitives::Backoff;
use natpar_primitives::internal::switch::{AtomicU8, CHECKING, announce_wait};

const FREE: u8 = 0;
const HELD: u8 = 1;
const RESERVED: u8 = 2;

/// Rounds of spinning and yielding before a waiter starts to nap.
const PATIENCE: u32 = if CHECKING { 1 } else { 200 };
const FIRST_NAP: Duration = Duration::from_micros(30);
const LONGEST_NAP: Duration = Duration::from_millis(1);

/// All zeros when it is free.
#[derive(Default)]
pub(super) struct Lock {
    state: AtomicU8,
    /// The threads that are out of patience. One leaves this count only while it holds the lock,
    /// so a holder never reserves it for a thread that is gone. Wrapping costs only fairness.
    sleepers: AtomicU8,
}

impl Lock {
    #[inline]
    pub(super) fn try_acquire(&self) -> Option<Held<'_>> {
        self.take(FREE).then(|| Held(self))
    }

    #[inline]
    pub(super) fn acquire(&self) -> Held<'_> {
        if !self.take(FREE) {
            self.wait();
        }
        Held(self)
    }

    #[inline]
    fn take(&self, from: u8) -> bool {
        // Acquire: pairs with the drop of `Held`.
        self.state.compare_exchange(from, HELD, Acquire, Relaxed).is_ok()
    }

    #[cold]
    fn wait(&self) {
        if !poll_briefly(|| self.state.load(Relaxed) == FREE && self.take(FREE)) {
            self.sleepers.fetch_add(1, Relaxed);
            poll_between_naps(|| self.take(RESERVED) || self.take(FREE));
            self.sleepers.fetch_sub(1, Relaxed);
        }
    }
}

/// Holds a lock until it drops.
pub(super) struct Held<'a>(&'a Lock);

impl Drop for Held<'_> {
    #[inline]
    fn drop(&mut self) {
        let state = if self.0.sleepers.load(Relaxed) == 0 { FREE } else { RESERVED };
        // Release: publishes the bucket to the next `take`.
        self.0.state.store(state, Release);
    }
}

/// Spins and yields for a while, and returns whether `done` came true.
pub(super) fn poll_briefly(done: impl Fn() -> bool) -> bool {
    let mut backoff = Backoff::new();
    (0..PATIENCE).any(|_| {
        backoff.snooze();
        done()
    })
}

/// Waits for `done` while using next to no processor time.
pub(super) fn poll_between_naps(done: impl Fn() -> bool) {
    let mut nap = FIRST_NAP;
    while !done() {
        if CHECKING {
            announce_wait()
        } else {
            std::thread::sleep(nap)
        }
        nap = LONGEST_NAP.min(2 * nap);
    }
}

/// Repeats `attempt` until it succeeds, or returns `None` once it has failed for `timeout`.
pub(super) fn poll_for<R>(timeout: Duration, attempt: impl Fn() -> Option<R>) -> Option<R> {
    let (mut backoff, mut first_failure) = (Backoff::new(), None);
    loop {
        if let Some(result) = attempt() {
            return Some(result);
        }
        if first_failure.get_or_insert_with(Instant::now).elapsed() >= timeout {
            return None;
        }
        backoff.snooze();
    }
}
