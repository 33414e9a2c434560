//! A view of a [`SplitMap`] that keeps one guard.

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;
use std::ops::Deref;

use natpar_core::internal::impl_iterator;
use natpar_core::{DefaultHashBuilder, Equivalent, OccupiedError};
use natpar_list::internal::{Route, Walk};
use natpar_reclaim::internal::Guard;

use super::SplitMap;
use crate::table::{Entry, PrefetchingSpan};

/// A [`SplitMap`] under one guard, made by [`SplitMap::pin`].
///
/// Its calls are those of the map, with plain references that last as long as the view; for the
/// rest it derefs to the map. It blocks nobody and sees other threads' writes. Like a
/// [`Ref`](crate::Ref), it delays the drop of everything removed while it lives.
///
/// ```
/// let map = natpar_split::SplitMap::from([("x", 3), ("y", 4)]);
/// let pinned = map.pin();
/// let (x, y) = (pinned.remove("x"), pinned.get("y"));
/// assert_eq!((x, y), (Some(&3), Some(&4)));
/// assert!(pinned.iter().eq([(&"y", &4)]));
/// assert!(pinned.keys().eq([&"y"]) && pinned.values().eq([&4]));
/// ```
pub struct Pinned<'m, K, V, S = DefaultHashBuilder> {
    pub(super) map: &'m SplitMap<K, V, S>,
    pub(super) guard: Guard<'m>,
}

impl<K, V, S> Pinned<'_, K, V, S>
where
    K: Hash + Eq + Send + 'static,
    V: Send + 'static,
    S: BuildHasher,
{
    /// As [`SplitMap::get`].
    #[inline]
    pub fn get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<&V> {
        Some(&self.raw.get(key, &self.guard)?.value)
    }

    /// As [`SplitMap::get_batch`].
    pub fn get_batch<'k, Q: Hash + Equivalent<K> + ?Sized + 'k>(
        &self,
        keys: impl IntoIterator<Item = &'k Q>,
    ) -> impl Iterator<Item = Option<&V>> {
        let keys = self.raw.prefetched(keys.into_iter());
        keys.map(|(hash, key)| Some(&self.raw.get_hashed(hash, key, &self.guard)?.value))
    }

    /// As [`SplitMap::insert`].
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<&V> {
        Some(&self.written(self.raw.insert(Entry::allocate(key, value), &self.guard))?.value)
    }

    /// As [`SplitMap::try_insert`].
    ///
    /// # Errors
    ///
    /// If `key` is present.
    #[inline]
    pub fn try_insert(&self, key: K, value: V) -> Result<(), OccupiedError<K, V>> {
        let _collect = self.raw.collector.collect_on_return();
        self.raw.try_insert(key, value, &self.guard)
    }

    /// As [`SplitMap::get_or_insert_with`].
    #[inline]
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> &V {
        &self.written(self.raw.get_or_insert_with(key, make, &self.guard)).value
    }

    /// As [`SplitMap::update`].
    #[inline]
    pub fn update<Q>(&self, key: &Q, change: impl FnMut(&V) -> V) -> Option<&V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        K: Clone,
    {
        Some(&self.written(self.raw.update(key, change, &self.guard))?.value)
    }

    /// As [`SplitMap::upsert`].
    #[inline]
    pub fn upsert(&self, key: K, make: impl FnMut(Option<&V>) -> V) -> &V {
        &self.written(self.raw.upsert(key, make, &self.guard)).value
    }

    /// As [`SplitMap::remove`].
    #[inline]
    pub fn remove<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<&V> {
        self.remove_if(key, |_, _| true)
    }

    /// As [`SplitMap::remove_if`].
    #[inline]
    pub fn remove_if<Q: Hash + Equivalent<K> + ?Sized>(
        &self,
        key: &Q,
        condition: impl FnMut(&K, &V) -> bool,
    ) -> Option<&V> {
        Some(&self.written(self.raw.remove_if(key, condition, &self.guard))?.value)
    }

    /// Passes on the result of a write, after that write's share of dropping removed entries.
    #[inline(always)]
    fn written<R>(&self, result: R) -> R {
        self.raw.collector.collect();
        result
    }
}

impl<K, V, S> Pinned<'_, K, V, S> {
    /// As [`SplitMap::iter`].
    pub fn iter(&self) -> PinnedIter<'_, K, V, S> {
        let walk = self.raw.table.get().map(|table| table.span_to_walk().walk(&self.guard));
        PinnedIter(Entries { walk, map: PhantomData })
    }

    /// As [`SplitMap::keys`].
    pub fn keys(&self) -> PinnedKeys<'_, K, V, S> {
        PinnedKeys(self.iter())
    }

    /// As [`SplitMap::values`].
    pub fn values(&self) -> PinnedValues<'_, K, V, S> {
        PinnedValues(self.iter())
    }
}

impl<K, V, S> Deref for Pinned<'_, K, V, S> {
    type Target = SplitMap<K, V, S>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        self.map
    }
}

impl<K: fmt::Debug, V: fmt::Debug, S> fmt::Debug for Pinned<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

pub(crate) struct Entries<'p, K, V, S> {
    walk: Option<Walk<'p, Entry<K, V>, PrefetchingSpan<'p, K, V>>>,
    map: PhantomData<&'p S>,
}

impl<'p, K, V, S> Iterator for Entries<'p, K, V, S> {
    type Item = &'p Entry<K, V>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.walk.as_mut()?.next()
    }
}

/// The entries of a [`Pinned`] view, as references.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct PinnedIter<'p, K, V, S>(Entries<'p, K, V, S>);

impl_iterator! {
    PinnedIter['p, K, V, S] where []
        => (&'p K, &'p V), |entry| (&entry.key, &entry.value)
}

/// The keys of a [`Pinned`] view, as references.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct PinnedKeys<'p, K, V, S>(PinnedIter<'p, K, V, S>);

impl_iterator!(PinnedKeys['p, K, V, S] where [] => &'p K, |(key, _)| key);

/// The values of a [`Pinned`] view, as references.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct PinnedValues<'p, K, V, S>(PinnedIter<'p, K, V, S>);

impl_iterator!(PinnedValues['p, K, V, S] where [] => &'p V, |(_, value)| value);

impl<'p, K, V, S> IntoIterator for &'p Pinned<'_, K, V, S> {
    type Item = (&'p K, &'p V);
    type IntoIter = PinnedIter<'p, K, V, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
