//! [`DashSet`], a [`DashMap`] with no values.

use std::borrow::Borrow;
use std::fmt;
use std::hash::{BuildHasher, Hash, RandomState};

use natpar_chained::internal;

use crate::DashMap;
use crate::iter_set::{Iter, OwningIter};
use crate::setref::one::Ref;

/// A concurrent hash set with dashmap's API. It locks and waits as a [`DashMap`] does.
///
/// ```
/// let seen = natpar_dashmap::DashSet::new();
/// assert!(seen.insert(String::from("ada")));
/// let ada = seen.get("ada").unwrap();
/// assert!(!seen.insert(ada.clone()));
/// assert!(seen.insert(ada.to_uppercase()));
/// ```
pub struct DashSet<K, S = RandomState> {
    pub(crate) map: DashMap<K, (), S>,
}

impl<K: Eq + Hash> DashSet<K, RandomState> {
    /// Creates an empty set. It allocates nothing yet.
    pub fn new() -> Self {
        Self { map: DashMap::new() }
    }

    /// Creates an empty set sized for `capacity` keys.
    ///
    /// # Panics
    ///
    /// If `capacity` is too large to allocate.
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        Self { map: DashMap::with_capacity(capacity) }
    }
}

impl<K: Eq + Hash, S: BuildHasher + Clone> DashSet<K, S> {
    /// Creates an empty set that hashes with `hasher`.
    pub fn with_hasher(hasher: S) -> Self {
        Self { map: DashMap::with_hasher(hasher) }
    }

    /// Creates an empty set sized for `capacity` keys, that hashes with `hasher`.
    ///
    /// # Panics
    ///
    /// If `capacity` is too large to allocate.
    #[track_caller]
    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        Self { map: DashMap::with_capacity_and_hasher(capacity, hasher) }
    }

    /// Hashes `item` with the set's hasher.
    pub fn hash_usize<T: Hash>(&self, item: &T) -> usize {
        self.map.hash_usize(item)
    }

    /// Returns the number of keys: exact while nobody writes, otherwise an estimate.
    pub fn len(&self) -> usize {
        self.map.len()
    }

    /// Returns `true` if there are no keys, with the precision of [`len`](Self::len).
    pub fn is_empty(&self) -> bool {
        self.map.is_empty()
    }

    /// Returns the number of keys that the set is now sized for.
    pub fn capacity(&self) -> usize {
        self.map.capacity()
    }

    /// Gives back the memory that the present keys do not need.
    pub fn shrink_to_fit(&self) {
        self.map.shrink_to_fit();
    }

    /// Returns `true` if `key` is present.
    #[inline]
    #[track_caller]
    pub fn contains<Q>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.map.contains_key(key)
    }

    /// Locks `key` for reading and returns the stored one, or `None` if it is absent.
    #[inline]
    #[track_caller]
    pub fn get<Q>(&self, key: &Q) -> Option<Ref<'_, K>>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.map.get(key).map(Ref)
    }

    /// Adds `key`, and returns whether it was absent. A key that is present is not replaced.
    #[inline]
    #[track_caller]
    pub fn insert(&self, key: K) -> bool {
        internal::insert_key(&self.map.inner, key)
    }

    /// Removes `key`, and returns the stored one.
    #[inline]
    #[track_caller]
    pub fn remove<Q>(&self, key: &Q) -> Option<K>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        Some(self.map.remove(key)?.0)
    }

    /// As [`remove`](Self::remove), if `condition` accepts the stored key. The test and the removal
    /// are one atomic step.
    #[inline]
    #[track_caller]
    pub fn remove_if<Q>(&self, key: &Q, condition: impl FnOnce(&K) -> bool) -> Option<K>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        Some(self.map.remove_if(key, |key, ()| condition(key))?.0)
    }

    /// Yields the keys, as [`DashMap::iter`] yields entries.
    #[track_caller]
    pub fn iter(&self) -> Iter<'_, K, S, DashMap<K, (), S>> {
        Iter(self.map.iter())
    }

    /// Removes the keys for which `keep` returns `false`, as [`DashMap::retain`] does.
    #[track_caller]
    pub fn retain(&self, mut keep: impl FnMut(&K) -> bool) {
        self.map.retain(|key, ()| keep(key));
    }

    /// Removes every key. This is not one atomic step: keys added meanwhile may stay.
    #[track_caller]
    pub fn clear(&self) {
        self.map.clear();
    }
}

impl<K: Eq + Hash, S: Default + BuildHasher + Clone> Default for DashSet<K, S> {
    fn default() -> Self {
        Self { map: DashMap::default() }
    }
}

impl<K: Eq + Hash + Clone, S: Clone> Clone for DashSet<K, S> {
    #[track_caller]
    fn clone(&self) -> Self {
        Self { map: self.map.clone() }
    }
}

impl<K: Eq + Hash + fmt::Debug, S: BuildHasher + Clone> fmt::Debug for DashSet<K, S> {
    /// As in dashmap, it prints as a map: `{1: (), 2: ()}`.
    #[track_caller]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.map.fmt(f)
    }
}

impl<K: Eq + Hash, S: BuildHasher + Clone> Extend<K> for DashSet<K, S> {
    #[track_caller]
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        self.map.extend(keys.into_iter().map(|key| (key, ())));
    }
}

impl<K: Eq + Hash, S: BuildHasher + Clone + Default> FromIterator<K> for DashSet<K, S> {
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        Self { map: keys.into_iter().map(|key| (key, ())).collect() }
    }
}

impl<K: Eq + Hash, S: BuildHasher + Clone> IntoIterator for DashSet<K, S> {
    type Item = K;
    type IntoIter = OwningIter<K, S>;

    fn into_iter(self) -> Self::IntoIter {
        OwningIter(self.map.into_iter())
    }
}
