//! [`SplitSet`] and its iterators.

use std::hash::{BuildHasher, Hash};

use natpar_core::internal::{impl_set, wrap_iterator};

use crate::{DefaultHashBuilder, Ref, SplitMap, map};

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

impl_set! {
    impl<T, S> SplitSet<T, S> where [T: Hash + Eq + Send + 'static, S: BuildHasher]:
    Standard, ConstNew, WrapMap(const SplitMap), SerdeByRef, ParExtend, ParWalk,
}

impl<T: Hash + Eq + Send + 'static, S: BuildHasher> SplitSet<T, S> {
    /// Walks the items, as [`SplitMap::iter`] does.
    pub fn iter(&self) -> Iter<'_, T, S> {
        self.into_iter()
    }

    #[cfg(feature = "rayon")]
    fn for_each_in(&self, hashes: std::ops::RangeInclusive<u64>, mut f: impl FnMut(&T)) {
        self.map.for_each_in(hashes, |item, ()| f(item));
    }
}

wrap_iterator! {
    /// The items of a [`SplitSet`].
    pub struct Iter['s, T, S](map::Keys<'s, T, (), S>) where [] => Ref<'s, T>, |item| item
}

impl<'s, T, S> IntoIterator for &'s SplitSet<T, S> {
    type Item = Ref<'s, T>;
    type IntoIter = Iter<'s, T, S>;

    fn into_iter(self) -> Self::IntoIter {
        Iter(self.map.keys())
    }
}

wrap_iterator! {
    /// The items of a [`SplitSet`] that has been consumed.
    pub struct IntoIter[T](map::IntoIter<T, ()>) where [] => T, |(item, ())| item
}

impl<T> ExactSizeIterator for IntoIter<T> {}

impl<T, S> IntoIterator for SplitSet<T, S> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self.map.into_iter())
    }
}
