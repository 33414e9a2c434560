//! The iterators of an [`OrderedMap`].

use std::convert::identity;
use std::ops::RangeBounds;
use std::{mem, vec};

use natpar_core::Comparable;
use natpar_core::internal::impl_iterator;
use natpar_reclaim::Ref;
use natpar_reclaim::internal::{Pin, key_ref};

use super::{OrderedMap, handle};
use crate::tree::{Entry, Scan};

impl<K: Ord, V> OrderedMap<K, V> {
    /// Iterates in the order of the keys, from either end, and blocks nobody.
    ///
    /// Whatever is written meanwhile, the keys come in strict order, and each key that is present
    /// throughout comes exactly once. It is no snapshot: an entry that is added or removed after
    /// this call may or may not be seen. The iterator holds a guard, as a [`Ref`] does.
    ///
    /// ```
    /// let floors = natpar_ordered::OrderedMap::from([(4, "lab"), (0, "lobby"), (9, "roof")]);
    /// assert!(floors.iter().rev().map(|floor| *floor).eq(["roof", "lab", "lobby"]));
    /// ```
    #[inline]
    pub fn iter(&self) -> Iter<'_, K, V> {
        let guard = self.tree.collector.pin();
        // SAFETY: only the lifetime changes. The guard's pin stays beside the scan, and a copy of it
        // beside each entry that the scan yields.
        let scan =
            unsafe { mem::transmute::<Scan<'_, K, V>, Scan<'_, K, V>>(self.tree.scan(&guard)) };
        Iter(Handles { scan, pin: guard.into_pin() })
    }

    /// Iterates as [`iter`](Self::iter) does, over the keys within `range`.
    ///
    /// # Panics
    ///
    /// If the range starts after its end, or if both ends are the same key and exclude it.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::ops::Bound::{Excluded, Included};
    ///
    /// let floors = natpar_ordered::OrderedMap::from([(0, "lobby"), (4, "lab"), (9, "roof")]);
    /// assert!(floors.range(1..).map(|floor| *floor).eq(["lab", "roof"]));
    ///
    /// // As in std, a range of `str` is a pair of bounds.
    /// let words = natpar_ordered::OrderedMap::from([("elm".to_owned(), 1), ("fir".to_owned(), 2)]);
    /// assert_eq!(words.range::<str, _>((Included("e"), Excluded("f"))).count(), 1);
    /// ```
    #[inline]
    #[track_caller]
    pub fn range<Q, R>(&self, range: R) -> Iter<'_, K, V>
    where
        Q: Ord + Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        let mut iter = self.iter();
        iter.0.scan.limit(range);
        iter
    }

    /// Iterates over the keys, as [`iter`](Self::iter) does.
    pub fn keys(&self) -> Keys<'_, K, V> {
        Keys(self.iter())
    }

    /// Iterates over the values in the order of their keys, as [`iter`](Self::iter) does.
    pub fn values(&self) -> Values<'_, K, V> {
        Values(self.iter())
    }
}

struct Handles<'m, K, V> {
    scan: Scan<'m, K, V>,
    /// The one under which the scan began.
    pin: Pin,
}

impl<'m, K: Ord, V> Iterator for Handles<'m, K, V> {
    type Item = Ref<'m, K, V>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        // SAFETY: the scan found it in the map under our pin.
        self.scan.next().map(|entry| unsafe { handle(entry, self.pin.clone()) })
    }
}

impl<K: Ord, V> DoubleEndedIterator for Handles<'_, K, V> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        // SAFETY: the scan found it in the map under our pin.
        self.scan.next_back().map(|entry| unsafe { handle(entry, self.pin.clone()) })
    }
}

/// The entries of an [`OrderedMap`], or of a range of one.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Iter<'m, K, V>(Handles<'m, K, V>);

impl_iterator!(double_ended Iter['m, K, V] where [K: Ord] => Ref<'m, K, V>, identity);

/// The keys of an [`OrderedMap`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Keys<'m, K, V>(Iter<'m, K, V>);

impl_iterator!(double_ended Keys['m, K, V] where [K: Ord] => Ref<'m, K>, key_ref);

/// The values of an [`OrderedMap`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Values<'m, K, V>(Iter<'m, K, V>);

impl_iterator!(double_ended Values['m, K, V] where [K: Ord] => Ref<'m, K, V>, identity);

/// The entries of an [`OrderedMap`] that has been consumed, in order.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<K, V>(vec::IntoIter<Box<Entry<K, V>>>);

impl_iterator!(double_ended IntoIter[K, V] where [] => (K, V), |entry| (entry.key, entry.value));

impl<K, V> ExactSizeIterator for IntoIter<K, V> {}

impl<K, V> IntoIterator for OrderedMap<K, V> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(mut self) -> Self::IntoIter {
        IntoIter(self.tree.take_entries().into_iter())
    }
}

impl<'m, K: Ord, V> IntoIterator for &'m OrderedMap<K, V> {
    type Item = Ref<'m, K, V>;
    type IntoIter = Iter<'m, K, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
