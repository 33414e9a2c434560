//! The trait by which generic code names the `M` of an iterator.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};

use super::DashMap;
use crate::iter::{Iter, IterMut};
use crate::mapref::entry::Entry;
use crate::mapref::one::{Ref, RefMut};
use crate::try_result::TryResult;

/// The methods of [`DashMap`] as a trait. It lacks those of dashmap's that count or lock shards.
pub trait Map<'a, K: 'a + Eq + Hash, V: 'a, S: 'a + Clone + BuildHasher> {
    /// As [`DashMap::insert`].
    #[track_caller]
    fn _insert(&self, key: K, value: V) -> Option<V>;

    /// As [`DashMap::remove`].
    #[track_caller]
    fn _remove<Q>(&self, key: &Q) -> Option<(K, V)>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized;

    /// As [`DashMap::remove_if`].
    #[track_caller]
    fn _remove_if<Q>(&self, key: &Q, f: impl FnOnce(&K, &V) -> bool) -> Option<(K, V)>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized;

    /// As [`DashMap::remove_if_mut`].
    #[track_caller]
    fn _remove_if_mut<Q>(&self, key: &Q, f: impl FnOnce(&K, &mut V) -> bool) -> Option<(K, V)>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized;

    /// As [`DashMap::iter`].
    #[track_caller]
    fn _iter(&'a self) -> Iter<'a, K, V, S, Self>
    where
        Self: Sized;

    /// As [`DashMap::iter_mut`].
    #[track_caller]
    fn _iter_mut(&'a self) -> IterMut<'a, K, V, S, Self>
    where
        Self: Sized;

    /// As [`DashMap::get`].
    #[track_caller]
    fn _get<Q>(&'a self, key: &Q) -> Option<Ref<'a, K, V>>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized;

    /// As [`DashMap::get_mut`].
    #[track_caller]
    fn _get_mut<Q>(&'a self, key: &Q) -> Option<RefMut<'a, K, V>>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized;

    /// As [`DashMap::try_get`].
    #[track_caller]
    fn _try_get<Q>(&'a self, key: &Q) -> TryResult<Ref<'a, K, V>>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized;

    /// As [`DashMap::try_get_mut`].
    #[track_caller]
    fn _try_get_mut<Q>(&'a self, key: &Q) -> TryResult<RefMut<'a, K, V>>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized;

    /// As [`DashMap::contains_key`].
    #[track_caller]
    fn _contains_key<Q>(&'a self, key: &Q) -> bool
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized;

    /// As [`DashMap::view`].
    #[track_caller]
    fn _view<Q, R>(&self, key: &Q, f: impl FnOnce(&K, &V) -> R) -> Option<R>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized;

    /// As [`DashMap::alter`].
    #[track_caller]
    fn _alter<Q>(&self, key: &Q, f: impl FnOnce(&K, V) -> V)
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized;

    /// As [`DashMap::alter_all`].
    #[track_caller]
    fn _alter_all(&self, f: impl FnMut(&K, V) -> V);

    /// As [`DashMap::entry`].
    #[track_caller]
    fn _entry(&'a self, key: K) -> Entry<'a, K, V>;

    /// As [`DashMap::try_entry`].
    #[track_caller]
    fn _try_entry(&'a self, key: K) -> Option<Entry<'a, K, V>>;

    /// As [`DashMap::retain`].
    #[track_caller]
    fn _retain(&self, f: impl FnMut(&K, &mut V) -> bool);

    /// As [`DashMap::clear`].
    #[track_caller]
    fn _clear(&self);

    /// As [`DashMap::shrink_to_fit`].
    fn _shrink_to_fit(&self);

    /// As [`DashMap::len`].
    fn _len(&self) -> usize;

    /// As [`DashMap::is_empty`].
    fn _is_empty(&self) -> bool;

    /// As [`DashMap::capacity`].
    fn _capacity(&self) -> usize;

    /// A clone of [`DashMap::hasher`].
    fn _hasher(&self) -> S;
}

impl<'a, K: 'a + Eq + Hash, V: 'a, S: 'a + Clone + BuildHasher> Map<'a, K, V, S>
    for DashMap<K, V, S>
{
    fn _insert(&self, key: K, value: V) -> Option<V> {
        self.insert(key, value)
    }

    fn _remove<Q>(&self, key: &Q) -> Option<(K, V)>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.remove(key)
    }

    fn _remove_if<Q>(&self, key: &Q, f: impl FnOnce(&K, &V) -> bool) -> Option<(K, V)>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.remove_if(key, f)
    }

    fn _remove_if_mut<Q>(&self, key: &Q, f: impl FnOnce(&K, &mut V) -> bool) -> Option<(K, V)>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.remove_if_mut(key, f)
    }

    fn _iter(&'a self) -> Iter<'a, K, V, S, Self> {
        self.iter()
    }

    fn _iter_mut(&'a self) -> IterMut<'a, K, V, S, Self> {
        self.iter_mut()
    }

    fn _get<Q>(&'a self, key: &Q) -> Option<Ref<'a, K, V>>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.get(key)
    }

    fn _get_mut<Q>(&'a self, key: &Q) -> Option<RefMut<'a, K, V>>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.get_mut(key)
    }

    fn _try_get<Q>(&'a self, key: &Q) -> TryResult<Ref<'a, K, V>>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.try_get(key)
    }

    fn _try_get_mut<Q>(&'a self, key: &Q) -> TryResult<RefMut<'a, K, V>>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.try_get_mut(key)
    }

    fn _contains_key<Q>(&'a self, key: &Q) -> bool
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.contains_key(key)
    }

    fn _view<Q, R>(&self, key: &Q, f: impl FnOnce(&K, &V) -> R) -> Option<R>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.view(key, f)
    }

    fn _alter<Q>(&self, key: &Q, f: impl FnOnce(&K, V) -> V)
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.alter(key, f);
    }

    fn _alter_all(&self, f: impl FnMut(&K, V) -> V) {
        self.alter_all(f);
    }

    fn _entry(&'a self, key: K) -> Entry<'a, K, V> {
        self.entry(key)
    }

    fn _try_entry(&'a self, key: K) -> Option<Entry<'a, K, V>> {
        self.try_entry(key)
    }

    fn _retain(&self, f: impl FnMut(&K, &mut V) -> bool) {
        self.retain(f);
    }

    fn _clear(&self) {
        self.clear();
    }

    fn _shrink_to_fit(&self) {
        self.shrink_to_fit();
    }

    fn _len(&self) -> usize {
        self.len()
    }

    fn _is_empty(&self) -> bool {
        self.is_empty()
    }

    fn _capacity(&self) -> usize {
        self.capacity()
    }

    fn _hasher(&self) -> S {
        self.hasher().clone()
    }
}
