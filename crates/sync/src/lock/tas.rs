//! The test-and-set lock: swap `true` into a flag until `false` comes out.
//!
//! Invariant: the flag is set exactly while the lock is held.

use super::Lock;
use super::raw::{Algorithm, starts_as};
use natpar_primitives::internal::switch::Ordering::{Acquire, Release};
use natpar_primitives::internal::switch::{AtomicBool, CHECKING, announce_wait};

/// Failed attempts after which a waiter yields its core, which the holder may need.
const ATTEMPTS: u32 = if CHECKING { 1 } else { 64 };

/// The simplest spin lock: one byte, blocking and unfair.
///
/// Every attempt is a write, so waiters keep taking the cache line from each other and from the
/// holder. [`TtasLock`](super::TtasLock) repairs that. The methods are those of [`Lock`].
///
/// ```
/// static CALLS: natpar_sync::TasLock<u32> = natpar_sync::TasLock::new(0);
///
/// *CALLS.lock() += 1;
/// assert_eq!(*CALLS.lock(), 1);
/// ```
pub type TasLock<T> = Lock<RawTasLock, T>;

/// The algorithm of [`TasLock`].
#[derive(Debug)]
pub struct RawTasLock {
    pub(super) held: AtomicBool,
}

// SAFETY: only the swap that finds the flag clear gets a token, and only a release clears it.
unsafe impl Algorithm for RawTasLock {
    type Token = ();

    starts_as!(Self { held: AtomicBool::new(false) });

    #[inline]
    fn acquire(&self) {
        while !(0..ATTEMPTS).any(|_| self.try_acquire().is_some()) {
            announce_wait();
        }
    }

    #[inline]
    fn try_acquire(&self) -> Option<()> {
        // Acquire: pairs with the store in `release`.
        (!self.held.swap(true, Acquire)).then_some(())
    }

    #[inline]
    unsafe fn release(&self, (): ()) {
        // Release: publishes the critical section to the swap in `try_acquire`.
        #[cfg(not(loom))]
        self.held.store(false, Release);
        // loom lets a plain store fall before a failed swap that read the value it replaces,
        // which the memory model forbids, and which would leave the flag set.
        #[cfg(loom)]
        self.held.swap(false, Release);
    }
}
