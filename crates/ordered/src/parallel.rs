//! rayon's traits. The shared ones divide their work by hash, which sorted keys do not have.
//!
//! As in rayon's own support for std's sorted map, one thread lists the entries and the pool then
//! works through the list.

use rayon::prelude::*;

use crate::{OrderedMap, OrderedSet};

impl<K: Ord + Send + Sync, V: Send + Sync> OrderedMap<K, V> {
    /// Calls `f` on rayon's threads, on the entries that [`iter`](Self::iter) would yield. Needs the
    /// `rayon` feature.
    ///
    /// Nothing is cloned. rayon's `par_iter` gives a full parallel iterator, over clones and in order.
    ///
    /// ```
    /// use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
    ///
    /// let (lots, open) = (natpar_ordered::OrderedMap::from([(101, 5), (102, 2)]), AtomicU32::new(0));
    /// lots.par_for_each(|_, count| _ = open.fetch_add(*count, Relaxed));
    /// assert_eq!(open.into_inner(), 7);
    /// ```
    pub fn par_for_each(&self, f: impl Fn(&K, &V) + Sync) {
        Vec::from_iter(&self.pin()).into_par_iter().for_each(|(key, value)| f(key, value));
    }
}

impl<T: Ord + Send + Sync> OrderedSet<T> {
    /// As [`OrderedMap::par_for_each`]. Needs the `rayon` feature.
    pub fn par_for_each(&self, f: impl Fn(&T) + Sync) {
        Vec::from_iter(&self.pin()).into_par_iter().for_each(&f);
    }
}

impl<K: Ord + Clone + Send, V: Clone + Send> IntoParallelIterator for &OrderedMap<K, V> {
    type Item = (K, V);
    type Iter = rayon::vec::IntoIter<(K, V)>;

    fn into_par_iter(self) -> Self::Iter {
        let clone = |(key, value): (&K, &V)| (key.clone(), value.clone());
        Vec::from_iter(self.pin().iter().map(clone)).into_par_iter()
    }
}

impl<T: Ord + Clone + Send> IntoParallelIterator for &OrderedSet<T> {
    type Item = T;
    type Iter = rayon::vec::IntoIter<T>;

    fn into_par_iter(self) -> Self::Iter {
        Vec::from_iter((&self.pin()).into_iter().cloned()).into_par_iter()
    }
}

impl<K: Ord + Send + Sync + 'static, V: Send + Sync + 'static> ParallelExtend<(K, V)>
    for &OrderedMap<K, V>
{
    /// Of the entries with one key, the last wins. Sorting finds it, and also gives each thread
    /// leaves of its own to fill.
    fn par_extend<Entries: IntoParallelIterator<Item = (K, V)>>(&mut self, entries: Entries) {
        let mut entries: Vec<_> = entries.into_par_iter().collect();
        entries.reverse();
        entries.par_sort_by(|(a, _), (b, _)| a.cmp(b));
        entries.dedup_by(|(a, _), (b, _)| a == b);
        entries.into_par_iter().for_each(|(key, value)| _ = self.insert(key, value));
    }
}

impl<K: Ord + Send + Sync + 'static, V: Send + Sync + 'static> ParallelExtend<(K, V)>
    for OrderedMap<K, V>
{
    fn par_extend<Entries: IntoParallelIterator<Item = (K, V)>>(&mut self, entries: Entries) {
        (&*self).par_extend(entries);
    }
}

impl<K: Ord + Send + Sync + 'static, V: Send + Sync + 'static> FromParallelIterator<(K, V)>
    for OrderedMap<K, V>
{
    fn from_par_iter<Entries: IntoParallelIterator<Item = (K, V)>>(entries: Entries) -> Self {
        let mut map = Self::new();
        map.par_extend(entries);
        map
    }
}
