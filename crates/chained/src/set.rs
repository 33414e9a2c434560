//! [`ChainedSet`] and its iterators.

use std::hash::{BuildHasher, Hash};

use natpar_core::DefaultHashBuilder;
use natpar_core::internal::{impl_set, wrap_iterator};

use crate::{ChainedMap, map};

/// A concurrent hash set whose items sit inline, and need not be `Clone` or `'static`.
///
/// It is a [`ChainedMap`] without values, with the same guarantees: every call on one item is
/// linearizable and blocking, and a call back into the set from a closure panics at once.
///
/// # Examples
///
/// ```
/// use natpar_chained::ChainedSet;
///
/// let text = String::from("a rose is a rose");
/// let words = ChainedSet::new();
/// std::thread::scope(|scope| {
///     for word in text.split(' ') {
///         scope.spawn(|| words.insert(&*word));
///     }
/// });
/// assert_eq!(words.len(), 3);
/// ```
pub struct ChainedSet<T, S = DefaultHashBuilder> {
    map: ChainedMap<T, (), S>,
}

impl<T: Hash + Eq, S: BuildHasher> ChainedSet<T, S> {
    /// Removes the items and yields them by value, as [`ChainedMap::drain`] does.
    pub fn drain(&self) -> Drain<'_, T, S> {
        Drain(self.map.drain())
    }

    #[cfg(feature = "rayon")]
    fn refuse_reentry(&self) {
        self.map.refuse_reentry();
    }

    #[cfg(feature = "rayon")]
    fn for_each_in(&self, hashes: std::ops::RangeInclusive<u64>, mut f: impl FnMut(&T)) {
        self.map.for_each_in(hashes, |item, ()| f(item));
    }
}

impl_set! {
    impl<T, S> ChainedSet<T, S> where [T: Hash + Eq, S: BuildHasher]:
    WrapMap(const ChainedMap), WrapShrink, Standard, ConstNew, Serde, ParExtend, ParWalk,
}

impl<T, S> IntoIterator for ChainedSet<T, S> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self.map.into_iter())
    }
}

wrap_iterator! {
    /// The items of a [`ChainedSet`], by value.
    pub struct IntoIter[T](map::IntoIter<T, ()>) where [] => T, |(item, ())| item
}

impl<T> ExactSizeIterator for IntoIter<T> {}

wrap_iterator! {
    /// The items that [`ChainedSet::drain`] removes.
    pub struct Drain['a, T, S](map::Drain<'a, T, (), S>) where [T: Hash + Eq, S: BuildHasher]
        => T, |(item, ())| item
}
