//! [`HopscotchSet`] and its iterators.

// `table` is the algorithm, and `spill` holds what it has no room for. `raw` owns the items, and
// locks and resizes the table. `walk` reads it a home at a time.
pub(crate) mod entry;
mod raw;
mod spill;
pub(crate) mod table;
mod walk;

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::iter::FusedIterator;
use std::ops::RangeInclusive;

use natpar_core::internal::{impl_iterator, impl_set, reserve_failed};
use natpar_primitives::internal::switch::const_fn;
use natpar_reclaim::internal::new_ref;

use crate::{DefaultHashBuilder, Equivalent, Ref, TryReserveError};
use raw::RawSet;
use walk::Walk;

/// A concurrent hash set that keeps each item near its home slot, and whose look-ups never wait.
///
/// Each home has a bitmap of which of the next 32 slots hold its items. An insert that finds no free
/// slot so near moves other items along, within their own neighbourhoods, until there is one. If
/// even that fails, as it will under a bad hash, the item goes into a list beside the table.
///
/// | Operation | Progress | Locks |
/// |---|---|---|
/// | `contains`, `iter`, `for_each` | lock-free | none; they look again if an item moved meanwhile |
/// | `insert`, `remove` | blocking | one of up to 64 stripes, and none if nothing changes |
/// | `retain`, `clear` | blocking | one stripe for each removal |
/// | growth, `reserve`, `shrink_to_fit` | blocking | all stripes; look-ups go on meanwhile |
///
/// Closures run under no lock, and may use the set freely. Each item has an allocation of its own,
/// and a removed one drops once no reader can see it; see [`reclaim`](crate::reclaim). The capacity
/// is at most three quarters of 2<sup>32</sup>.
///
/// # Panics
///
/// If an item's `Eq` writes to the set that is inserting it, while that insert holds its lock.
///
/// # Examples
///
/// ```
/// let visited = natpar_probe::HopscotchSet::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| (0..60).for_each(|node| _ = visited.insert(node)));
///     scope.spawn(|| (40..100).for_each(|node| _ = visited.insert(node)));
/// });
/// visited.retain(|node| node % 2 == 0);
/// assert_eq!(visited.iter().map(|node| *node).max(), Some(98));
/// assert_eq!(visited.len(), 50);
/// ```
pub struct HopscotchSet<T, S = DefaultHashBuilder> {
    raw: RawSet<T, S>,
}

impl<T: Hash + Eq + Send + 'static> HopscotchSet<T> {
    const_fn! {
        /// Creates an empty set with the default hasher.
        #[must_use]
        pub const fn new() -> Self {
            Self::with_hasher(DefaultHashBuilder::new())
        }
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

impl<T: Hash + Eq + Send + 'static, S: BuildHasher> HopscotchSet<T, S> {
    const_fn! {
        /// Creates an empty set that hashes with `hasher`. It allocates nothing until it is used.
        #[must_use]
        pub const fn with_hasher(hasher: S) -> Self {
            Self { raw: RawSet::with_hasher(hasher) }
        }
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
    #[inline]
    pub fn insert(&self, item: T) -> bool {
        self.raw.insert(item)
    }

    /// Removes `item`, given in any borrowed form, and returns `true` if it was present.
    #[inline]
    pub fn remove<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        self.raw.remove(item)
    }

    /// Returns `true` if `item`, given in any borrowed form, is present.
    #[inline]
    pub fn contains<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        self.raw.contains(item)
    }

    /// Walks the items in no particular order, and sees each that is present throughout exactly once.
    ///
    /// The iterator blocks nobody. Like a [`Ref`], it delays the drop of removed items while it lives.
    ///
    /// ```
    /// let primes = natpar_probe::HopscotchSet::from([3, 5]);
    /// // The iterator holds no lock, so the loop may write to the set.
    /// for prime in primes.iter() {
    ///     primes.remove(&*prime);
    /// }
    /// assert!(primes.is_empty());
    /// ```
    pub fn iter(&self) -> Iter<'_, T> {
        self.into_iter()
    }

    /// Calls `f` on the items that [`iter`](Self::iter) would yield, under no lock.
    ///
    /// ```
    /// let primes = natpar_probe::HopscotchSet::from([3, 5]);
    /// let mut total = 0;
    /// primes.for_each(|prime| total += prime);
    /// assert_eq!(total, 8);
    /// ```
    pub fn for_each(&self, f: impl FnMut(&T)) {
        self.for_each_in(0..=u64::MAX, f);
    }

    /// Does the work of [`for_each`](Self::for_each) on rayon's threads, each walking its own part of
    /// the table. Needs the `rayon` feature.
    ///
    /// Nothing is cloned, and `f` runs under the same rules as in `for_each`. For a full parallel
    /// iterator, over clones, call rayon's `par_iter`.
    ///
    /// ```
    /// use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
    ///
    /// let primes = natpar_probe::HopscotchSet::from([3, 5]);
    /// let total = AtomicU32::new(0);
    /// primes.par_for_each(|prime| _ = total.fetch_add(*prime, Relaxed));
    /// assert_eq!(total.into_inner(), 8);
    /// ```
    #[cfg(feature = "rayon")]
    pub fn par_for_each(&self, f: impl Fn(&T) + Sync)
    where
        Self: Sync,
    {
        natpar_core::internal::parallel::for_each_range(self.len(), |hashes| {
            self.for_each_in(hashes, &f)
        });
    }

    /// Removes the items for which `keep`, which runs under no lock, returns `false`. This is not
    /// one atomic step: items added meanwhile may stay.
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

    /// Returns the number of items that the set can hold without growing, whatever their hashes.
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

    fn for_each_in(&self, hashes: RangeInclusive<u64>, f: impl FnMut(&T)) {
        self.raw.for_each_in(hashes, f);
    }
}

impl_set! {
    impl<T, S> HopscotchSet<T, S> where [T: Hash + Eq + Send + 'static, S: BuildHasher]:
    Standard, SerdeByRef, ParExtend, ParWalk,
}

/// The items of a [`HopscotchSet`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Iter<'s, T>(Walk<'s, T>);

impl<'s, T> Iterator for Iter<'s, T> {
    type Item = Ref<'s, T>;

    fn next(&mut self) -> Option<Ref<'s, T>> {
        let item = self.0.next()?.item.as_ptr();
        // SAFETY: the walk's guard keeps the item alive, and so does a copy of its pin.
        Some(unsafe { new_ref(self.0.guard().share_pin(), item, item) })
    }
}

impl<T> FusedIterator for Iter<'_, T> {}

impl<T> fmt::Debug for Iter<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}

impl<'s, T, S> IntoIterator for &'s HopscotchSet<T, S> {
    type Item = Ref<'s, T>;
    type IntoIter = Iter<'s, T>;

    fn into_iter(self) -> Iter<'s, T> {
        Iter(self.raw.walk(0..=u64::MAX))
    }
}

/// The items of a [`HopscotchSet`] that has been consumed.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<T>(std::vec::IntoIter<T>);

impl_iterator!(IntoIter[T] where [] => T, |item| item);

impl<T> ExactSizeIterator for IntoIter<T> {}

impl<T, S> IntoIterator for HopscotchSet<T, S> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self.raw.into_items().into_iter())
    }
}
