//! The iterators of a [`SplitMap`].

use std::convert::identity;
use std::marker::PhantomData;

use natpar_core::internal::impl_iterator;
use natpar_list::internal::Handles;
use natpar_reclaim::Ref;
use natpar_reclaim::internal::key_ref;

use super::SplitMap;
use crate::table::{Entry, PrefetchingSpan, Table};

impl<K, V, S> SplitMap<K, V, S> {
    /// Walks the entries, in no particular order, blocking nobody.
    ///
    /// It yields each key at most once, and every key that is present throughout, whatever is
    /// written meanwhile. The iterator holds a guard, as a [`Ref`] does.
    ///
    /// ```
    /// let stock = natpar_split::SplitMap::from([("pears", 3), ("plums", 5)]);
    /// for entry in stock.iter().filter(|entry| **entry < 4) {
    ///     stock.remove(entry.key());
    /// }
    /// assert_eq!(stock.len(), 1);
    /// ```
    pub fn iter(&self) -> Iter<'_, K, V, S> {
        let handles = self
            .raw
            .table
            .get()
            .map(|table| Handles::new(table.span_to_walk(), self.raw.collector.pin()));
        Iter(Entries { handles, map: PhantomData })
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

pub(crate) struct Entries<'m, K, V, S> {
    handles: Option<Handles<'m, Entry<K, V>, PrefetchingSpan<'m, K, V>>>,
    map: PhantomData<&'m S>,
}

impl<'m, K, V, S> Iterator for Entries<'m, K, V, S> {
    type Item = Ref<'m, K, V>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.handles.as_mut()?.next(|entry| (&entry.key, &entry.value))
    }
}

/// The entries of a [`SplitMap`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Iter<'m, K, V, S>(Entries<'m, K, V, S>);

impl_iterator!(Iter['m, K, V, S] where [] => Ref<'m, K, V>, identity);

/// The keys of a [`SplitMap`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Keys<'m, K, V, S>(Iter<'m, K, V, S>);

impl_iterator!(Keys['m, K, V, S] where [] => Ref<'m, K>, key_ref);

/// The values of a [`SplitMap`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Values<'m, K, V, S>(Iter<'m, K, V, S>);

impl_iterator!(Values['m, K, V, S] where [] => Ref<'m, K, V>, identity);

/// What a consumed map leaves.
pub(crate) struct RawIntoIter<K, V> {
    table: Option<Box<Table<K, V>>>,
    len: usize,
}

impl<K, V> Iterator for RawIntoIter<K, V> {
    type Item = Entry<K, V>;

    fn next(&mut self) -> Option<Entry<K, V>> {
        self.table.as_mut()?.pop().map(|entry| entry.into_item()).inspect(|_| self.len -= 1)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.len, Some(self.len))
    }
}

/// The entries of a [`SplitMap`] that has been consumed.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<K, V>(RawIntoIter<K, V>);

impl_iterator!(IntoIter[K, V] where [] => (K, V), |entry| (entry.key, entry.value));

impl<K, V> ExactSizeIterator for IntoIter<K, V> {}

impl<K, V, S> IntoIterator for SplitMap<K, V, S> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(mut self) -> Self::IntoIter {
        let entries = RawIntoIter { len: self.len(), table: self.raw.table.take() };
        // The hasher drops first: a panic there would leak a value that was already returned.
        drop(self);
        IntoIter(entries)
    }
}

impl<'m, K, V, S> IntoIterator for &'m SplitMap<K, V, S> {
    type Item = Ref<'m, K, V>;
    type IntoIter = Iter<'m, K, V, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
