//! The iterators of an [`InlineCuckooMap`].

use std::hash::{BuildHasher, Hash};

use natpar_core::internal::impl_iterator;

use super::InlineCuckooMap;
use crate::entry::{Inline, Plain};
use crate::raw::{RawIntoIter, Walk};

impl<K: Plain + Hash, V: Plain, S: BuildHasher> InlineCuckooMap<K, V, S> {
    /// Walks copies of the entries, in no particular order, blocking nobody.
    ///
    /// It yields each key at most once, and every key that is present throughout, whatever is
    /// written meanwhile. The iterator holds no memory back, however long it is kept.
    ///
    /// ```
    /// let hits = natpar_cuckoo::InlineCuckooMap::from([(80, 3), (443, 5)]);
    /// for (port, count) in hits.iter() {
    ///     hits.insert(port, 2 * count);
    /// }
    /// assert_eq!(hits.get(&80), Some(6));
    /// ```
    pub fn iter(&self) -> Iter<'_, K, V, S> {
        Iter(self.raw.iter())
    }

    /// Walks the keys, as [`iter`](Self::iter) does.
    pub fn keys(&self) -> Keys<'_, K, V, S> {
        Keys(self.iter())
    }

    /// Walks the values, as [`iter`](Self::iter) does.
    pub fn values(&self) -> Values<'_, K, V, S> {
        Values(self.iter())
    }
}

/// The entries of an [`InlineCuckooMap`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Iter<'m, K: Plain, V: Plain, S>(Walk<'m, Inline<K, V>, S>);

impl_iterator! {
    Iter['m, K, V, S] where [K: Plain, V: Plain]
        => (K, V), |entry| (entry.key, entry.value)
}

/// The keys of an [`InlineCuckooMap`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Keys<'m, K: Plain, V: Plain, S>(Iter<'m, K, V, S>);

impl_iterator! {
    Keys['m, K, V, S] where [K: Plain, V: Plain]
        => K, |(key, _)| key
}

/// The values of an [`InlineCuckooMap`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Values<'m, K: Plain, V: Plain, S>(Iter<'m, K, V, S>);

impl_iterator! {
    Values['m, K, V, S] where [K: Plain, V: Plain]
        => V, |(_, value)| value
}

/// The entries of an [`InlineCuckooMap`] that has been consumed.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<K: Plain, V: Plain>(RawIntoIter<Inline<K, V>>);

impl_iterator!(IntoIter[K, V] where [K: Plain, V: Plain] => (K, V), std::convert::identity);

impl<K: Plain, V: Plain> ExactSizeIterator for IntoIter<K, V> {}

impl<K: Plain, V: Plain, S> IntoIterator for InlineCuckooMap<K, V, S> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(mut self) -> Self::IntoIter {
        IntoIter(self.raw.take_entries())
    }
}

impl<'m, K: Plain + Hash, V: Plain, S: BuildHasher> IntoIterator for &'m InlineCuckooMap<K, V, S> {
    type Item = (K, V);
    type IntoIter = Iter<'m, K, V, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
