//! The calls that go through every entry.

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::iter::FusedIterator;
use std::ops::RangeInclusive;

use natpar_core::DefaultHashBuilder;
use natpar_table::internal::migration::Cursor;

use super::ChainedMap;
use crate::raw::{RawTable, Sieve};

impl<K: Hash + Eq, V, S: BuildHasher> ChainedMap<K, V, S> {
    /// Calls `f` on the entries in no particular order, and exactly once on each key that is
    /// present throughout, even if the table is resized meanwhile.
    ///
    /// `f` runs under one bucket's lock at a time, and must not call back into the map.
    ///
    /// ```
    /// let stock = natpar_chained::ChainedMap::from([("pears", 3), ("plums", 5)]);
    /// let mut total = 0;
    /// stock.for_each(|_, count| total += count);
    /// assert_eq!(total, 8);
    /// ```
    pub fn for_each(&self, f: impl FnMut(&K, &V)) {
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
    /// let stock = natpar_chained::ChainedMap::from([("pears", 3), ("plums", 5)]);
    /// let total = AtomicU32::new(0);
    /// stock.par_for_each(|_, count| _ = total.fetch_add(*count, Relaxed));
    /// assert_eq!(total.into_inner(), 8);
    /// ```
    #[cfg(feature = "rayon")]
    pub fn par_for_each(&self, f: impl Fn(&K, &V) + Sync)
    where
        Self: Sync,
    {
        self.refuse_reentry();
        natpar_core::internal::parallel::for_each_range(self.len(), |hashes| {
            self.for_each_in(hashes, &f)
        });
    }

    #[cfg(feature = "rayon")]
    pub(crate) fn refuse_reentry(&self) {
        drop(self.raw.visit());
    }

    pub(crate) fn for_each_in(&self, hashes: RangeInclusive<u64>, mut f: impl FnMut(&K, &V)) {
        let (visit, mut cursor) = (self.raw.visit(), Cursor::new(hashes));
        while visit
            .step(&mut cursor, Some(self.rehash()), |_, (key, value)| f(key, value))
            .is_some()
        {}
    }

    /// Removes the entries for which `keep` returns `false`. It may change the values as it goes.
    ///
    /// `keep` runs as the closure of [`for_each`](Self::for_each) does. Each test and its removal
    /// are one atomic step, but the whole call is not.
    ///
    /// ```
    /// let lives = natpar_chained::ChainedMap::from([("cat", 9), ("mayfly", 1)]);
    /// lives.retain(|_, left| {
    ///     *left -= 1;
    ///     *left > 0
    /// });
    /// assert_eq!(Vec::from_iter(lives), [("cat", 8)]);
    /// ```
    pub fn retain(&self, mut keep: impl FnMut(&K, &mut V) -> bool) {
        let mut sieve = Sieve::new();
        while sieve.step(&self.raw, Some(self.rehash()), |(key, value)| keep(key, value)) {
            sieve.removed.clear();
        }
    }

    /// Removes every entry. This is not one atomic step: entries added meanwhile may stay.
    pub fn clear(&self) {
        let mut sieve = Sieve::new();
        while sieve.take_all(&self.raw) {
            sieve.removed.clear();
        }
        self.raw.visit().finish_resize(self.rehash());
        self.raw.collector().flush();
    }

    /// Removes the entries a bucket at a time, and yields them by value.
    ///
    /// The iterator holds no lock, so the map can be used meanwhile; entries added then may stay.
    /// As with std's maps, dropping it early removes and drops the rest, unless the thread is
    /// panicking.
    ///
    /// ```
    /// let pending = natpar_chained::ChainedMap::from([(1, 10), (2, 20)]);
    /// assert_eq!(pending.drain().map(|(_, amount)| amount).sum::<u32>(), 30);
    /// assert!(pending.is_empty());
    /// ```
    pub fn drain(&self) -> Drain<'_, K, V, S> {
        Drain { map: self, sieve: Sieve::new() }
    }
}

/// The entries that [`ChainedMap::drain`] removes.
pub struct Drain<'a, K: Hash + Eq, V, S: BuildHasher = DefaultHashBuilder> {
    map: &'a ChainedMap<K, V, S>,
    sieve: Sieve<(K, V)>,
}

impl<K: Hash + Eq, V, S: BuildHasher> Iterator for Drain<'_, K, V, S> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        let Self { map, sieve } = self;
        while sieve.removed.is_empty() && sieve.take_all(&map.raw) {}
        sieve.removed.pop()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.sieve.removed.len(), None)
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> FusedIterator for Drain<'_, K, V, S> {}

impl<K: Hash + Eq, V, S: BuildHasher> Drop for Drain<'_, K, V, S> {
    fn drop(&mut self) {
        // The panic may be this iterator's own refusal to re-enter, and a second one would abort.
        if !std::thread::panicking() {
            self.for_each(drop);
        }
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> fmt::Debug for Drain<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Drain").finish_non_exhaustive()
    }
}

/// The entries of a [`ChainedMap`], by value.
pub struct IntoIter<K, V> {
    raw: RawTable<(K, V)>,
    position: usize,
    taken: Vec<(K, V)>,
    left: usize,
}

impl<K, V, S> IntoIterator for ChainedMap<K, V, S> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(self) -> IntoIter<K, V> {
        IntoIter { left: self.len(), raw: self.raw, position: 0, taken: Vec::new() }
    }
}

impl<K, V> Iterator for IntoIter<K, V> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        if self.taken.is_empty() {
            self.raw.take_bucket(&mut self.position, &mut self.taken);
        }
        self.taken.pop().inspect(|_| self.left -= 1)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl<K, V> ExactSizeIterator for IntoIter<K, V> {}

impl<K, V> FusedIterator for IntoIter<K, V> {}

impl<K, V> fmt::Debug for IntoIter<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IntoIter").field("left", &self.left).finish_non_exhaustive()
    }
}
