//! loom's primitives, with parking_lot's interface on the locks.

#![allow(missing_docs, reason = "each item is documented on its twin in `plain`")]

use std::sync::{LockResult, PoisonError};
use std::time::{Duration, Instant};

pub use loom::cell::UnsafeCell;
pub use loom::lazy_static;
pub use loom::sync::atomic::{
    AtomicBool, AtomicIsize, AtomicPtr, AtomicU8, AtomicU32, AtomicU64, AtomicUsize, fence,
};
pub use loom::sync::{MutexGuard, RwLockReadGuard, RwLockWriteGuard};
pub use loom::thread::yield_now as announce_wait;

fn unpoisoned<T>(result: LockResult<T>) -> T {
    result.unwrap_or_else(PoisonError::into_inner)
}

macro_rules! lock {
    ($name:ident { $($wait:ident, $try:ident, $timed:ident -> $guard:ident;)+ }) => {
        #[derive(Debug, Default)]
        pub struct $name<T>(loom::sync::$name<T>);

        impl<T> $name<T> {
            pub fn new(value: T) -> Self {
                Self(loom::sync::$name::new(value))
            }

            pub fn get_mut(&mut self) -> &mut T {
                unpoisoned(self.0.get_mut())
            }

            pub fn into_inner(self) -> T {
                unpoisoned(self.0.into_inner())
            }

            $(
                pub fn $wait(&self) -> $guard<'_, T> {
                    unpoisoned(self.0.$wait())
                }

                pub fn $try(&self) -> Option<$guard<'_, T>> {
                    self.0.$try().ok()
                }

                /// loom has no clock, so the time never runs out.
                pub fn $timed(&self, _timeout: Duration) -> Option<$guard<'_, T>> {
                    Some(self.$wait())
                }
            )+
        }
    };
}

lock!(Mutex { lock, try_lock, try_lock_for -> MutexGuard; });
lock!(RwLock {
    read, try_read, try_read_for -> RwLockReadGuard;
    write, try_write, try_write_for -> RwLockWriteGuard;
});

#[derive(Debug, Default)]
pub struct Condvar(loom::sync::Condvar);

impl Condvar {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
        unpoisoned(self.0.wait(guard))
    }

    /// loom has no clock, so the deadline never comes.
    pub fn wait_until<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        _deadline: Instant,
    ) -> (MutexGuard<'a, T>, bool) {
        (self.wait(guard), false)
    }

    pub fn notify_one(&self) {
        self.0.notify_one();
    }

    pub fn notify_all(&self) {
        self.0.notify_all();
    }
}

#[derive(Debug)]
pub struct Parker(loom::sync::Notify);

impl Parker {
    pub fn for_this_thread() -> Self {
        Self(loom::sync::Notify::new())
    }

    /// loom has no clock, so the deadline never comes.
    pub fn park(&self, _deadline: Option<Instant>) {
        self.0.wait();
    }

    pub fn unpark(&self) {
        self.0.notify();
    }
}
