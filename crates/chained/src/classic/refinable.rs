//! An array of locks that is replaced along with the table, so that each bucket has its own.
//!
//! A resizer cannot simply take every lock, since other threads may be queued on an array that is
//! about to go. Instead it claims the set, and then waits for the holders to leave. A thread that
//! gets a lock checks afterwards that nobody has a claim and that its array is still the current one.
//!
//! Invariant: whenever the set is unclaimed, there are as many locks as buckets.

use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use natpar_core::TryReserveError;
use natpar_primitives::internal::switch::{AtomicBool, AtomicPtr, Mutex};
use natpar_reclaim::internal::Collector;

use super::base::{Locking, MIN_BUCKETS};
use super::declare::declare_set;

declare_set! {
    /// A hash set whose locks multiply as its table grows. Every call is blocking, but calls on
    /// different buckets run in parallel.
    ///
    /// # Examples
    ///
    /// ```
    /// let primes = natpar_chained::RefinableSet::new();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| primes.insert(23));
    ///     scope.spawn(|| primes.insert(29));
    /// });
    /// assert!(primes.contains(&23) && primes.remove(&29));
    /// ```
    RefinableSet, Refinable, [], "blocking"
}

type Locks = Vec<Mutex<()>>;

struct Refinable {
    /// From a box. An outgrown array is retired.
    locks: AtomicPtr<Locks>,
    /// Held by the thread that has the claim, so that others can sleep until it is done.
    owner: Mutex<()>,
    claimed: AtomicBool,
    collector: Collector,
}

impl Refinable {
    /// The current array.
    ///
    /// # Safety
    ///
    /// While it uses the result, the caller holds a guard or `owner`.
    unsafe fn locks(&self) -> &Locks {
        // SAFETY: only the owner retires an array. Acquire: pairs with the swap in `refine`.
        unsafe { &*self.locks.load(Acquire) }
    }
}

// SAFETY: `acquire` returns only the bucket's own lock in the current array, and only if it took it
// before any claim's wait for the holders, or after that claim ended.
unsafe impl<T> Locking<T> for Refinable {
    fn acquire(&self, hash: u64) -> impl Sized {
        // It has only outgrown locks, so this runs nothing of the user's.
        self.collector.collect();
        let guard = self.collector.pin();
        loop {
            // SAFETY: the guard outlasts the lock: a tuple drops its fields in order.
            let locks = unsafe { self.locks() };
            let lock = locks[hash as usize & (locks.len() - 1)].lock();
            // Acquire: pairs with the end of a claim, so a new array cannot go unnoticed.
            if !self.claimed.load(Acquire) && ptr::eq(locks, self.locks.load(Relaxed)) {
                return (lock, guard);
            }
            drop(lock);
            drop(self.owner.lock());
        }
    }

    fn acquire_all(&self, still_needed: impl FnOnce() -> bool) -> Option<impl Sized> {
        let owner = self.owner.lock();
        if !still_needed() {
            return None;
        }
        // Relaxed: whoever takes a lock after we have passed through it learns of this from the lock.
        self.claimed.store(true, Relaxed);
        // SAFETY: we hold `owner`.
        for lock in unsafe { self.locks() } {
            drop(lock.lock());
        }
        // Release: publishes all that was done under the claim to `acquire`.
        Some(scopeguard::guard(owner, |_owner| self.claimed.store(false, Release)))
    }

    unsafe fn refine(&self, buckets: usize) -> Result<(), TryReserveError> {
        let mut locks = Locks::new();
        locks.try_reserve_exact(buckets).map_err(|_| TryReserveError::AllocFailed)?;
        locks.resize_with(buckets, Mutex::default);
        // Release: publishes the array to `locks`.
        let old = self.locks.swap(Box::into_raw(Box::new(locks)), AcqRel);
        // SAFETY: the swap unlinked the box and gave it to us, and it holds nothing but locks.
        unsafe { self.collector.pin().retire(old) };
        self.collector.flush();
        Ok(())
    }
}

impl Default for Refinable {
    fn default() -> Self {
        let locks: Locks = (0..MIN_BUCKETS).map(|_| Mutex::default()).collect();
        Self {
            locks: AtomicPtr::new(Box::into_raw(Box::new(locks))),
            owner: Mutex::default(),
            claimed: AtomicBool::new(false),
            collector: Collector::new(),
        }
    }
}

impl Drop for Refinable {
    fn drop(&mut self) {
        // SAFETY: the current array is a box that was never retired.
        drop(unsafe { Box::from_raw(self.locks.load(Relaxed)) });
    }
}
