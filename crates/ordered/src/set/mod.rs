//! [`OrderedSet`], its pinned view and its iterators.

mod pinned;

use std::ops::{Bound, RangeBounds};

use natpar_core::internal::{impl_iterator, impl_list};
use natpar_primitives::internal::switch::const_fn;
use natpar_reclaim::internal::key_ref;
pub use pinned::{OwnedPinned, Pinned, PinnedIter};

use crate::{Comparable, OrderedMap, Ref, map};

/// A concurrent set that keeps its items in order, and whose readers never wait.
///
/// It is an [`OrderedMap`] without values, and has its guarantees and its fast keys.
///
/// | Operation | Progress | Takes effect when |
/// |---|---|---|
/// | look-ups, bounds, `first`, `last` | lock-free, and write nothing | the leaf is read |
/// | `insert`, `remove`, pops | blocking | the leaf shows the change, or its replacement is linked |
///
/// # Examples
///
/// ```
/// let free_ports = natpar_ordered::OrderedSet::from_iter(8000..8100);
/// let mut taken = std::thread::scope(|scope| {
///     let takers = [(); 3].map(|()| scope.spawn(|| *free_ports.pop_first().unwrap()));
///     takers.map(|taker| taker.join().unwrap())
/// });
/// taken.sort();
/// assert_eq!(taken, [8000, 8001, 8002]);
/// ```
pub struct OrderedSet<T> {
    map: OrderedMap<T, ()>,
}

impl<T> OrderedSet<T> {
    const_fn! {
        /// Creates an empty set. It allocates nothing.
        #[must_use]
        pub const fn new() -> Self {
            Self { map: OrderedMap::new() }
        }
    }

    /// Returns the number of items: exact while nobody writes, otherwise an estimate.
    pub fn len(&self) -> usize {
        self.map.len()
    }

    /// Returns `true` if there are no items, with the precision of [`len`](Self::len).
    pub fn is_empty(&self) -> bool {
        self.map.is_empty()
    }

    /// Returns a view whose calls share one guard and return plain references.
    #[inline]
    pub fn pin(&self) -> Pinned<'_, T> {
        Pinned { set: self, view: self.map.pin() }
    }

    /// As [`pin`](Self::pin), for a view that may cross an `.await`, at the cost that
    /// [`OrderedMap::pin_owned`] describes.
    pub fn pin_owned(&self) -> OwnedPinned<'_, T> {
        Pinned { set: self, view: self.map.pin_owned() }
    }
}

impl<T: Ord + Send + 'static> OrderedSet<T> {
    /// Adds `item` and returns `true` if it was absent. Otherwise the set keeps the item it has.
    #[inline]
    pub fn insert(&self, item: T) -> bool {
        self.map.try_insert(item, ()).is_ok()
    }

    /// Removes `item`, given in any borrowed form, and returns `true` if it was present.
    #[inline]
    pub fn remove<Q: Comparable<T> + ?Sized>(&self, item: &Q) -> bool {
        self.map.remove(item).is_some()
    }

    /// Returns `true` if `item`, given in any borrowed form, is present.
    #[inline]
    pub fn contains<Q: Comparable<T> + ?Sized>(&self, item: &Q) -> bool {
        self.map.contains_key(item)
    }

    /// Returns the stored item that equals `item`, given in any borrowed form.
    #[inline]
    pub fn get<Q: Comparable<T> + ?Sized>(&self, item: &Q) -> Option<Ref<'_, T>> {
        self.map.get(item).map(key_ref)
    }

    /// Returns the least item.
    pub fn first(&self) -> Option<Ref<'_, T>> {
        self.map.first().map(key_ref)
    }

    /// Returns the greatest item.
    pub fn last(&self) -> Option<Ref<'_, T>> {
        self.map.last().map(key_ref)
    }

    /// Returns the first item of the range that starts at `bound`.
    ///
    /// ```
    /// use std::ops::Bound::{Excluded, Included};
    ///
    /// let sizes = natpar_ordered::OrderedSet::from([16, 64, 256]);
    /// assert_eq!(*sizes.lower_bound(Included(&20)).unwrap(), 64);
    /// assert_eq!(*sizes.upper_bound(Excluded(&64)).unwrap(), 16);
    /// ```
    pub fn lower_bound<Q: Comparable<T> + ?Sized>(&self, bound: Bound<&Q>) -> Option<Ref<'_, T>> {
        self.map.lower_bound(bound).map(key_ref)
    }

    /// Returns the last item of the range that ends at `bound`.
    pub fn upper_bound<Q: Comparable<T> + ?Sized>(&self, bound: Bound<&Q>) -> Option<Ref<'_, T>> {
        self.map.upper_bound(bound).map(key_ref)
    }

    /// Removes the least item, and returns it.
    pub fn pop_first(&self) -> Option<Ref<'_, T>> {
        self.map.pop_first().map(key_ref)
    }

    /// Removes the greatest item, and returns it.
    pub fn pop_last(&self) -> Option<Ref<'_, T>> {
        self.map.pop_last().map(key_ref)
    }

    /// Iterates in order, from either end, as [`OrderedMap::iter`] does.
    pub fn iter(&self) -> Iter<'_, T> {
        Iter(self.map.iter())
    }

    /// Iterates over the items within `range`, as [`OrderedMap::range`] does.
    ///
    /// # Panics
    ///
    /// If the range starts after its end, or if both ends are the same item and exclude it.
    ///
    /// # Examples
    ///
    /// ```
    /// let sizes = natpar_ordered::OrderedSet::from([16, 64, 256]);
    /// assert!(sizes.range(..=64).rev().map(|size| *size).eq([64, 16]));
    /// ```
    #[track_caller]
    pub fn range<Q, R>(&self, range: R) -> Iter<'_, T>
    where
        Q: Ord + Comparable<T> + ?Sized,
        R: RangeBounds<Q>,
    {
        Iter(self.map.range(range))
    }

    /// Calls `f` on the items that [`iter`](Self::iter) would yield, in ascending order.
    pub fn for_each(&self, mut f: impl FnMut(&T)) {
        self.map.for_each(|item, ()| f(item));
    }

    /// Removes the items for which `keep` returns `false`, as [`OrderedMap::retain`] does.
    pub fn retain(&self, mut keep: impl FnMut(&T) -> bool) {
        self.map.retain(|item, ()| keep(item));
    }

    /// Removes every item in one atomic step.
    pub fn clear(&self) {
        self.map.clear();
    }
}

impl_list! { impl<T> OrderedSet<T> where [T: Ord + Send + 'static]: Standard, SerdeByRef, ParExtend }

/// The items of an [`OrderedSet`], or of a range of one.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Iter<'s, T>(map::Iter<'s, T, ()>);

impl_iterator!(double_ended Iter['s, T] where [T: Ord] => Ref<'s, T>, key_ref);

impl<'s, T: Ord> IntoIterator for &'s OrderedSet<T> {
    type Item = Ref<'s, T>;
    type IntoIter = Iter<'s, T>;

    fn into_iter(self) -> Self::IntoIter {
        Iter(self.map.iter())
    }
}

/// The items of an [`OrderedSet`] that has been consumed, in order.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<T>(map::IntoIter<T, ()>);

impl_iterator!(double_ended IntoIter[T] where [] => T, |(item, ())| item);

impl<T> ExactSizeIterator for IntoIter<T> {}

impl<T> IntoIterator for OrderedSet<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self.map.into_iter())
    }
}
