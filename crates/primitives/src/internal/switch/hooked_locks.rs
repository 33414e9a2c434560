//! Blocking locks that poll instead of sleeping, so that the thread's hook sees every wait.

#![allow(missing_docs, reason = "each item is documented on its twin in `plain`")]

use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};

use crate::internal::hooks::{StepKind, step};

pub fn announce_wait() {
    wait_for(std::ptr::null::<()>());
}

fn wait_for<T>(address: *const T) {
    if !step(StepKind::Wait, address) {
        std::thread::yield_now();
    }
}

pub type MutexGuard<'a, T> = Held<'a, Mutex<T>, parking_lot::MutexGuard<'a, T>>;
pub type RwLockReadGuard<'a, T> = Held<'a, RwLock<T>, parking_lot::RwLockReadGuard<'a, T>>;
pub type RwLockWriteGuard<'a, T> = Held<'a, RwLock<T>, parking_lot::RwLockWriteGuard<'a, T>>;

#[derive(Debug)]
pub struct Held<'a, L, G> {
    lock: &'a L,
    guard: G,
}

impl<L, G: Deref> Deref for Held<'_, L, G> {
    type Target = G::Target;

    fn deref(&self) -> &G::Target {
        &self.guard
    }
}

impl<L, G: DerefMut> DerefMut for Held<'_, L, G> {
    fn deref_mut(&mut self) -> &mut G::Target {
        &mut self.guard
    }
}

impl<L, G> Drop for Held<'_, L, G> {
    fn drop(&mut self) {
        step(StepKind::Unlock, self.lock);
    }
}

macro_rules! lock {
    ($name:ident { $($wait:ident, $try:ident, $timed:ident -> $guard:ident;)+ }) => {
        #[derive(Debug, Default)]
        pub struct $name<T>(parking_lot::$name<T>);

        impl<T> $name<T> {
            pub const fn new(value: T) -> Self {
                Self(parking_lot::$name::new(value))
            }

            pub fn get_mut(&mut self) -> &mut T {
                self.0.get_mut()
            }

            pub fn into_inner(self) -> T {
                self.0.into_inner()
            }

            $(
                pub fn $wait(&self) -> $guard<'_, T> {
                    loop {
                        match self.$try() {
                            Some(guard) => return guard,
                            None => wait_for(self),
                        }
                    }
                }

                pub fn $try(&self) -> Option<$guard<'_, T>> {
                    step(StepKind::Lock, self);
                    self.0.$try().map(|guard| Held { lock: self, guard })
                }

                pub fn $timed(&self, timeout: Duration) -> Option<$guard<'_, T>> {
                    let start = Instant::now();
                    loop {
                        match self.$try() {
                            None if start.elapsed() < timeout => wait_for(self),
                            outcome => return outcome,
                        }
                    }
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

/// Every notification wakes every waiter. Lost wake-ups are loom's to find.
#[derive(Debug, Default)]
pub struct Condvar {
    notifications: AtomicUsize,
}

impl Condvar {
    pub const fn new() -> Self {
        Self { notifications: AtomicUsize::new(0) }
    }

    pub fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
        self.sleep(guard, None).0
    }

    pub fn wait_until<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        deadline: Instant,
    ) -> (MutexGuard<'a, T>, bool) {
        self.sleep(guard, Some(deadline))
    }

    pub fn notify_one(&self) {
        self.notify_all();
    }

    pub fn notify_all(&self) {
        step(StepKind::Rmw, self);
        self.notifications.fetch_add(1, Relaxed);
    }

    fn sleep<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        deadline: Option<Instant>,
    ) -> (MutexGuard<'a, T>, bool) {
        let mutex = guard.lock;
        let seen = self.notifications.load(Relaxed);
        drop(guard);
        while self.notifications.load(Relaxed) == seen {
            if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return (mutex.lock(), true);
            }
            wait_for(self);
        }
        (mutex.lock(), false)
    }
}

#[derive(Debug)]
pub struct Parker {
    is_unparked: AtomicBool,
}

impl Parker {
    pub fn for_this_thread() -> Self {
        Self { is_unparked: AtomicBool::new(false) }
    }

    pub fn park(&self, deadline: Option<Instant>) {
        let is_early = || deadline.is_none_or(|deadline| Instant::now() < deadline);
        // Acquire: pairs with `unpark`, as std's does.
        while !self.is_unparked.swap(false, Acquire) && is_early() {
            wait_for(self);
        }
    }

    pub fn unpark(&self) {
        step(StepKind::Rmw, self);
        // Release: pairs with `park`.
        self.is_unparked.store(true, Release);
    }
}
