//! A chained hash set whose array of locks is replaced along with its table.

use std::hash::{BuildHasher, Hash};
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::time::Duration;

use natpar_core::internal::{impl_set, reserve_failed};
use natpar_core::{DefaultHashBuilder, Equivalent, TryReserveError};
use natpar_primitives::internal::switch::{AtomicBool, AtomicPtr, Mutex, MutexGuard};
use natpar_reclaim::internal::Collector;

use super::locking::Locking;
use super::raw::{MIN_BUCKETS, RawSet};
use super::{IntoIter, ResizePolicy};

/// A hash set whose locks multiply as its table grows. Every call is blocking, but calls on
/// different buckets run in parallel.
///
/// This is the refinable hash set of Herlihy and Shavit's *The Art of Multiprocessor
/// Programming*. A resize cannot simply take every lock, since other threads may be queued on an
/// array that is about to go. Instead it claims the set as its `owner`, and then waits for the
/// holders to leave, which the book calls quiescing. `acquire` checks, once it has its lock, that
/// the set is unclaimed and that its array is still the current one.
///
/// An insert doubles the table when its [`ResizePolicy`] says so.
///
/// # Invariants
///
/// - An item is in the bucket that its hash names in the present table.
/// - Whenever the set is unclaimed, there are as many locks as buckets.
/// - A bucket changes only under its lock or under a claim, and the table only under a claim.
///
/// # Progress
///
/// | Operation | Progress | Takes effect when |
/// |---|---|---|
/// | `insert` | blocking | the node is linked |
/// | `remove` | blocking | the node is unlinked |
/// | `contains` | blocking | the bucket's lock is held |
/// | `for_each`, `retain`, resizes | blocking | the whole set is locked |
///
/// # Panics
///
/// If a closure, or an item's `Hash`, `Eq` or `Clone`, calls back into the set that is running it.
/// `len`, `is_empty` and `capacity` always work.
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
pub struct RefinableSet<T, S = DefaultHashBuilder> {
    raw: RawSet<T, S, Refinable>,
}

type Locks = Vec<Mutex<()>>;

struct Refinable {
    /// The set owns it, as a leaked box. An outgrown array is retired to `collector`.
    locks: AtomicPtr<Locks>,
    /// Held by the thread that has claimed the set, so that others can sleep until it is done.
    owner: Mutex<()>,
    /// The mark that tells `acquire` that there is an owner.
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

    /// Takes the lock for `hash` in the current array, at a time when the set is unclaimed. It
    /// fails only if `wait_for`, which takes one lock, gives up.
    fn acquire_by(
        &self,
        hash: u64,
        wait_for: impl Fn(&Mutex<()>) -> Option<MutexGuard<'_, ()>>,
    ) -> Option<impl Sized> {
        // The collector holds only outgrown locks, so this runs none of the user's code.
        self.collector.collect();
        let guard = self.collector.pin();
        loop {
            // SAFETY: the guard outlasts the lock: a tuple drops its fields in order.
            let locks = unsafe { self.locks() };
            let lock = wait_for(&locks[hash as usize & (locks.len() - 1)])?;
            // Acquire: pairs with the end of a claim, so a new array cannot go unnoticed.
            if !self.claimed.load(Acquire) && ptr::eq(locks, self.locks.load(Relaxed)) {
                return Some((lock, guard));
            }
            drop(lock);
            drop(wait_for(&self.owner)?);
        }
    }
}

// SAFETY: `acquire` returns only the bucket's own lock in the current array, and only if it took it
// before any claim's wait for the holders, or after that claim ended.
unsafe impl<T> Locking<T> for Refinable {
    fn acquire(&self, hash: u64) -> impl Sized {
        self.acquire_by(hash, |lock| Some(lock.lock())).expect("this wait never gives up")
    }

    fn acquire_shared_within(&self, hash: u64, timeout: Duration) -> Option<impl Sized> {
        self.acquire_by(hash, move |lock| lock.try_lock_for(timeout))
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

impl<T: Hash + Eq> RefinableSet<T> {
    /// Creates an empty set with the default hasher.
    #[must_use]
    pub fn new() -> Self {
        Self::with_hasher(DefaultHashBuilder::new())
    }

    /// Creates an empty set sized for `capacity` items, with the default hasher.
    ///
    /// # Panics
    ///
    /// If `capacity` is too large to allocate.
    #[must_use]
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, DefaultHashBuilder::new())
    }

    /// Creates an empty set that grows by `policy`, with the default hasher.
    #[must_use]
    pub fn with_policy(policy: ResizePolicy) -> Self {
        Self::with_policy_and_hasher(policy, DefaultHashBuilder::new())
    }
}

impl<T: Hash + Eq, S: BuildHasher> RefinableSet<T, S> {
    /// Creates an empty set that hashes with `hasher`.
    #[must_use]
    pub fn with_hasher(hasher: S) -> Self {
        Self::with_policy_and_hasher(ResizePolicy::default(), hasher)
    }

    /// Creates an empty set sized for `capacity` items, that hashes with `hasher`.
    ///
    /// # Panics
    ///
    /// If `capacity` is too large to allocate.
    #[must_use]
    #[track_caller]
    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        let set = Self::with_hasher(hasher);
        set.reserve(capacity);
        set
    }

    /// Creates an empty set that grows by `policy` and hashes with `hasher`.
    #[must_use]
    pub fn with_policy_and_hasher(policy: ResizePolicy, hasher: S) -> Self {
        Self { raw: RawSet::new(policy, hasher) }
    }

    /// Adds `item` and returns `true` if it was absent. Otherwise the set keeps the item it has.
    pub fn insert(&self, item: T) -> bool {
        self.raw.insert(item)
    }

    /// Removes `item`, given in any borrowed form, and returns `true` if it was present.
    #[inline]
    pub fn remove<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        self.raw.remove(item)
    }

    /// Returns `true` if `item`, given in any borrowed form, is present.
    pub fn contains<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        self.raw.contains(item)
    }

    /// Returns the policy by which the set grows.
    pub fn policy(&self) -> ResizePolicy {
        self.raw.policy
    }

    /// Calls `f` once on each item, in no particular order. The whole set is locked meanwhile, so
    /// `f` sees it as it was at one moment.
    pub fn for_each(&self, mut f: impl FnMut(&T)) {
        self.retain(|item| {
            f(item);
            true
        });
    }

    /// Removes the items for which `keep` returns `false`, with the whole set locked.
    pub fn retain(&self, keep: impl FnMut(&T) -> bool) {
        self.raw.retain(keep);
    }

    /// Removes every item, as a [`retain`](Self::retain) that keeps none.
    pub fn clear(&self) {
        self.retain(|_| false);
    }

    /// Returns the number of items: exact while nobody writes, otherwise an estimate.
    pub fn len(&self) -> usize {
        self.raw.len()
    }

    /// Returns `true` if there are no items, with the precision of [`len`](Self::len).
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns the number of items that the table is now sized for. Under a threshold policy, it may
    /// grow sooner or later than that.
    pub fn capacity(&self) -> usize {
        self.raw.capacity()
    }

    /// Makes room for `additional` more items.
    ///
    /// # Panics
    ///
    /// If [`try_reserve`](Self::try_reserve) would fail.
    #[track_caller]
    pub fn reserve(&self, additional: usize) {
        if let Err(error) = self.try_reserve(additional) {
            reserve_failed(error);
        }
    }

    /// Makes room for `additional` more items.
    ///
    /// # Errors
    ///
    /// If the capacity would overflow or the allocator refuses. The set keeps its items.
    pub fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError> {
        self.raw.try_reserve(additional)
    }

    /// Gives back the memory that the present items do not need.
    pub fn shrink_to_fit(&self) {
        self.raw.shrink_to_fit();
    }

    /// Returns the set's hasher.
    pub fn hasher(&self) -> &S {
        &self.raw.hasher
    }

    /// The look-up of `==`, which gives up if it has waited `timeout` for a lock.
    fn contains_within(&self, item: &T, timeout: Duration) -> Option<bool> {
        self.raw.contains_within(item, timeout)
    }
}

impl<T, S> IntoIterator for RefinableSet<T, S> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self.raw.into_items().into_iter())
    }
}

impl_set! {
    impl<T, S> RefinableSet<T, S> where [T: Hash + Eq, S: BuildHasher]:
    Default, Debug, Extend, ExtendShared, FromIterator, FromArray, EqLocking, ConcurrentSet, Serde,
    Clone(|set| Self { raw: set.raw.empty_clone() }),
}
