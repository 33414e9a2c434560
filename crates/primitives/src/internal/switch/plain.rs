//! The primitives of a normal build.

#[cfg(target_has_atomic = "64")]
pub use std::sync::atomic::AtomicU64;
pub use std::sync::atomic::{
    AtomicBool, AtomicIsize, AtomicPtr, AtomicU8, AtomicU32, AtomicUsize, fence,
};
use std::time::Instant;

pub use parking_lot::{Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard};
#[cfg(not(target_has_atomic = "64"))]
pub use portable_atomic::AtomicU64;

/// Gives up the core because this thread cannot go on until another acts.
#[inline]
pub fn announce_wait() {
    std::thread::yield_now();
}

/// A condition variable that takes its guard by value, as loom's does.
#[derive(Debug, Default)]
pub struct Condvar(parking_lot::Condvar);

impl Condvar {
    /// Makes one with no waiters.
    pub const fn new() -> Self {
        Self(parking_lot::Condvar::new())
    }

    /// Unlocks, sleeps until notified, and locks again.
    pub fn wait<'a, T>(&self, mut guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
        self.0.wait(&mut guard);
        guard
    }

    /// Like `wait`, but also returns `true` once `deadline` has passed.
    pub fn wait_until<'a, T>(
        &self,
        mut guard: MutexGuard<'a, T>,
        deadline: Instant,
    ) -> (MutexGuard<'a, T>, bool) {
        let timed_out = self.0.wait_until(&mut guard, deadline).timed_out();
        (guard, timed_out)
    }

    /// Wakes at least one waiter, if there is any.
    #[inline]
    pub fn notify_one(&self) {
        self.0.notify_one();
    }

    /// Wakes every waiter.
    #[inline]
    pub fn notify_all(&self) {
        self.0.notify_all();
    }
}

/// Lets the thread that made it sleep until another wakes it.
#[derive(Debug)]
pub struct Parker(std::thread::Thread);

impl Parker {
    /// Makes one for the calling thread.
    pub fn for_this_thread() -> Self {
        Self(std::thread::current())
    }

    /// Sleeps until `deadline` or an `unpark`, which may have come already. It may return sooner.
    pub fn park(&self, deadline: Option<Instant>) {
        match deadline {
            Some(end) => std::thread::park_timeout(end.saturating_duration_since(Instant::now())),
            None => std::thread::park(),
        }
    }

    /// Ends the present or next sleep, and never sleeps itself.
    pub fn unpark(&self) {
        self.0.unpark();
    }
}
