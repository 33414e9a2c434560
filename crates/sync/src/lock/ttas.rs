//! The test-and-test-and-set lock (Rudolph and Segall, 1984), with backoff (Anderson, 1990).
//!
//! Invariant: the flag is set exactly while the lock is held.

use super::raw::{Algorithm, free, starts_as};
use super::{Lock, RawTasLock};
use crate::Backoff;
use natpar_primitives::internal::switch::Ordering::Relaxed;

/// A spin lock whose waiters only read, and back off: one byte, blocking and unfair.
///
/// A waiter writes only when the lock looks free, and after each failure pauses for a random,
/// growing time. The methods are those of [`Lock`].
///
/// ```
/// let log = natpar_sync::TtasLock::new(String::new());
/// std::thread::scope(|scope| {
///     scope.spawn(|| log.lock().push('a'));
///     scope.spawn(|| log.lock().push('b'));
/// });
/// assert_eq!(log.into_inner().len(), 2);
/// ```
pub type TtasLock<T> = Lock<RawTtasLock, T>;

/// The algorithm of [`TtasLock`].
#[derive(Debug)]
pub struct RawTtasLock(RawTasLock);

// SAFETY: every token is one of the test-and-set lock inside.
unsafe impl Algorithm for RawTtasLock {
    type Token = ();

    starts_as!(Self(free()));

    #[inline]
    fn acquire(&self) {
        let mut backoff = Backoff::new();
        while self.try_acquire().is_none() {
            backoff.snooze();
        }
    }

    #[inline]
    fn try_acquire(&self) -> Option<()> {
        if self.0.held.load(Relaxed) { None } else { self.0.try_acquire() }
    }

    #[inline]
    unsafe fn release(&self, (): ()) {
        // SAFETY: the caller's token is the inner lock's.
        unsafe { self.0.release(()) }
    }
}
