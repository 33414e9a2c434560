//! The iterators of an [`InlineCuckooMap`].

use std::hash::{BuildHasher, Hash};

use natpar_core::internal::wrap_iterator;

use super::InlineCuckooMap;
use crate::entry::{Inline, Plain};
use crate::raw::{Remains, Walk};

impl<K: Plain + Hash, V: Plain, S: BuildHasher> InlineCuckooMap<K, V, S> {
    /// Walks copies of the entries, in no particular order, blocking nobody.
    ///
    /// It yields each key at most once, and every key that is present throughout, whatever is
    /// written meanwhile. The iterator holds no memory back, however long it is kept.
    pub fn iter(&self) -> Iter<'_, K, V, S> {
        Iter(self.raw.walk(0..=u64::MAX))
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

wrap_iterator! {
    /// The entries of an [`InlineCuckooMap`].
    pub struct Iter['m, K, V, S](Walk<'m, Inline<K, V>, S>) where [K: Plain + Hash, V: Plain, S: BuildHasher]
        => (K, V), |entry| (entry.key, entry.value)
}

wrap_iterator! {
    /// The keys of an [`InlineCuckooMap`].
    pub struct Keys['m, K, V, S](Iter<'m, K, V, S>) where [K: Plain + Hash, V: Plain, S: BuildHasher]
        => K, |(key, _)| key
}

wrap_iterator! {
    /// The values of an [`InlineCuckooMap`].
    pub struct Values['m, K, V, S](Iter<'m, K, V, S>) where [K: Plain + Hash, V: Plain, S: BuildHasher]
        => V, |(_, value)| value
}

wrap_iterator! {
    /// The entries of an [`InlineCuckooMap`] that has been consumed.
    pub struct IntoIter[K, V](Remains<Inline<K, V>>) where [K: Plain, V: Plain] => (K, V), std::convert::identity
}

impl<K: Plain, V: Plain> ExactSizeIterator for IntoIter<K, V> {}

impl<K: Plain, V: Plain, S> IntoIterator for InlineCuckooMap<K, V, S> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(mut self) -> Self::IntoIter {
        IntoIter(self.raw.take_remains())
    }
}

impl<'m, K: Plain + Hash, V: Plain, S: BuildHasher> IntoIterator for &'m InlineCuckooMap<K, V, S> {
    type Item = (K, V);
    type IntoIter = Iter<'m, K, V, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
