//! Open addressing with quadratic probing.

use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use natpar_core::internal::{impl_set, reserve_failed};
use natpar_core::{DefaultHashBuilder, Equivalent, TryReserveError};

use super::IntoIter;
use super::raw::RawSet;
use super::sequence::Sequence;

/// A concurrent hash set in which an item tries the slots 0, 1, 3, 6, 10, … past its home.
///
/// This is open addressing with quadratic probing. The runs of neighbouring homes do not merge, but
/// items with one home still try the same slots, which is called secondary clustering.
///
/// An item's hash names its *home* slot, and each home records its *reach*: the most probes that
/// any of its items has needed. A search makes that many probes and no more, so a removal leaves no
/// tombstone. The table doubles when it is three quarters full, and is rebuilt at the same size
/// after as many removals as it has slots, which measures each reach afresh.
///
/// # Invariants
///
/// - Every item lies within the reach of its home.
/// - The lock of a home, one of 16 stripes, guards its reach and its items, wherever they lie.
/// - The table is replaced only under all the locks.
///
/// # Progress
///
/// | Operation                     | Progress  | Takes effect when       |
/// |-------------------------------|-----------|-------------------------|
/// | `insert`                      | blocking  | the slot is claimed     |
/// | `remove`                      | blocking  | the slot is freed       |
/// | `contains`                    | blocking  | the home's lock is held |
/// | `for_each`, `retain`, `clear` | blocking  | all the locks are held  |
/// | `len`, `is_empty`, `capacity` | wait-free | a counter is read       |
///
/// # Panics
///
/// If a closure, or an item's `Eq` or `Clone`, makes a call that needs a lock of the set that is
/// running it.
///
/// # Examples
///
/// ```
/// let rooms = natpar_probe::QuadraticSet::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| rooms.insert(101));
///     scope.spawn(|| rooms.insert(102));
/// });
/// assert!(rooms.contains(&101) && rooms.remove(&102));
/// ```
pub struct QuadraticSet<T, S = DefaultHashBuilder> {
    raw: RawSet<T, S, Quadratic>,
}

/// Probe `i` lies `i * (i + 1) / 2` slots past the home. Plain squares would miss most slots of a
/// table whose size is a power of two.
pub(crate) struct Quadratic;

impl Sequence for Quadratic {
    #[inline]
    fn offset(_hash: u64, i: usize) -> usize {
        // The even factor is halved first, since halving a wrapped product loses a bit.
        i.div_ceil(2).wrapping_mul(i | 1)
    }
}

impl<T: Hash + Eq> QuadraticSet<T> {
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
}

impl<T: Hash + Eq, S: BuildHasher> QuadraticSet<T, S> {
    /// Creates an empty set that hashes with `hasher`.
    #[must_use]
    pub fn with_hasher(hasher: S) -> Self {
        Self { raw: RawSet::with_hasher(hasher) }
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

    /// Returns the number of items that the set can hold without growing.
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

impl<T, S> IntoIterator for QuadraticSet<T, S> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self.raw.into_items().into_iter())
    }
}

impl_set! {
    impl<T, S> QuadraticSet<T, S> where [T: Hash + Eq, S: BuildHasher]: StandardLocking, Serde
}
