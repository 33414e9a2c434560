//! A view of a [`SplitMap`] that keeps one guard.

use std::borrow::Cow;
use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr;

use natpar_core::internal::impl_iterator;
use natpar_core::{Compute, DefaultHashBuilder, Equivalent, OccupiedError, Operation};
use natpar_list::internal::Walk;
use natpar_reclaim::internal::{Guard, OwnedGuard, ViewGuard};

use super::SplitMap;
use crate::table::{Entry, PrefetchingSpan};

/// A [`SplitMap`] under one guard, made by [`SplitMap::pin`].
///
/// Its calls are those of the map, with plain references that last as long as the view; for the
/// rest it derefs to the map. It blocks nobody and sees other threads' writes. Like a
/// [`Ref`](crate::Ref), it delays the drop of everything removed while it lives.
///
/// `G` is the kind of guard. Leave it out, or write [`OwnedPinned`].
///
/// ```
/// let map = natpar_split::SplitMap::from([("x", 3), ("y", 4)]);
/// let pinned = map.pin();
/// let (x, y) = (pinned.remove("x"), pinned.get("y"));
/// assert_eq!((x, y), (Some(&3), Some(&4)));
/// assert!(pinned.iter().eq([(&"y", &4)]));
/// assert!(pinned.keys().eq([&"y"]) && pinned.values().eq([&4]));
/// ```
pub struct Pinned<'m, K, V, S = DefaultHashBuilder, G = Guard<'m>> {
    map: &'m SplitMap<K, V, S>,
    /// Made by the map's collector.
    guard: G,
}

/// A [`Pinned`] view that may cross an `.await`, made by [`SplitMap::pin_owned`].
///
/// It is `Send` and `Sync` if the map is `Sync`, and so are its references and iterators.
pub type OwnedPinned<'m, K, V, S = DefaultHashBuilder> = Pinned<'m, K, V, S, OwnedGuard>;

impl<'m, K, V, S> Pinned<'m, K, V, S> {
    #[inline]
    pub(super) fn new(map: &'m SplitMap<K, V, S>) -> Self {
        Self { map, guard: map.raw.collector.pin() }
    }
}

impl<'m, K, V, S> OwnedPinned<'m, K, V, S> {
    pub(super) fn new_owned(map: &'m SplitMap<K, V, S>) -> Self {
        Self { map, guard: map.raw.collector.pin_owned() }
    }
}

impl<K, V, S, G: ViewGuard> Pinned<'_, K, V, S, G>
where
    K: Hash + Eq + Send + 'static,
    V: Send + 'static,
    S: BuildHasher,
{
    /// As [`SplitMap::get`].
    #[inline]
    pub fn get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<&V> {
        Some(self.get_key_value(key)?.1)
    }

    /// As [`SplitMap::get_key_value`].
    #[inline]
    pub fn get_key_value<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<(&K, &V)> {
        Some(self.parts(self.raw.get(key, &self.guard())?))
    }

    /// As [`SplitMap::get_batch`].
    pub fn get_batch<'k, Q: Hash + Equivalent<K> + ?Sized + 'k>(
        &self,
        keys: impl IntoIterator<Item = &'k Q>,
    ) -> impl Iterator<Item = Option<&V>> {
        let keys = self.raw.prefetched(keys.into_iter());
        keys.map(|(hash, key)| Some(self.value(self.raw.get_hashed(hash, key, &self.guard())?)))
    }

    /// As [`SplitMap::insert`].
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<&V> {
        Some(self.value(self.written(self.raw.insert(Entry::allocate(key, value), &self.guard()))?))
    }

    /// As [`SplitMap::try_insert`].
    ///
    /// # Errors
    ///
    /// If `key` is present.
    #[inline]
    pub fn try_insert(&self, key: K, value: V) -> Result<(), OccupiedError<K, V>> {
        let _collect = self.raw.collector.collect_on_return();
        self.raw.try_insert(key, value, &self.guard())
    }

    /// As [`SplitMap::try_insert_with`].
    ///
    /// # Errors
    ///
    /// If `key` is present. The error is its value.
    #[inline]
    pub fn try_insert_with(&self, key: K, make: impl FnOnce() -> V) -> Result<&V, &V> {
        let guard = self.guard();
        let tried = self.written(self.raw.try_insert_with(key, make, &guard));
        tried.map(|new| self.value(new)).map_err(|found| self.value(found))
    }

    /// As [`SplitMap::get_or_insert_with`].
    #[inline]
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> &V {
        self.value(self.written(self.raw.get_or_insert_with(key, make, &self.guard())))
    }

    /// As [`SplitMap::update`].
    #[inline]
    pub fn update<Q>(&self, key: &Q, change: impl FnMut(&V) -> V) -> Option<&V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        K: Clone,
    {
        Some(self.value(self.written(self.raw.update(key, change, &self.guard()))?))
    }

    /// As [`SplitMap::upsert`].
    #[inline]
    pub fn upsert(&self, key: K, make: impl FnMut(Option<&V>) -> V) -> &V {
        self.value(self.written(self.raw.upsert(key, make, &self.guard())))
    }

    /// As [`SplitMap::remove`].
    #[inline]
    pub fn remove<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<&V> {
        self.remove_if(key, |_, _| true)
    }

    /// As [`SplitMap::remove_entry`].
    #[inline]
    pub fn remove_entry<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<(&K, &V)> {
        Some(self.parts(self.written(self.raw.remove_if(key, |_, _| true, &self.guard()))?))
    }

    /// As [`SplitMap::remove_if`].
    #[inline]
    pub fn remove_if<Q: Hash + Equivalent<K> + ?Sized>(
        &self,
        key: &Q,
        condition: impl FnMut(&K, &V) -> bool,
    ) -> Option<&V> {
        Some(self.value(self.written(self.raw.remove_if(key, condition, &self.guard()))?))
    }

    /// As [`SplitMap::compute`]. **`choose` may run more than once.**
    ///
    /// The references that it is given last as long as the view, so it may abort with one.
    #[inline]
    pub fn compute<'p, T>(
        &'p self,
        key: K,
        mut choose: impl FnMut(Option<(&'p K, &'p V)>) -> Operation<V, T>,
    ) -> Compute<&'p K, &'p V, T> {
        let choose = move |entry: Option<&_>| choose(entry.map(|entry| self.parts(entry)));
        self.written(self.raw.compute(key, choose, &self.guard()))
            .present(|entry| self.parts(entry))
    }

    /// The guard for one call.
    #[inline(always)]
    fn guard(&self) -> Cow<'_, Guard<'_>> {
        self.guard.for_call(&self.raw.collector)
    }

    /// Passes on the result of a write, after that write's share of dropping removed entries.
    #[inline(always)]
    fn written<R>(&self, result: R) -> R {
        self.raw.collector.collect();
        result
    }

    /// `entry` comes from a call on the map that was made while this view was alive.
    #[inline(always)]
    fn parts<'p>(&'p self, entry: &Entry<K, V>) -> (&'p K, &'p V) {
        // SAFETY: the view's borrow of the map and its guard keep the entry alive, even after the
        // guard of that call has gone.
        unsafe { &*ptr::from_ref(entry) }.parts()
    }

    /// `entry` is as for `parts`.
    #[inline(always)]
    fn value<'p>(&'p self, entry: &Entry<K, V>) -> &'p V {
        self.parts(entry).1
    }
}

impl<K, V, S, G: ViewGuard> Pinned<'_, K, V, S, G> {
    /// As [`SplitMap::iter`].
    pub fn iter(&self) -> PinnedIter<'_, K, V, S> {
        let route = self.raw.table.get().map(|table| table.span_to_walk());
        // SAFETY: the view's guard is of this map, and the walk borrows the view.
        let walk = route.map(|route| unsafe { Walk::under_outer_guard(route) });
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

impl<K, V, S, G> Deref for Pinned<'_, K, V, S, G> {
    type Target = SplitMap<K, V, S>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        self.map
    }
}

impl<K: fmt::Debug, V: fmt::Debug, S, G: ViewGuard> fmt::Debug for Pinned<'_, K, V, S, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

pub(crate) struct Entries<'p, K, V, S> {
    walk: Option<Walk<'p, Entry<K, V>, PrefetchingSpan<'p, K, V>>>,
    map: PhantomData<&'p S>,
}

// SAFETY: a walk only reads the map, as any thread may that shares it. The guard that keeps its
// nodes alive is the borrowed view's, and does so for every thread.
unsafe impl<K, V, S> Send for Entries<'_, K, V, S> where SplitMap<K, V, S>: Sync {}
// SAFETY: a shared reference gives access to nothing.
unsafe impl<K, V, S> Sync for Entries<'_, K, V, S> where SplitMap<K, V, S>: Sync {}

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
        => (&'p K, &'p V), Entry::parts
}

/// The keys of a [`Pinned`] view, as references.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct PinnedKeys<'p, K, V, S>(PinnedIter<'p, K, V, S>);

impl_iterator!(PinnedKeys['p, K, V, S] where [] => &'p K, |(key, _)| key);

/// The values of a [`Pinned`] view, as references.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct PinnedValues<'p, K, V, S>(PinnedIter<'p, K, V, S>);

impl_iterator!(PinnedValues['p, K, V, S] where [] => &'p V, |(_, value)| value);

impl<'p, K, V, S, G: ViewGuard> IntoIterator for &'p Pinned<'_, K, V, S, G> {
    type Item = (&'p K, &'p V);
    type IntoIter = PinnedIter<'p, K, V, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
