//! [`HopscotchSet`] and its iterators.

// `table` is the algorithm, and `spill` holds what it has no room for. `raw` owns the items, and
// locks and resizes the table. `walk` reads it a home at a time.
mod raw;
mod spill;
pub(crate) mod table;
mod walk;

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::iter::FusedIterator;
use std::ops::RangeInclusive;

use natpar_core::internal::{impl_set, wrap_iterator};
use natpar_primitives::internal::switch::const_fn;
use natpar_reclaim::internal::new_ref;

use crate::{DefaultHashBuilder, Equivalent, Ref};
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
pub struct HopscotchSet<T, S = DefaultHashBuilder>(RawSet<T, S>);

impl_set! {
    impl<T, S> HopscotchSet<T, S> where [T: Hash + Eq + Send + 'static, S: BuildHasher]:
    Standard, ConstNew, WrapInner, SerdeByRef, ParExtend, ParWalk,
}

impl<T: Hash + Eq + Send + 'static, S: BuildHasher> HopscotchSet<T, S> {
    const_fn! {
        /// Creates an empty set that hashes with `hasher`. It allocates nothing until it is used.
        #[must_use]
        pub const fn with_hasher(hasher: S) -> Self {
            Self(RawSet::with_hasher(hasher))
        }
    }

    /// Adds `item` and returns `true` if it was absent. Otherwise the set keeps the item it has.
    #[inline]
    pub fn insert(&self, item: T) -> bool {
        self.0.insert(item)
    }

    /// Returns `true` if `item`, given in any borrowed form, is present.
    #[inline]
    pub fn contains<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        self.0.contains(item)
    }

    /// Walks the items in no particular order, and sees each that is present throughout exactly once.
    ///
    /// The iterator blocks nobody. Like a [`Ref`], it delays the drop of removed items while it lives.
    pub fn iter(&self) -> Iter<'_, T> {
        self.into_iter()
    }

    /// Calls `f` on the items that [`iter`](Self::iter) would yield, under no lock.
    pub fn for_each(&self, f: impl FnMut(&T)) {
        self.for_each_in(0..=u64::MAX, f);
    }

    /// Removes the items for which `keep`, which runs under no lock, returns `false`. This is not
    /// one atomic step: items added meanwhile may stay.
    pub fn retain(&self, keep: impl FnMut(&T) -> bool) {
        self.0.retain(keep);
    }

    /// Returns the number of items that the set can hold without growing, whatever their hashes.
    pub fn capacity(&self) -> usize {
        self.0.capacity()
    }

    fn for_each_in(&self, hashes: RangeInclusive<u64>, f: impl FnMut(&T)) {
        self.0.for_each_in(hashes, f);
    }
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
        Iter(self.0.walk(0..=u64::MAX))
    }
}

wrap_iterator! {
    /// The items of a [`HopscotchSet`] that has been consumed.
    pub struct IntoIter[T](std::vec::IntoIter<T>) where [] => T, |item| item
}

impl<T> ExactSizeIterator for IntoIter<T> {}

impl<T, S> IntoIterator for HopscotchSet<T, S> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self.0.into_items().into_iter())
    }
}
