//! A fair read-write lock: a monitor that admits threads in the order of their arrival.
//!
//! Invariant: a writer is inside alone, and nobody enters while an earlier arrival is in line.

use std::collections::VecDeque;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::raw::{Algorithm, Patience, starts_as};
use super::{Guard, Lock, Shared, describe};
use natpar_primitives::internal::switch::{Condvar, Mutex, const_fn};

/// The algorithm of [`FifoRwLock`].
#[derive(Debug)]
pub struct RawFifoRwLock {
    state: Mutex<State>,
}

#[derive(Clone, Copy, Debug)]
pub enum Role {
    Reader,
    Writer,
}

#[derive(Debug)]
struct State {
    /// Has 64 bits on every target, so that forgotten guards cannot make it wrap.
    readers: u64,
    writer: bool,
    /// What each waiting thread sleeps on, oldest first. Only the first is ever woken.
    line: VecDeque<Arc<Condvar>>,
}

impl State {
    /// Lets a thread in, unless somebody inside conflicts with it.
    fn admit(&mut self, role: Role) -> bool {
        match role {
            Role::Reader if !self.writer => self.readers += 1,
            Role::Writer if !self.writer && self.readers == 0 => self.writer = true,
            _ => return false,
        }
        true
    }

    fn wake_if_open(&self) {
        if let Some(first) = self.line.front().filter(|_| !self.writer) {
            first.notify_one();
        }
    }
}

impl RawFifoRwLock {
    fn enter(&self, role: Role, patience: Patience) -> Option<Role> {
        let mut state = self.state.lock();
        if state.line.is_empty() && state.admit(role) {
            return Some(role);
        }
        if patience.is_spent() {
            return None;
        }
        let bell = Arc::new(Condvar::new());
        let is_ours = |other: &Arc<Condvar>| Arc::ptr_eq(other, &bell);
        state.line.push_back(Arc::clone(&bell));
        let admitted = loop {
            state = match patience {
                Patience::Until(deadline) => bell.wait_until(state, deadline).0,
                _ => bell.wait(state),
            };
            let admitted = state.line.front().is_some_and(is_ours) && state.admit(role);
            if admitted || patience.is_spent() {
                break admitted;
            }
        };
        state.line.retain(|other| !is_ours(other));
        // The next in line may be a reader that only we were holding up.
        state.wake_if_open();
        admitted.then_some(role)
    }
}

// SAFETY: `admit` gives a writer's token only when there is no other, under the monitor's mutex.
unsafe impl Algorithm for RawFifoRwLock {
    type Token = Role;

    starts_as!(Self {
        state: Mutex::new(State { readers: 0, writer: false, line: VecDeque::new() }),
    });

    fn acquire(&self) -> Role {
        self.acquire_within(Patience::Endless).expect("an endless wait is never given up")
    }

    fn try_acquire(&self) -> Option<Role> {
        self.acquire_within(Patience::None)
    }

    fn acquire_within(&self, patience: Patience) -> Option<Role> {
        self.enter(Role::Writer, patience)
    }

    unsafe fn release(&self, role: Role) {
        let mut state = self.state.lock();
        match role {
            Role::Reader => state.readers -= 1,
            Role::Writer => state.writer = false,
        }
        if state.readers == 0 {
            state.wake_if_open();
        }
    }
}

/// A read-write lock that serves threads in the order of their arrival. Blocking; waiters sleep.
///
/// Readers that are next to each other in line go in together. A waiting writer stops later
/// readers and a waiting reader stops later writers, so neither side starves. It follows that a
/// thread which reads twice at once deadlocks if a writer arrives in between. Timed calls keep
/// their place in line. Panics and forgotten guards are treated as by [`Lock`].
///
/// | Operation | Progress |
/// |---|---|
/// | `read` | blocking, until every earlier writer has left |
/// | `write` | blocking, until every earlier thread has left |
/// | `try_read`, `try_write` | never wait for a holder |
/// | the timed calls | as `read` and `write`, until the time is up |
///
/// ```
/// let limit = natpar_sync::FifoRwLock::new(10);
/// let (first, second) = (limit.read(), limit.read());
/// assert_eq!(*first + *second, 20);
/// assert!(limit.try_write().is_none());
///
/// drop((first, second));
/// *limit.write() = 11;
/// assert_eq!(limit.into_inner(), 11);
/// ```
pub struct FifoRwLock<T: ?Sized> {
    /// Readers share the value, so this is `Sync` only if the value is.
    shares: PhantomData<T>,
    lock: Lock<RawFifoRwLock, T>,
}

impl<T> FifoRwLock<T> {
    const_fn! {
        /// Puts a free lock around `value`.
        pub const fn new(value: T) -> Self {
            Self { shares: PhantomData, lock: Lock::new(value) }
        }
    }

    /// Takes the value out.
    pub fn into_inner(self) -> T {
        self.lock.into_inner()
    }
}

impl<T: ?Sized> FifoRwLock<T> {
    /// Waits until every writer that came earlier has left.
    pub fn read(&self) -> Guard<'_, RawFifoRwLock, T, Shared> {
        self.read_within(Patience::Endless).expect("an endless wait is never given up")
    }

    /// Reads if no writer is inside and nobody is in line.
    pub fn try_read(&self) -> Option<Guard<'_, RawFifoRwLock, T, Shared>> {
        self.read_within(Patience::None)
    }

    /// Like [`read`](Self::read), but gives up after `timeout`.
    pub fn try_read_for(&self, timeout: Duration) -> Option<Guard<'_, RawFifoRwLock, T, Shared>> {
        self.read_within(Patience::lasting(timeout))
    }

    /// Like [`read`](Self::read), but gives up at `deadline`.
    pub fn try_read_until(&self, deadline: Instant) -> Option<Guard<'_, RawFifoRwLock, T, Shared>> {
        self.read_within(Patience::Until(deadline))
    }

    /// Waits until every thread that came earlier has left.
    pub fn write(&self) -> Guard<'_, RawFifoRwLock, T> {
        self.lock.lock()
    }

    /// Writes if nobody is inside or in line.
    pub fn try_write(&self) -> Option<Guard<'_, RawFifoRwLock, T>> {
        self.lock.try_lock()
    }

    /// Like [`write`](Self::write), but gives up after `timeout`.
    pub fn try_write_for(&self, timeout: Duration) -> Option<Guard<'_, RawFifoRwLock, T>> {
        self.lock.try_lock_for(timeout)
    }

    /// Like [`write`](Self::write), but gives up at `deadline`.
    pub fn try_write_until(&self, deadline: Instant) -> Option<Guard<'_, RawFifoRwLock, T>> {
        self.lock.try_lock_until(deadline)
    }

    /// Borrows the value without locking, since nobody else can be using it.
    pub fn get_mut(&mut self) -> &mut T {
        self.lock.get_mut()
    }

    fn read_within(&self, patience: Patience) -> Option<Guard<'_, RawFifoRwLock, T, Shared>> {
        let token = self.lock.raw.enter(Role::Reader, patience)?;
        // SAFETY: a reader's token excludes writers, and other threads can be reading only if
        // `self` is `Sync`, and so `T` is.
        Some(unsafe { Guard::new(&self.lock, token) })
    }
}

impl<T: Default> Default for FifoRwLock<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> From<T> for FifoRwLock<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for FifoRwLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        describe(f, "FifoRwLock", self.try_read().as_deref())
    }
}
