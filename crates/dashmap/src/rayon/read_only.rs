//! Parallel iteration over a [`ReadOnlyView`], with the iterators of [`map`](super::map).

use std::hash::{BuildHasher, Hash};
use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::map::{Iter, OwningIter, Part, Source};
use crate::ReadOnlyView;
use crate::mapref::multiple::RefMulti;

impl<K: Eq + Hash, V, S: BuildHasher> Source<K, V> for ReadOnlyView<K, V, S>
where
    Self: Sync,
{
    fn size(&self) -> usize {
        self.frozen.len()
    }

    fn read(&self, hashes: RangeInclusive<u64>) -> Part<'_, RefMulti<'_, K, V>> {
        Box::new(self.frozen.iter_in(hashes).map(RefMulti::frozen))
    }
}

impl<K: Send + Eq + Hash, V: Send, S: Send + Clone + BuildHasher> IntoParallelIterator
    for ReadOnlyView<K, V, S>
{
    type Iter = OwningIter<K, V>;
    type Item = (K, V);

    fn into_par_iter(self) -> Self::Iter {
        self.into_inner().into_par_iter()
    }
}

impl<'a, K, V, S> IntoParallelIterator for &'a ReadOnlyView<K, V, S>
where
    K: Send + Sync + Eq + Hash,
    V: Send + Sync,
    S: Send + Sync + Clone + BuildHasher,
{
    type Iter = Iter<'a, K, V>;
    type Item = RefMulti<'a, K, V>;

    fn into_par_iter(self) -> Self::Iter {
        Iter(self)
    }
}
