//! A chained hash set with a fixed array of locks over a table that grows.

use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use natpar_core::internal::{impl_set, reserve_failed};
use natpar_core::{DefaultHashBuilder, Equivalent, TryReserveError};
use natpar_table::internal::stripes::Stripes;

use super::locking::Locking;
use super::raw::RawSet;
use super::{IntoIter, ResizePolicy};

/// A hash set with a fixed array of locks. Every call is blocking, but calls on items under
/// different locks run in parallel.
///
/// This is the lock-striped hash set of Herlihy and Shavit's *The Art of Multiprocessor
/// Programming*. With `n` locks, lock `i` guards the buckets `i`, `i + n`, `i + 2n` and so on. A
/// call acquires the lock for its hash, and only then picks the bucket. A resize acquires the locks
/// in ascending order, and gives up if another thread resized first.
///
/// An insert doubles the table when its [`ResizePolicy`] says so.
///
/// # Invariants
///
/// - An item is in the bucket that its hash names in the present table.
/// - The table's size is a multiple of the number of locks, so an item keeps its lock when a resize
///   changes its bucket.
/// - A bucket changes only under its lock, and the table only under all the locks.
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
/// let primes = natpar_chained::StripedSet::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| primes.insert(5));
///     scope.spawn(|| primes.insert(7));
/// });
/// assert!(primes.contains(&5) && primes.remove(&7));
/// ```
pub struct StripedSet<T, S = DefaultHashBuilder> {
    raw: RawSet<T, S, Stripes>,
}

// SAFETY: hashes that share a bucket agree in their low bits, and so share a stripe.
unsafe impl<T> Locking<T> for Stripes {
    fn acquire(&self, hash: u64) -> impl Sized {
        self.lock(hash as usize)
    }

    fn acquire_shared_within(&self, hash: u64, timeout: Duration) -> Option<impl Sized> {
        self.try_lock_for(hash as usize, timeout)
    }

    fn acquire_all(&self, still_needed: impl FnOnce() -> bool) -> Option<impl Sized> {
        self.lock_for_resize(still_needed)
    }
}

impl<T: Hash + Eq> StripedSet<T> {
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

impl<T: Hash + Eq, S: BuildHasher> StripedSet<T, S> {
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

impl<T, S> IntoIterator for StripedSet<T, S> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self.raw.into_items().into_iter())
    }
}

impl_set! {
    impl<T, S> StripedSet<T, S> where [T: Hash + Eq, S: BuildHasher]:
    Default, Debug, Extend, ExtendShared, FromIterator, FromArray, EqLocking, ConcurrentSet, Serde,
    Clone(|set| Self { raw: set.raw.empty_clone() }),
}
