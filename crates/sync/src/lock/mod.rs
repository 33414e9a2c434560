//! Spin locks, queue locks and a fair read-write lock.
//!
//! Each algorithm is a [`RawLock`]. [`Lock`] puts one around a value, and every acquisition returns
//! a [`Guard`]. The crate's front page compares them.

mod anderson;
mod clh;
mod fifo_rw;
mod guard;
mod mcs;
mod node;
mod raw;
mod tas;
mod ttas;

use std::fmt;
use std::time::{Duration, Instant};

pub use anderson::{AndersonLock, RawAndersonLock};
pub use clh::{ClhLock, RawClhLock};
pub use fifo_rw::{FifoRwLock, RawFifoRwLock};
pub use guard::{Exclusive, Guard, Shared};
pub use mcs::{McsLock, RawMcsLock};
use raw::Patience;
pub use raw::RawLock;
pub use tas::{RawTasLock, TasLock};
pub use ttas::{RawTtasLock, TtasLock};

use natpar_primitives::internal::switch::{UnsafeCell, const_fn};

/// A value that one thread at a time may use, kept so by the algorithm `R`.
///
/// Name it by an alias such as [`McsLock`], unless your code is generic in the algorithm. No lock
/// is reentrant or poisoned by a panic. Forgetting a guard leaves the lock held for good, but it
/// can still be moved, dropped or taken apart.
///
/// | Operation | Progress |
/// |---|---|
/// | `lock` | blocking; a waiter spins briefly, then yields its core between looks |
/// | `try_lock_for`, `try_lock_until` | blocking, until the time is up |
/// | `try_lock` | never waits for the holder |
///
/// ```
/// use natpar_sync::lock::{ClhLock, Lock, RawLock, TasLock};
///
/// fn bump<R: RawLock>(counter: &Lock<R, u32>) -> u32 {
///     let mut count = counter.lock();
///     *count += 1;
///     *count
/// }
///
/// assert_eq!(bump(&TasLock::new(1)), 2);
/// assert_eq!(bump(&ClhLock::new(7)), 8);
/// ```
pub struct Lock<R, T: ?Sized> {
    raw: R,
    value: UnsafeCell<T>,
}

// SAFETY: the raw lock lends the value to one thread at a time, which is no more than sending it.
unsafe impl<R: RawLock, T: ?Sized + Send> Sync for Lock<R, T> {}

impl<R: RawLock, T> Lock<R, T> {
    const_fn! {
        /// Puts a free lock around `value`.
        pub const fn new(value: T) -> Self {
            Self { raw: raw::free(), value: UnsafeCell::new(value) }
        }
    }

    /// Takes the value out.
    pub fn into_inner(self) -> T {
        self.value.into_inner()
    }
}

impl<R: RawLock, T: ?Sized> Lock<R, T> {
    /// Waits for the lock. A thread that already holds it waits for ever.
    #[inline]
    pub fn lock(&self) -> Guard<'_, R, T> {
        // SAFETY: the token is this lock's, and is for exclusive access.
        unsafe { Guard::new(self, self.raw.acquire()) }
    }

    /// Takes the lock if that needs no waiting.
    #[inline]
    pub fn try_lock(&self) -> Option<Guard<'_, R, T>> {
        self.lock_within(Patience::None)
    }

    /// Waits for the lock for about `timeout` at most. A free lock is taken even if that is zero.
    pub fn try_lock_for(&self, timeout: Duration) -> Option<Guard<'_, R, T>> {
        self.lock_within(Patience::lasting(timeout))
    }

    /// Waits for the lock until `deadline`. A free lock is taken even if that has passed.
    pub fn try_lock_until(&self, deadline: Instant) -> Option<Guard<'_, R, T>> {
        self.lock_within(Patience::Until(deadline))
    }

    /// Borrows the value without locking, since nobody else can be using it.
    pub fn get_mut(&mut self) -> &mut T {
        // SAFETY: `self` is borrowed exclusively, so no guard is left that could be used.
        self.value.with_mut(|value| unsafe { &mut *value })
    }

    #[inline]
    fn lock_within(&self, patience: Patience) -> Option<Guard<'_, R, T>> {
        // SAFETY: the token is this lock's, and is for exclusive access.
        self.raw.acquire_within(patience).map(|token| unsafe { Guard::new(self, token) })
    }
}

impl<R: RawLock, T: Default> Default for Lock<R, T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<R: RawLock, T> From<T> for Lock<R, T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<R: RawLock, T: ?Sized + fmt::Debug> fmt::Debug for Lock<R, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        describe(f, "Lock", self.try_lock().as_deref())
    }
}

/// Prints a lock with its value, if that could be had without waiting.
fn describe<T: ?Sized + fmt::Debug>(
    f: &mut fmt::Formatter<'_>,
    name: &str,
    value: Option<&T>,
) -> fmt::Result {
    match value {
        Some(value) => f.debug_tuple(name).field(&value).finish(),
        None => f.debug_tuple(name).field(&format_args!("<locked>")).finish(),
    }
}
