//! A view of a [`CuckooMap`] that keeps one guard.

use std::borrow::Cow;
use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::ops::Deref;

use natpar_core::internal::impl_iterator;
use natpar_core::{Compute, DefaultHashBuilder, Equivalent, OccupiedError, Operation};
use natpar_reclaim::internal::{Guard, OwnedGuard, ViewGuard};

use super::CuckooMap;
use crate::entry::Boxed;
use crate::raw::Walk;

/// A [`CuckooMap`] under one guard, made by [`CuckooMap::pin`].
///
/// Its calls are those of the map, with plain references that last as long as the view; for the
/// rest it derefs to the map. It blocks nobody and sees other threads' writes. Like a
/// [`Ref`](crate::Ref), it delays the drop of everything removed while it lives.
///
/// `G` is the kind of guard. Leave it out, or write [`OwnedPinned`].
///
/// ```
/// let map = natpar_cuckoo::CuckooMap::new();
/// let pinned = map.pin();
/// pinned.insert("a", 1);
/// let old = pinned.get("a");
/// pinned.update("a", |n| n + 1);
/// assert_eq!((old, pinned.get("a")), (Some(&1), Some(&2)));
/// ```
pub struct Pinned<'m, K, V, S = DefaultHashBuilder, G = Guard<'m>> {
    map: &'m CuckooMap<K, V, S>,
    /// Made by the map's collector.
    guard: G,
}

/// A [`Pinned`] view that may cross an `.await`, made by [`CuckooMap::pin_owned`].
///
/// It is `Send` and `Sync` if the map is `Sync`, and so are its references and iterators.
pub type OwnedPinned<'m, K, V, S = DefaultHashBuilder> = Pinned<'m, K, V, S, OwnedGuard>;

impl<'m, K, V, S> Pinned<'m, K, V, S> {
    #[inline]
    pub(super) fn new(map: &'m CuckooMap<K, V, S>) -> Self {
        Self { map, guard: map.raw.collector().pin() }
    }
}

impl<'m, K, V, S> OwnedPinned<'m, K, V, S> {
    pub(super) fn new_owned(map: &'m CuckooMap<K, V, S>) -> Self {
        Self { map, guard: map.raw.collector().pin_owned() }
    }
}

impl<K, V, S, G: ViewGuard> Pinned<'_, K, V, S, G>
where
    K: Hash + Eq + Send + 'static,
    V: Send + 'static,
    S: BuildHasher,
{
    /// As [`CuckooMap::get`].
    #[inline]
    pub fn get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<&V> {
        self.map.raw.get(key, &self.guard(), |entry| self.value(entry))
    }

    /// As [`CuckooMap::get_key_value`].
    #[inline]
    pub fn get_key_value<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<(&K, &V)> {
        self.map.raw.get(key, &self.guard(), |entry| self.parts(entry))
    }

    /// As [`CuckooMap::get_batch`].
    pub fn get_batch<'k, Q: Hash + Equivalent<K> + ?Sized + 'k>(
        &self,
        keys: impl IntoIterator<Item = &'k Q>,
    ) -> impl Iterator<Item = Option<&V>> {
        self.map.raw.lookups(keys, |entry| self.value(entry))
    }

    /// As [`CuckooMap::insert`].
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<&V> {
        self.written(self.map.raw.insert(key, value, &self.guard())).map(|entry| self.value(entry))
    }

    /// As [`CuckooMap::try_insert`].
    ///
    /// # Errors
    ///
    /// If `key` is present.
    #[inline]
    pub fn try_insert(&self, key: K, value: V) -> Result<(), OccupiedError<K, V>> {
        let _collect = self.map.raw.collector().collect_on_return();
        self.map.raw.try_insert(key, value, &self.guard())
    }

    /// As [`CuckooMap::try_insert_with`].
    ///
    /// # Errors
    ///
    /// If `key` is present. The error is its value.
    #[inline]
    pub fn try_insert_with(&self, key: K, make: impl FnOnce() -> V) -> Result<&V, &V> {
        let tried = self.written(self.map.raw.try_insert_with(key, make, &self.guard()));
        tried.map(|new| self.value(new)).map_err(|found| self.value(found))
    }

    /// As [`CuckooMap::get_or_insert_with`].
    #[inline]
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> &V {
        self.value(self.written(self.map.raw.get_or_insert_with(key, make, &self.guard())))
    }

    /// As [`CuckooMap::update`].
    #[inline]
    pub fn update<Q>(&self, key: &Q, change: impl FnMut(&V) -> V) -> Option<&V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        K: Clone,
    {
        self.written(self.map.raw.update(key, change, &self.guard())).map(|entry| self.value(entry))
    }

    /// As [`CuckooMap::upsert`].
    #[inline]
    pub fn upsert(&self, key: K, make: impl FnMut(Option<&V>) -> V) -> &V {
        self.value(self.written(self.map.raw.upsert(key, make, &self.guard())))
    }

    /// As [`CuckooMap::remove`].
    #[inline]
    pub fn remove<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<&V> {
        self.remove_if(key, |_, _| true)
    }

    /// As [`CuckooMap::remove_entry`].
    #[inline]
    pub fn remove_entry<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<(&K, &V)> {
        let removed = self.map.raw.remove_if(key, |_, _, _| true, &self.guard());
        self.written(removed).map(|entry| self.parts(entry))
    }

    /// As [`CuckooMap::remove_if`].
    #[inline]
    pub fn remove_if<Q: Hash + Equivalent<K> + ?Sized>(
        &self,
        key: &Q,
        mut condition: impl FnMut(&K, &V) -> bool,
    ) -> Option<&V> {
        let removed =
            self.map.raw.remove_if(key, |_, key, value| condition(key, value), &self.guard());
        self.written(removed).map(|entry| self.value(entry))
    }

    /// As [`CuckooMap::compute`]. **`choose` may run more than once.**
    ///
    /// The references that it is given last as long as the view, so it may abort with one.
    #[inline]
    pub fn compute<'p, T>(
        &'p self,
        key: K,
        mut choose: impl FnMut(Option<(&'p K, &'p V)>) -> Operation<V, T>,
    ) -> Compute<&'p K, &'p V, T> {
        let choose = move |entry: Option<_>| choose(entry.map(|entry| self.parts(entry)));
        self.written(self.map.raw.compute(key, choose, &self.guard()))
            .present(|entry| self.parts(entry))
    }

    /// As [`CuckooMap::iter`].
    pub fn iter(&self) -> PinnedIter<'_, K, V, S> {
        PinnedIter(self.map.raw.iter())
    }

    /// As [`CuckooMap::keys`].
    pub fn keys(&self) -> PinnedKeys<'_, K, V, S> {
        PinnedKeys(self.iter())
    }

    /// As [`CuckooMap::values`].
    pub fn values(&self) -> PinnedValues<'_, K, V, S> {
        PinnedValues(self.iter())
    }

    /// The guard for one call.
    #[inline(always)]
    fn guard(&self) -> Cow<'_, Guard<'_>> {
        self.guard.for_call(self.map.raw.collector())
    }

    /// Passes on the result of a write, after that write's share of dropping removed entries.
    #[inline(always)]
    fn written<R>(&self, result: R) -> R {
        self.map.raw.collector().collect();
        result
    }

    /// `entry` comes from a call on the map that was made while this view was alive.
    #[inline(always)]
    fn parts(&self, entry: Boxed<K, V>) -> (&K, &V) {
        // SAFETY: the view's borrow of the map and its guard keep the entry live.
        unsafe { entry.borrow() }
    }

    /// `entry` is as for `parts`.
    #[inline(always)]
    fn value(&self, entry: Boxed<K, V>) -> &V {
        self.parts(entry).1
    }
}

impl<K, V, S, G> Deref for Pinned<'_, K, V, S, G> {
    type Target = CuckooMap<K, V, S>;

    fn deref(&self) -> &Self::Target {
        self.map
    }
}

impl<K, V, S, G> fmt::Debug for Pinned<'_, K, V, S, G>
where
    CuckooMap<K, V, S>: fmt::Debug,
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.map.fmt(f)
    }
}

/// The entries of a [`Pinned`] view, as references.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct PinnedIter<'p, K, V, S>(Walk<'p, Boxed<K, V>, S>);

impl_iterator! {
    PinnedIter['p, K, V, S] where []
        // SAFETY: the view is borrowed for `'p`, and its guard is older than the walk.
        => (&'p K, &'p V), |entry| unsafe { entry.borrow() }
}

/// The keys of a [`Pinned`] view, as references.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct PinnedKeys<'p, K, V, S>(PinnedIter<'p, K, V, S>);

impl_iterator!(PinnedKeys['p, K, V, S] where [] => &'p K, |(key, _)| key);

/// The values of a [`Pinned`] view, as references.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct PinnedValues<'p, K, V, S>(PinnedIter<'p, K, V, S>);

impl_iterator! {
    PinnedValues['p, K, V, S] where []
        => &'p V, |(_, value)| value
}

impl<'p, K, V, S, G: ViewGuard> IntoIterator for &'p Pinned<'_, K, V, S, G>
where
    K: Hash + Eq + Send + 'static,
    V: Send + 'static,
    S: BuildHasher,
{
    type Item = (&'p K, &'p V);
    type IntoIter = PinnedIter<'p, K, V, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
