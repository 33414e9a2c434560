//! Randomized exponential backoff (Anderson, 1990).

use crate::internal::random;
use crate::internal::switch::{CHECKING, announce_wait};

/// The longest pause is `2^LAST_ROUND` spin hints, a few microseconds.
const LAST_ROUND: u32 = 7;

/// Pauses a retry loop for a random time whose limit doubles with each call.
///
/// The randomness keeps threads that collided once from colliding again.
///
/// ```
/// use natpar_primitives::Backoff;
/// use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
///
/// let value = AtomicU32::new(3);
/// let mut backoff = Backoff::new();
/// loop {
///     let seen = value.load(Relaxed);
///     if value.compare_exchange(seen, seen * 2, Relaxed, Relaxed).is_ok() {
///         break;
///     }
///     backoff.spin();
/// }
/// assert_eq!(value.load(Relaxed), 6);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Backoff {
    round: u32,
}

impl Backoff {
    /// Starts at the shortest pause.
    #[inline]
    pub const fn new() -> Self {
        Self { round: 0 }
    }

    /// Pauses after losing a race. It never gives up the core, so a lock-free loop stays so.
    #[inline]
    pub fn spin(&mut self) {
        self.round = LAST_ROUND.min(self.round + 1);
        if !CHECKING {
            pause(1 << self.round);
        }
    }

    /// Pauses while waiting for another thread to act.
    ///
    /// Once the pauses are at their longest it yields the core, which that thread may need.
    #[inline]
    pub fn snooze(&mut self) {
        if CHECKING || self.round == LAST_ROUND {
            announce_wait();
        } else {
            self.spin();
        }
    }
}

#[cold]
fn pause(limit: usize) {
    for _ in 0..=random::below(limit) {
        std::hint::spin_loop();
    }
}
