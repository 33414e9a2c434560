//! The parallel iterators of a [`DashSet`].

use std::fmt;
use std::hash::{BuildHasher, Hash};

use rayon::iter::plumbing::UnindexedConsumer;
use rayon::prelude::*;

use super::map;
use crate::DashSet;
use crate::setref::multiple::RefMulti;

/// The keys of a set by value, in parallel.
pub struct OwningIter<K>(map::OwningIter<K, ()>);

impl<K: Send> ParallelIterator for OwningIter<K> {
    type Item = K;

    fn drive_unindexed<C: UnindexedConsumer<Self::Item>>(self, consumer: C) -> C::Result {
        self.0.map(|(key, ())| key).drive_unindexed(consumer)
    }
}

impl<K> fmt::Debug for OwningIter<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OwningIter").finish_non_exhaustive()
    }
}

impl<K: Send + Eq + Hash, S: Send + Clone + BuildHasher> IntoParallelIterator for DashSet<K, S> {
    type Iter = OwningIter<K>;
    type Item = K;

    fn into_par_iter(self) -> Self::Iter {
        OwningIter(self.map.into_par_iter())
    }
}

/// The parallel form of [`DashSet::iter`].
pub struct Iter<'a, K>(map::Iter<'a, K, ()>);

impl<'a, K: Send + Sync + 'a> ParallelIterator for Iter<'a, K> {
    type Item = RefMulti<'a, K>;

    fn drive_unindexed<C: UnindexedConsumer<Self::Item>>(self, consumer: C) -> C::Result {
        self.0.map(RefMulti).drive_unindexed(consumer)
    }
}

impl<K> fmt::Debug for Iter<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}

impl<'a, K, S> IntoParallelIterator for &'a DashSet<K, S>
where
    K: Send + Sync + Eq + Hash,
    S: Send + Sync + Clone + BuildHasher,
{
    type Iter = Iter<'a, K>;
    type Item = RefMulti<'a, K>;

    fn into_par_iter(self) -> Self::Iter {
        Iter(self.map.par_iter())
    }
}

impl<K, S> ParallelExtend<K> for &DashSet<K, S>
where
    K: Send + Sync + Eq + Hash,
    S: Send + Sync + Clone + BuildHasher,
{
    fn par_extend<I: IntoParallelIterator<Item = K>>(&mut self, items: I) {
        items.into_par_iter().for_each(|key| _ = self.insert(key));
    }
}

impl<K, S> ParallelExtend<K> for DashSet<K, S>
where
    K: Send + Sync + Eq + Hash,
    S: Send + Sync + Clone + BuildHasher,
{
    fn par_extend<I: IntoParallelIterator<Item = K>>(&mut self, items: I) {
        (&*self).par_extend(items);
    }
}

impl<K, S> FromParallelIterator<K> for DashSet<K, S>
where
    K: Send + Sync + Eq + Hash,
    S: Send + Sync + Clone + BuildHasher + Default,
{
    fn from_par_iter<I: IntoParallelIterator<Item = K>>(items: I) -> Self {
        let mut all = Self::default();
        all.par_extend(items);
        all
    }
}
