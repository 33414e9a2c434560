//! The guard that every lock returns.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use super::{Lock, RawLock};

/// Marks a [`Guard`] that is its lock's only one, and so may change the value.
#[derive(Debug)]
#[non_exhaustive]
pub struct Exclusive;

/// Marks a [`Guard`] that may be one of several, and so only reads.
#[derive(Debug)]
#[non_exhaustive]
pub struct Shared;

/// Holds a lock until it drops, and derefs to the value. It cannot leave its thread.
///
/// ```
/// let names = natpar_sync::McsLock::new(vec!["ada"]);
/// let mut guard = names.lock();
/// guard.push("bo");
/// assert!(names.try_lock().is_none());
/// drop(guard);
/// assert_eq!(names.lock().len(), 2);
/// ```
#[must_use = "the lock is released as soon as the guard drops"]
#[clippy::has_significant_drop]
pub struct Guard<'a, R: RawLock, T: ?Sized, Access = Exclusive> {
    lock: &'a Lock<R, T>,
    token: R::Token,
    access: PhantomData<*mut Access>,
}

// SAFETY: a shared guard gives out `&T` and nothing else.
unsafe impl<R: RawLock, T: ?Sized + Sync, Access> Sync for Guard<'_, R, T, Access> {}

impl<'a, R: RawLock, T: ?Sized, Access> Guard<'a, R, T, Access> {
    /// # Safety
    ///
    /// `token` came from `lock`, grants `Access`, and is not used again.
    #[inline]
    pub(super) unsafe fn new(lock: &'a Lock<R, T>, token: R::Token) -> Self {
        Self { lock, token, access: PhantomData }
    }
}

impl<R: RawLock, T: ?Sized, Access> Deref for Guard<'_, R, T, Access> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: while we hold a token, no other guard can write.
        self.lock.value.with(|value| unsafe { &*value })
    }
}

impl<R: RawLock, T: ?Sized> DerefMut for Guard<'_, R, T, Exclusive> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: while we hold an exclusive token, there is no other guard.
        self.lock.value.with_mut(|value| unsafe { &mut *value })
    }
}

impl<R: RawLock, T: ?Sized, Access> Drop for Guard<'_, R, T, Access> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: `new` was given this lock's token, and only this call releases it.
        unsafe { self.lock.raw.release(self.token) }
    }
}

impl<R: RawLock, T: ?Sized + fmt::Debug, Access> fmt::Debug for Guard<'_, R, T, Access> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

impl<R: RawLock, T: ?Sized + fmt::Display, Access> fmt::Display for Guard<'_, R, T, Access> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}
