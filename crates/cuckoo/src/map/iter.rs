//! The iterators of a [`CuckooMap`].

use std::hash::{BuildHasher, Hash};

use natpar_core::internal::impl_iterator;
use natpar_reclaim::Ref;
use natpar_reclaim::internal::{Pin, key_ref};

use super::{CuckooMap, handle};
use crate::entry::Boxed;
use crate::raw::{RawIntoIter, Walk};

impl<K: Hash, V, S: BuildHasher> CuckooMap<K, V, S> {
    /// Walks the entries, in no particular order, blocking nobody.
    ///
    /// It yields each key at most once, and every key that is present throughout, whatever is
    /// written meanwhile. The iterator holds a guard, as a [`Ref`] does.
    ///
    /// ```
    /// let stock = natpar_cuckoo::CuckooMap::from([("pears", 3), ("plums", 5)]);
    /// for entry in stock.iter().filter(|entry| **entry < 4) {
    ///     stock.remove(entry.key());
    /// }
    /// assert_eq!(stock.len(), 1);
    /// ```
    pub fn iter(&self) -> Iter<'_, K, V, S> {
        Iter(Handles { pin: self.raw.pin().into_pin(), walk: self.raw.iter() })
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

pub(crate) struct Handles<'m, K, V, S> {
    pin: Pin,
    walk: Walk<'m, Boxed<K, V>, S>,
}

impl<'m, K, V, S> Iterator for Handles<'m, K, V, S> {
    type Item = Ref<'m, K, V>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        // SAFETY: the pin is older than the walk.
        self.walk.next().map(|entry| unsafe { handle(entry, self.pin.clone()) })
    }
}

/// The entries of a [`CuckooMap`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Iter<'m, K, V, S>(Handles<'m, K, V, S>);

impl_iterator! {
    Iter['m, K, V, S] where []
        => Ref<'m, K, V>, std::convert::identity
}

/// The keys of a [`CuckooMap`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Keys<'m, K, V, S>(Iter<'m, K, V, S>);

impl_iterator!(Keys['m, K, V, S] where [] => Ref<'m, K>, key_ref);

/// The values of a [`CuckooMap`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Values<'m, K, V, S>(Iter<'m, K, V, S>);

impl_iterator! {
    Values['m, K, V, S] where []
        => Ref<'m, K, V>, std::convert::identity
}

/// The entries of a [`CuckooMap`] that has been consumed.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<K, V>(RawIntoIter<Boxed<K, V>>);

impl_iterator!(IntoIter[K, V] where [] => (K, V), std::convert::identity);

impl<K, V> ExactSizeIterator for IntoIter<K, V> {}

impl<K, V, S> IntoIterator for CuckooMap<K, V, S> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(mut self) -> Self::IntoIter {
        IntoIter(self.raw.take_entries())
    }
}

impl<'m, K: Hash, V, S: BuildHasher> IntoIterator for &'m CuckooMap<K, V, S> {
    type Item = Ref<'m, K, V>;
    type IntoIter = Iter<'m, K, V, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
