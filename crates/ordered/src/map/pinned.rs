//! A view of an [`OrderedMap`] that keeps one guard.

use std::ops::{Bound, Deref, RangeBounds};
use std::{fmt, ptr};

use natpar_core::internal::impl_iterator;
use natpar_core::{Comparable, Compute, Operation};
use natpar_reclaim::internal::{Guard, OwnedGuard, ViewGuard};

use super::OrderedMap;
use crate::tree::{Entry, Scan, Side, Tree};

/// An [`OrderedMap`] under one guard, made by [`OrderedMap::pin`].
///
/// It has the map's calls, with references that last as long as the view, and derefs to the map for
/// the rest. It blocks nobody and sees other threads' writes. Nothing that is removed while it
/// lives can be freed, outgrown nodes included, so do not keep one through millions of writes.
///
/// `G` is the kind of guard. Leave it out, or write [`OwnedPinned`].
///
/// ```
/// let jobs = natpar_ordered::OrderedMap::from([(1, "page"), (2, "sweep"), (3, "nap")]);
/// let view = jobs.pin();
/// let (_, urgent) = view.pop_first().unwrap();
/// assert!(view.values().eq([&"sweep", &"nap"]));
/// assert_eq!(*urgent, "page");
/// ```
pub struct Pinned<'m, K, V, G = Guard<'m>> {
    pub(super) map: &'m OrderedMap<K, V>,
    /// Of the map's collector.
    pub(super) guard: G,
}

/// A [`Pinned`] view that may cross an `.await`, made by [`OrderedMap::pin_owned`].
///
/// It is `Send` and `Sync` if the map is `Sync`, and so are its references and iterators.
pub type OwnedPinned<'m, K, V> = Pinned<'m, K, V, OwnedGuard>;

impl<K: Ord + Send + 'static, V: Send + 'static, G: ViewGuard> Pinned<'_, K, V, G> {
    /// As [`OrderedMap::get`].
    #[inline]
    pub fn get<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<&V> {
        self.get_key_value(key).map(value)
    }

    /// As [`OrderedMap::get_key_value`].
    #[inline]
    pub fn get_key_value<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<(&K, &V)> {
        self.read(|tree, guard| tree.get(key, guard))
    }

    /// As [`OrderedMap::get_batch`].
    pub fn get_batch<'k, Q: Comparable<K> + ?Sized + 'k>(
        &self,
        keys: impl IntoIterator<Item = &'k Q>,
    ) -> impl Iterator<Item = Option<&V>> {
        keys.into_iter().map(|key| self.get(key))
    }

    /// As [`OrderedMap::first`].
    pub fn first(&self) -> Option<(&K, &V)> {
        self.lower_bound(Bound::<&K>::Unbounded)
    }

    /// As [`OrderedMap::last`].
    pub fn last(&self) -> Option<(&K, &V)> {
        self.upper_bound(Bound::<&K>::Unbounded)
    }

    /// As [`OrderedMap::lower_bound`].
    pub fn lower_bound<Q: Comparable<K> + ?Sized>(&self, bound: Bound<&Q>) -> Option<(&K, &V)> {
        self.read(|tree, guard| tree.lower_bound(bound, guard))
    }

    /// As [`OrderedMap::upper_bound`].
    pub fn upper_bound<Q: Comparable<K> + ?Sized>(&self, bound: Bound<&Q>) -> Option<(&K, &V)> {
        self.read(|tree, guard| tree.upper_bound(bound, guard))
    }

    /// As [`OrderedMap::pop_first`].
    pub fn pop_first(&self) -> Option<(&K, &V)> {
        self.write(|tree, guard| tree.pop(Side::First, guard))
    }

    /// As [`OrderedMap::pop_last`].
    pub fn pop_last(&self) -> Option<(&K, &V)> {
        self.write(|tree, guard| tree.pop(Side::Last, guard))
    }

    /// As [`OrderedMap::insert`].
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<&V> {
        let entry = Box::new(Entry { key, value });
        self.write(|tree, guard| tree.insert(entry, guard)).map(self::value)
    }

    /// As [`OrderedMap::try_insert_with`].
    ///
    /// # Errors
    ///
    /// Returns the key's value if it has one.
    #[inline]
    pub fn try_insert_with(&self, key: K, make: impl FnOnce() -> V) -> Result<&V, &V> {
        let _collect = self.tree.collector.collect_on_return();
        let guard = self.guard.for_call(&self.tree.collector);
        // SAFETY: either entry was in the tree during this call.
        let lend = |entry| value(unsafe { self.lend(entry) });
        self.tree.try_insert_with(key, make, &guard).map(lend).map_err(lend)
    }

    /// As [`OrderedMap::get_or_insert_with`].
    #[inline]
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> &V {
        self.try_insert_with(key, make).unwrap_or_else(|resident| resident)
    }

    /// As [`OrderedMap::update`].
    #[inline]
    pub fn update<Q: Comparable<K> + ?Sized>(
        &self,
        key: &Q,
        change: impl FnMut(&V) -> V,
    ) -> Option<&V>
    where
        K: Clone,
    {
        self.write(|tree, guard| tree.update(key, change, guard)).map(value)
    }

    /// As [`OrderedMap::upsert`].
    #[inline]
    pub fn upsert(&self, key: K, make: impl FnMut(Option<&V>) -> V) -> &V {
        value(self.write(|tree, guard| Some(tree.upsert(key, make, guard))).expect("it is `Some`"))
    }

    /// As [`OrderedMap::remove`].
    #[inline]
    pub fn remove<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<&V> {
        self.remove_entry(key).map(value)
    }

    /// As [`OrderedMap::remove_entry`].
    #[inline]
    pub fn remove_entry<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<(&K, &V)> {
        self.write(|tree, guard| tree.remove(key, guard))
    }

    /// As [`OrderedMap::remove_if`].
    #[inline]
    pub fn remove_if<Q: Comparable<K> + ?Sized>(
        &self,
        key: &Q,
        mut condition: impl FnMut(&K, &V) -> bool,
    ) -> Option<&V> {
        let holds = |entry: &Entry<K, V>| condition(&entry.key, &entry.value);
        self.write(|tree, guard| tree.remove_if(key, holds, guard)).map(value)
    }

    /// As [`OrderedMap::compute`]. **`choose` may run more than once.**
    ///
    /// What it is shown lasts as long as the view, so it may abort with a reference.
    #[inline]
    pub fn compute<'p, T>(
        &'p self,
        key: K,
        mut choose: impl FnMut(Option<(&'p K, &'p V)>) -> Operation<V, T>,
    ) -> Compute<&'p K, &'p V, T> {
        let _collect = self.tree.collector.collect_on_return();
        let guard = self.guard.for_call(&self.tree.collector);
        // SAFETY: each entry was in the tree during this call.
        let lend = |entry| unsafe { self.lend(entry) };
        self.tree.compute(key, move |old| choose(old.map(lend)), &guard).present(lend)
    }

    /// Makes a call, and lends the entry that it returns.
    #[inline(always)]
    fn read(
        &self,
        call: impl for<'g> FnOnce(&'g Tree<K, V>, &'g Guard<'g>) -> Option<&'g Entry<K, V>>,
    ) -> Option<(&K, &V)> {
        let guard = self.guard.for_call(&self.tree.collector);
        // SAFETY: the call found it in the tree.
        call(&self.tree, &guard).map(|entry| unsafe { self.lend(entry) })
    }

    /// As `read`, followed by a write's share of dropping what was removed.
    #[inline(always)]
    fn write(
        &self,
        call: impl for<'g> FnOnce(&'g Tree<K, V>, &'g Guard<'g>) -> Option<&'g Entry<K, V>>,
    ) -> Option<(&K, &V)> {
        let entry = self.read(call);
        self.tree.collector.collect();
        entry
    }

    /// # Safety
    ///
    /// `entry` has been in the map since this view was made.
    #[inline(always)]
    unsafe fn lend<'p>(&'p self, entry: &Entry<K, V>) -> (&'p K, &'p V) {
        // SAFETY: the map keeps an entry until it is removed, and the view's guard from then on.
        unsafe { &*ptr::from_ref(entry) }.parts()
    }
}

#[inline]
fn value<'p, K, V>((_, value): (&'p K, &'p V)) -> &'p V {
    value
}

impl<K: Ord, V, G: ViewGuard> Pinned<'_, K, V, G> {
    /// As [`OrderedMap::iter`].
    #[inline]
    pub fn iter(&self) -> PinnedIter<'_, K, V> {
        PinnedIter(self.tree.scan(&self.guard))
    }

    /// As [`OrderedMap::range`], which says when it panics.
    #[inline]
    #[track_caller]
    pub fn range<Q, R>(&self, range: R) -> PinnedIter<'_, K, V>
    where
        Q: Ord + Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        let mut iter = self.iter();
        iter.0.limit(range);
        iter
    }

    /// As [`OrderedMap::keys`].
    pub fn keys(&self) -> PinnedKeys<'_, K, V> {
        PinnedKeys(self.iter())
    }

    /// As [`OrderedMap::values`].
    pub fn values(&self) -> PinnedValues<'_, K, V> {
        PinnedValues(self.iter())
    }
}

impl<K, V, G> Deref for Pinned<'_, K, V, G> {
    type Target = OrderedMap<K, V>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        self.map
    }
}

impl<K: Ord + fmt::Debug, V: fmt::Debug, G: ViewGuard> fmt::Debug for Pinned<'_, K, V, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

/// The entries of a [`Pinned`] view, or of a range of one, as references.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct PinnedIter<'p, K, V>(Scan<'p, K, V>);

impl_iterator!(double_ended PinnedIter['p, K, V] where [K: Ord] => (&'p K, &'p V), Entry::parts);

/// The keys of a [`Pinned`] view, as references.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct PinnedKeys<'p, K, V>(PinnedIter<'p, K, V>);

impl_iterator!(double_ended PinnedKeys['p, K, V] where [K: Ord] => &'p K, |(key, _)| key);

/// The values of a [`Pinned`] view, as references.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct PinnedValues<'p, K, V>(PinnedIter<'p, K, V>);

impl_iterator!(double_ended PinnedValues['p, K, V] where [K: Ord] => &'p V, value);

impl<'p, K: Ord, V, G: ViewGuard> IntoIterator for &'p Pinned<'_, K, V, G> {
    type Item = (&'p K, &'p V);
    type IntoIter = PinnedIter<'p, K, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
