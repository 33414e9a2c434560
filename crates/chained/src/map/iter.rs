//! The iterators that lend entries, each under its own guard.

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::iter::FusedIterator;
use std::ops::RangeInclusive;

use natpar_core::DefaultHashBuilder;

use super::{ChainedMap, ReadGuard, WriteGuard};
use crate::key_lock::Request;
use crate::raw::Walk;

impl<K: Hash + Eq, V, S: BuildHasher> ChainedMap<K, V, S> {
    /// Yields the entries in no particular order, and exactly once each key that is present
    /// throughout, even if the table is resized meanwhile.
    ///
    /// The iterator locks nothing itself. Each guard locks its own key, for as long as it is kept.
    /// `for_each`, `fold` and what is built on them are about twice as fast as a `for` loop.
    ///
    /// ```
    /// let stock = natpar_chained::ChainedMap::from([("pears", 3), ("plums", 5)]);
    /// let most = stock.iter().max_by_key(|entry| **entry).unwrap();
    /// assert_eq!(most.pair(), (&"plums", &5));
    /// ```
    #[track_caller]
    pub fn iter(&self) -> Iter<'_, K, V, S> {
        Iter { map: self, walk: Walk::around(&self.raw), request: Request::read() }
    }

    /// As [`iter`](Self::iter), with guards that can change the values.
    ///
    /// ```
    /// let stock = natpar_chained::ChainedMap::from([("pears", 3), ("plums", 5)]);
    /// stock.iter_mut().for_each(|mut count| *count *= 2);
    /// assert_eq!(stock.get_cloned("plums"), Some(10));
    /// ```
    #[track_caller]
    pub fn iter_mut(&self) -> IterMut<'_, K, V, S> {
        IterMut { map: self, walk: Walk::around(&self.raw), request: Request::write() }
    }

    #[track_caller]
    pub(crate) fn iter_in(&self, hashes: RangeInclusive<u64>) -> Iter<'_, K, V, S> {
        Iter { map: self, walk: Walk::new(hashes), request: Request::read() }
    }

    #[track_caller]
    pub(crate) fn iter_mut_in(&self, hashes: RangeInclusive<u64>) -> IterMut<'_, K, V, S> {
        IterMut { map: self, walk: Walk::new(hashes), request: Request::write() }
    }
}

/// The iterator of [`ChainedMap::iter`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Iter<'a, K, V, S = DefaultHashBuilder> {
    map: &'a ChainedMap<K, V, S>,
    walk: Walk,
    request: Request,
}

impl<'a, K: Hash + Eq, V, S: BuildHasher> Iterator for Iter<'a, K, V, S> {
    type Item = ReadGuard<'a, K, V>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let hold = self.walk.next(&self.map.raw, self.map.rehash(), self.request)?;
        // SAFETY: a reader is admitted only to an entry that has its value.
        Some(unsafe { ReadGuard::new(hold) })
    }

    #[inline]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(self, init: B, mut f: F) -> B {
        // SAFETY: as in `next`.
        let add = |sum, hold| f(sum, unsafe { ReadGuard::new(hold) });
        self.walk.fold(&self.map.raw, self.map.rehash(), self.request, init, add)
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> FusedIterator for Iter<'_, K, V, S> {}

impl<K, V, S> Clone for Iter<'_, K, V, S> {
    fn clone(&self) -> Self {
        Self { walk: self.walk.clone(), ..*self }
    }
}

impl<K, V, S> fmt::Debug for Iter<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}

impl<'a, K: Hash + Eq, V, S: BuildHasher> IntoIterator for &'a ChainedMap<K, V, S> {
    type Item = ReadGuard<'a, K, V>;
    type IntoIter = Iter<'a, K, V, S>;

    #[track_caller]
    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

/// The iterator of [`ChainedMap::iter_mut`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IterMut<'a, K, V, S = DefaultHashBuilder> {
    map: &'a ChainedMap<K, V, S>,
    walk: Walk,
    request: Request,
}

impl<'a, K: Hash + Eq, V, S: BuildHasher> Iterator for IterMut<'a, K, V, S> {
    type Item = WriteGuard<'a, K, V>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let hold = self.walk.next(&self.map.raw, self.map.rehash(), self.request)?;
        // SAFETY: the request is for `Write`.
        Some(unsafe { WriteGuard::new(hold) })
    }

    #[inline]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(self, init: B, mut f: F) -> B {
        // SAFETY: as in `next`.
        let add = |sum, hold| f(sum, unsafe { WriteGuard::new(hold) });
        self.walk.fold(&self.map.raw, self.map.rehash(), self.request, init, add)
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> FusedIterator for IterMut<'_, K, V, S> {}

impl<K, V, S> fmt::Debug for IterMut<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IterMut").finish_non_exhaustive()
    }
}
