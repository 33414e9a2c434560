use std::hash::{BuildHasher, Hash};
use std::ops::Deref;
use std::sync::Arc;

use natpar_core::internal::{impl_map, reserve_failed};
use natpar_core::{DefaultHashBuilder, Equivalent, OccupiedError, TryReserveError};

use super::Lock;

/// A map reached only by closures, which run under its lock.
pub struct LockedMap<K, V, S = DefaultHashBuilder> {
    entries: Lock<Vec<(K, V)>>,
    hasher: S,
}

impl<K: Hash + Eq, V> LockedMap<K, V> {
    pub const fn new() -> Self {
        Self::with_hasher(DefaultHashBuilder::new())
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> LockedMap<K, V, S> {
    pub const fn with_hasher(hasher: S) -> Self {
        Self { entries: Lock::new(Vec::new()), hasher }
    }

    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        let map = Self::with_hasher(hasher);
        map.reserve(capacity);
        map
    }

    pub fn hasher(&self) -> &S {
        &self.hasher
    }

    pub fn insert(&self, key: K, value: V) -> Option<V> {
        self.entries.with(|entries| {
            let old = take(entries, &key);
            entries.push((key, value));
            old
        })
    }

    pub fn try_insert(&self, key: K, value: V) -> Result<(), OccupiedError<K, V>> {
        self.entries.with(|entries| {
            if entries.iter().any(|entry| entry.0 == key) {
                return Err(OccupiedError { key, value });
            }
            entries.push((key, value));
            Ok(())
        })
    }

    pub fn remove<Q: Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<V> {
        self.entries.with(|entries| take(entries, key))
    }

    pub fn read<Q, R>(&self, key: &Q, f: impl FnOnce(&V) -> R) -> Option<R>
    where
        Q: Equivalent<K> + ?Sized,
    {
        self.entries.with(|entries| entries.iter().find(|e| key.equivalent(&e.0)).map(|e| f(&e.1)))
    }

    pub fn contains_key<Q: Equivalent<K> + ?Sized>(&self, key: &Q) -> bool {
        self.read(key, |_| ()).is_some()
    }

    pub fn len(&self) -> usize {
        self.entries.with(|entries| entries.len())
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn clear(&self) {
        self.entries.with(Vec::clear);
    }

    pub fn for_each(&self, mut f: impl FnMut(&K, &V)) {
        self.entries.with(|entries| entries.iter().for_each(|(key, value)| f(key, value)));
    }

    #[cfg(feature = "rayon")]
    pub fn for_each_in(&self, hashes: std::ops::RangeInclusive<u64>, mut f: impl FnMut(&K, &V)) {
        self.for_each(|key, value| {
            if hashes.contains(&self.hasher.hash_one(key)) {
                f(key, value);
            }
        });
    }

    #[cfg(feature = "rayon")]
    pub fn par_for_each(&self, f: impl Fn(&K, &V) + Sync)
    where
        Self: Sync,
    {
        let walk = |hashes| self.for_each_in(hashes, &f);
        natpar_core::internal::parallel::for_each_range(self.len(), walk);
    }

    pub fn retain(&self, mut keep: impl FnMut(&K, &mut V) -> bool) {
        self.entries.with(|entries| entries.retain_mut(|(key, value)| keep(key, value)));
    }

    pub fn capacity(&self) -> usize {
        self.entries.with(|entries| entries.capacity())
    }

    pub fn reserve(&self, additional: usize) {
        self.try_reserve(additional).unwrap_or_else(|error| reserve_failed(error));
    }

    pub fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError> {
        let result = self.entries.with(|entries| entries.try_reserve_exact(additional));
        result.map_err(|_| TryReserveError::CapacityOverflow)
    }

    pub fn shrink_to_fit(&self) {
        self.entries.with(Vec::shrink_to_fit);
    }
}

fn take<K, V, Q: Equivalent<K> + ?Sized>(entries: &mut Vec<(K, V)>, key: &Q) -> Option<V> {
    let index = entries.iter().position(|entry| key.equivalent(&entry.0))?;
    Some(entries.remove(index).1)
}

impl_map! {
    impl<K, V, S> LockedMap<K, V, S> where [K: Hash + Eq, S: BuildHasher]:
    Standard, Serde, ParExtend, ParWalk,
    Eq(|map, key, value| map.read(key, |found| found == value) == Some(true)),
}

/// A map that hands out handles, as the epoch-based maps do.
pub struct HandleMap<K, V, S = DefaultHashBuilder>(LockedMap<Arc<K>, Arc<V>, S>);

pub struct Handle<K, V>(Arc<K>, Arc<V>);

impl<K, V> Handle<K, V> {
    pub fn key(&self) -> &K {
        &self.0
    }
}

impl<K, V> Deref for Handle<K, V> {
    type Target = V;

    fn deref(&self) -> &V {
        &self.1
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> HandleMap<K, V, S> {
    pub fn with_hasher(hasher: S) -> Self {
        Self(LockedMap::with_hasher(hasher))
    }

    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        Self(LockedMap::with_capacity_and_hasher(capacity, hasher))
    }

    pub fn insert(&self, key: K, value: V) -> Option<Arc<V>> {
        self.0.insert(Arc::new(key), Arc::new(value))
    }

    pub fn iter(&self) -> impl Iterator<Item = Handle<K, V>> {
        let mut handles = Vec::new();
        self.0.for_each(|key, value| handles.push(Handle(key.clone(), value.clone())));
        // Like a live walk, it cannot say how many entries are to come.
        handles.into_iter().filter(|_| true)
    }
}

impl_map! {
    impl<K, V, S> HandleMap<K, V, S> where [K: Hash + Eq, S: BuildHasher,]:
    Default, Extend, FromIterator, SerdeByRef
}
