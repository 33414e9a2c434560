//! [`SplitSet`], its pinned view and its iterators.

mod pinned;

use std::hash::{BuildHasher, Hash};

use natpar_core::internal::{impl_iterator, impl_set};
use natpar_primitives::internal::switch::const_fn;
use natpar_reclaim::internal::key_ref;
pub use pinned::{OwnedPinned, Pinned, PinnedIter};

use crate::{DefaultHashBuilder, Equivalent, Ref, SplitMap, TryReserveError, map};

/// A concurrent hash set in which `insert`, `remove` and `contains` are lock-free, growth included.
///
/// It is a [`SplitMap`] without values, and has its guarantees.
///
/// | Operation  | Progress  | Takes effect when                 |
/// |------------|-----------|-----------------------------------|
/// | `insert`   | lock-free | the item is linked                |
/// | `remove`   | lock-free | the item is marked                |
/// | `contains` | lock-free | the item's link is read, unmarked |
///
/// # Examples
///
/// ```
/// let claimed = natpar_split::SplitSet::new();
/// let wins = std::thread::scope(|scope| {
///     let workers = [(); 3].map(|()| scope.spawn(|| claimed.insert("job 17")));
///     workers.map(|worker| worker.join().unwrap())
/// });
/// assert_eq!(wins.iter().filter(|&&won| won).count(), 1);
/// ```
pub struct SplitSet<T, S = DefaultHashBuilder> {
    map: SplitMap<T, (), S>,
}

impl<T: Hash + Eq + Send + 'static> SplitSet<T> {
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

impl<T: Hash + Eq + Send + 'static, S: BuildHasher> SplitSet<T, S> {
    const_fn! {
        /// Creates an empty set that hashes with `hasher`.
        #[must_use]
        pub const fn with_hasher(hasher: S) -> Self {
            Self { map: SplitMap::with_hasher(hasher) }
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
        Self { map: SplitMap::with_capacity_and_hasher(capacity, hasher) }
    }

    /// Adds `item` and returns `true` if it was absent. Otherwise the set keeps the item it has.
    #[inline]
    pub fn insert(&self, item: T) -> bool {
        self.map.try_insert(item, ()).is_ok()
    }

    /// Removes `item`, given in any borrowed form, and returns `true` if it was present.
    #[inline]
    pub fn remove<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        self.map.remove(item).is_some()
    }

    /// Returns `true` if `item`, given in any borrowed form, is present.
    #[inline]
    pub fn contains<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        self.map.contains_key(item)
    }

    /// Returns the stored item that equals `item`, given in any borrowed form.
    ///
    /// ```
    /// let names = natpar_split::SplitSet::from([std::sync::Arc::<str>::from("fern")]);
    /// let shared = names.get("fern").map(|name| name.clone());
    /// assert_eq!(shared.as_deref(), Some("fern"));
    /// ```
    #[inline]
    pub fn get<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> Option<Ref<'_, T>> {
        self.map.get(item).map(key_ref)
    }

    /// Returns a view that keeps one guard, and returns plain references.
    ///
    /// ```
    /// let primes = natpar_split::SplitSet::from([3, 5]);
    /// let pinned = primes.pin();
    /// assert_eq!([pinned.get(&3), pinned.get(&4)], [Some(&3), None]);
    /// ```
    #[inline]
    pub fn pin(&self) -> Pinned<'_, T, S> {
        Pinned { set: self, view: self.map.pin() }
    }

    /// As [`pin`](Self::pin), for a view that may move between threads, and so cross an `.await`.
    /// It has the costs of [`SplitMap::pin_owned`].
    ///
    /// ```
    /// let primes = natpar_split::SplitSet::from([3, 5]);
    /// let pinned = primes.pin_owned();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(move || assert_eq!(pinned.get(&3), Some(&3)));
    /// });
    /// ```
    pub fn pin_owned(&self) -> OwnedPinned<'_, T, S> {
        Pinned { set: self, view: self.map.pin_owned() }
    }

    /// Walks the items, as [`SplitMap::iter`] does.
    ///
    /// ```
    /// let primes = natpar_split::SplitSet::from([3, 5]);
    /// // The iterator holds no lock, so the loop may write to the set.
    /// for prime in primes.iter() {
    ///     primes.remove(&*prime);
    /// }
    /// assert!(primes.is_empty());
    /// ```
    pub fn iter(&self) -> Iter<'_, T, S> {
        self.into_iter()
    }

    /// Calls `f` on the items in no particular order, and exactly once on each that is present
    /// throughout. `f` runs as in [`SplitMap::for_each`].
    ///
    /// ```
    /// let primes = natpar_split::SplitSet::from([3, 5]);
    /// let mut total = 0;
    /// primes.for_each(|prime| total += prime);
    /// assert_eq!(total, 8);
    /// ```
    pub fn for_each(&self, mut f: impl FnMut(&T)) {
        self.map.for_each(|item, ()| f(item));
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
    /// let primes = natpar_split::SplitSet::from([3, 5]);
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

    /// Removes the items for which `keep` returns `false`. `keep` runs as in
    /// [`SplitMap::retain`].
    pub fn retain(&self, mut keep: impl FnMut(&T) -> bool) {
        self.map.retain(|item, ()| keep(item));
    }

    /// Removes every item. This is not one atomic step: items added meanwhile may stay.
    pub fn clear(&self) {
        self.map.clear();
    }

    /// Returns the number of items: exact while nobody writes, otherwise an estimate.
    pub fn len(&self) -> usize {
        self.map.len()
    }

    /// Returns `true` if there are no items, with the precision of [`len`](Self::len).
    pub fn is_empty(&self) -> bool {
        self.map.is_empty()
    }

    /// Returns the number of items that the set is now sized for.
    pub fn capacity(&self) -> usize {
        self.map.capacity()
    }

    /// Makes room for `additional` more items.
    ///
    /// # Panics
    ///
    /// If [`try_reserve`](Self::try_reserve) would fail.
    #[track_caller]
    pub fn reserve(&self, additional: usize) {
        self.map.reserve(additional);
    }

    /// Makes room for `additional` more items.
    ///
    /// # Errors
    ///
    /// If the capacity would overflow or the allocator refuses. The set keeps its items.
    pub fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError> {
        self.map.try_reserve(additional)
    }

    /// Returns the set's hasher.
    pub fn hasher(&self) -> &S {
        self.map.hasher()
    }

    #[cfg(feature = "rayon")]
    fn for_each_in(&self, hashes: std::ops::RangeInclusive<u64>, mut f: impl FnMut(&T)) {
        self.map.for_each_in(hashes, |item, ()| f(item));
    }
}

impl_set! {
    impl<T, S> SplitSet<T, S> where [T: Hash + Eq + Send + 'static, S: BuildHasher]:
    Standard, SerdeByRef, ParExtend, ParWalk,
}

/// The items of a [`SplitSet`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Iter<'s, T, S>(map::Keys<'s, T, (), S>);

impl_iterator!(Iter['s, T, S] where [] => Ref<'s, T>, |item| item);

impl<'s, T, S> IntoIterator for &'s SplitSet<T, S> {
    type Item = Ref<'s, T>;
    type IntoIter = Iter<'s, T, S>;

    fn into_iter(self) -> Self::IntoIter {
        Iter(self.map.keys())
    }
}

/// The items of a [`SplitSet`] that has been consumed.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<T>(map::IntoIter<T, ()>);

impl_iterator!(IntoIter[T] where [] => T, |(item, ())| item);

impl<T> ExactSizeIterator for IntoIter<T> {}

impl<T, S> IntoIterator for SplitSet<T, S> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self.map.into_iter())
    }
}
