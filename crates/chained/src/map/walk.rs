//! The calls that go through every entry, and the iterators that take entries out.

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::iter::FusedIterator;
use std::ops::RangeInclusive;

use natpar_core::DefaultHashBuilder;

use super::ChainedMap;
use crate::key_lock::Request;
use crate::raw::{self, Hold, RawTable, Walk};

impl<K: Hash + Eq, V, S: BuildHasher> ChainedMap<K, V, S> {
    /// Calls `f` on the entries in no particular order, and exactly once on each key that is
    /// present throughout, even if the table is resized meanwhile.
    ///
    /// `f` runs with that entry's key locked for reading, and may use the map's other keys.
    ///
    /// ```
    /// let stock = natpar_chained::ChainedMap::from([("pears", 3), ("plums", 5)]);
    /// let mut total = 0;
    /// stock.for_each(|_, count| total += count);
    /// assert_eq!(total, 8);
    /// ```
    #[track_caller]
    pub fn for_each(&self, f: impl FnMut(&K, &V)) {
        self.for_each_in(0..=u64::MAX, f);
    }

    /// Does the work of [`for_each`](Self::for_each) on rayon's threads, each walking its own part of
    /// the table. Needs the `rayon` feature.
    ///
    /// Nothing is cloned, and `f` runs under the same rules as in `for_each`. For a full parallel
    /// iterator, over clones, call rayon's `par_iter`.
    ///
    /// # Panics
    ///
    /// If this thread has a key locked for writing, which the pool would wait for.
    ///
    /// # Examples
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
        self.refuse_parallel_read();
        natpar_core::internal::parallel::for_each_range(self.len(), |hashes| {
            self.for_each_in(hashes, &f)
        });
    }

    #[cfg(feature = "rayon")]
    #[track_caller]
    pub(crate) fn refuse_parallel_read(&self) {
        self.refuse_parallel(Request::read());
    }

    #[cfg(feature = "rayon")]
    #[track_caller]
    pub(crate) fn refuse_parallel_write(&self) {
        self.refuse_parallel(Request::write());
    }

    /// A pool that waited for a key of the thread that waits for the pool would never be woken.
    #[cfg(feature = "rayon")]
    #[track_caller]
    fn refuse_parallel(&self, request: Request) {
        if let Some(site) = self.raw.own_hold_against(request.mode()) {
            panic!(
                "natpar: this parallel call could deadlock on the key that was locked at {site}"
            );
        }
    }

    #[track_caller]
    pub(crate) fn for_each_in(&self, hashes: RangeInclusive<u64>, mut f: impl FnMut(&K, &V)) {
        self.iter_in(hashes).for_each(|entry| f(entry.key(), &entry));
    }

    /// Removes the entries for which `keep` returns `false`. It may change the values as it goes.
    ///
    /// `keep` runs with that entry's key locked for writing, and may use the other keys. Each test and its removal
    /// are one atomic step, but the whole call is not. Removed entries are dropped a few dozen at a time.
    ///
    /// ```
    /// let lives = natpar_chained::ChainedMap::from([("cat", 9), ("mayfly", 1)]);
    /// lives.retain(|_, left| {
    ///     *left -= 1;
    ///     *left > 0
    /// });
    /// assert_eq!(Vec::from_iter(lives), [("cat", 8)]);
    /// ```
    #[track_caller]
    pub fn retain(&self, mut keep: impl FnMut(&K, &mut V) -> bool) {
        // SAFETY: the walk holds each entry as `Write`, and we hand back the hold that it gave.
        unsafe {
            let visit = |hold| {
                Some(hold).filter(|it: &Hold<'_, K, V>| !keep(it.key(), it.value().as_mut()))
            };
            Walk::new(0..=u64::MAX).finish(&self.raw, self.rehash(), Request::write(), visit);
        }
    }

    /// Removes every entry. This is not one atomic step: entries added meanwhile may stay. But it
    /// waits for the [`Entry`](super::Entry)s that other threads have open, and removes what they add.
    #[track_caller]
    pub fn clear(&self) {
        let mut drain = raw::Drain::new();
        while drain.step(&self.raw, Request::write()) {
            drain.removed.clear();
        }
        self.raw.finish_resize(self.rehash());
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
    #[track_caller]
    pub fn drain(&self) -> Drain<'_, K, V, S> {
        Drain { map: self, raw: raw::Drain::new(), request: Request::write() }
    }
}

/// The entries that [`ChainedMap::drain`] removes.
pub struct Drain<'a, K, V, S = DefaultHashBuilder> {
    map: &'a ChainedMap<K, V, S>,
    raw: raw::Drain<K, V>,
    request: Request,
}

impl<K, V, S> Iterator for Drain<'_, K, V, S> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        while self.raw.removed.is_empty() && self.raw.step(&self.map.raw, self.request) {}
        self.raw.removed.pop()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.raw.removed.len(), None)
    }
}

impl<K, V, S> FusedIterator for Drain<'_, K, V, S> {}

impl<K, V, S> Drop for Drain<'_, K, V, S> {
    fn drop(&mut self) {
        // The panic may be this iterator's own deadlock, and a second one would abort.
        if !std::thread::panicking() {
            self.for_each(drop);
        }
    }
}

impl<K, V, S> fmt::Debug for Drain<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Drain").finish_non_exhaustive()
    }
}

/// The entries of a [`ChainedMap`], by value.
pub struct IntoIter<K, V> {
    raw: RawTable<K, V>,
    position: usize,
    left: usize,
}

impl<K, V, S> IntoIterator for ChainedMap<K, V, S> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(self) -> IntoIter<K, V> {
        IntoIter { left: self.len(), raw: self.raw, position: 0 }
    }
}

impl<K, V> Iterator for IntoIter<K, V> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.raw.pop(&mut self.position).inspect(|_| self.left -= 1)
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
