//! A striped hash set whose search first tries without a lock.

use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use natpar_core::internal::{impl_set, reserve_failed};
use natpar_core::{DefaultHashBuilder, Equivalent, TryReserveError};
use natpar_reclaim::internal::Collector;
use natpar_table::internal::reentry::Inside;
use natpar_table::internal::stripes::Stripes;

use super::locking::Locking;
use super::raw::RawSet;
use super::{IntoIter, ResizePolicy};

/// A [`StripedSet`](crate::StripedSet) whose `contains` takes no lock, except to repeat a miss
/// that overlapped a resize. The other calls are blocking.
///
/// This is optimistic synchronization: search first, and validate afterwards. A hit is always right,
/// since a search reaches only nodes that were in the set at some time during the call. A miss can
/// be wrong, because a resize may have relinked the node under the search into another bucket. So a
/// miss is validated against a version that each resize changes.
///
/// A removed item drops once no search can be reading it; see [`reclaim`](crate::reclaim).
///
/// An insert doubles the table when its [`ResizePolicy`] says so.
///
/// # Invariants
///
/// - An item is in the bucket that its hash names in the present table.
/// - The table's size is a multiple of the number of locks, so an item keeps its lock when a resize
///   changes its bucket.
/// - A bucket changes only under its lock, and the table only under all the locks.
/// - An unlinked node still leads to the rest of its bucket.
///
/// # Progress
///
/// | Operation | Progress | Takes effect when |
/// |---|---|---|
/// | `insert` | blocking | the node is linked |
/// | `remove` | blocking | the node is unlinked |
/// | `contains` | blocks only on a miss that met a resize | the last link is read |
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
/// let primes = natpar_chained::OptimisticSet::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| primes.insert(17));
///     scope.spawn(|| primes.insert(19));
/// });
/// assert!(primes.contains(&17) && primes.remove(&19));
/// ```
pub struct OptimisticSet<T, S = DefaultHashBuilder> {
    raw: RawSet<T, S, Optimistic>,
}

#[derive(Default)]
struct Optimistic {
    stripes: Stripes,
    /// Keeps unlinked nodes and tables alive for the searches that hold no lock.
    collector: Collector,
}

// SAFETY: the locks are plain stripes. `contains` reads under a guard of the collector.
unsafe impl<T: Send + 'static> Locking<T> for Optimistic {
    fn acquire(&self, hash: u64) -> impl Sized {
        self.stripes.lock(hash as usize)
    }

    fn acquire_shared_within(&self, hash: u64, timeout: Duration) -> Option<impl Sized> {
        self.stripes.try_lock_for(hash as usize, timeout)
    }

    fn acquire_all(&self, still_needed: impl FnOnce() -> bool) -> Option<impl Sized> {
        self.stripes.lock_for_resize(still_needed)
    }

    fn collector(&self) -> Option<&Collector> {
        Some(&self.collector)
    }
}

impl<T: Hash + Eq + Send + 'static> OptimisticSet<T> {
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

impl<T: Hash + Eq + Send + 'static, S: BuildHasher> OptimisticSet<T, S> {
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
        let _guard = self.raw.locks.collector.pin();
        let _inside = Inside::enter(&self.raw);
        let hash = self.raw.hash(item);

        let version = self.raw.version();
        // SAFETY: our guard keeps the table and its nodes alive.
        if unsafe { self.raw.table() }.bucket(hash).find(hash, item).is_some() {
            return true;
        }
        // The version is odd during a resize, and differs after one.
        let is_valid = version % 2 == 0 && self.raw.version() == version;
        !is_valid && self.raw.contains_under_lock(hash, item)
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

impl<T, S> IntoIterator for OptimisticSet<T, S> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self.raw.into_items().into_iter())
    }
}

impl_set! {
    impl<T, S> OptimisticSet<T, S> where [T: Hash + Eq + Send + 'static, S: BuildHasher]:
    Default, Debug, Extend, ExtendShared, FromIterator, FromArray, EqLocking, ConcurrentSet, Serde,
    Clone(|set| Self { raw: set.raw.empty_clone() }),
}
