//! What `natpar-dashmap` needs beyond the public API. It may change in any release.

use std::hash::{BuildHasher, Hash};
use std::mem::ManuallyDrop;
use std::ops::RangeInclusive;
use std::time::Duration;

use natpar_core::Equivalent;
use scopeguard::ScopeGuard;

use crate::key_lock::{Request, granted};
pub use crate::key_lock::{deadlock_timeout, set_deadlock_timeout};
use crate::map::{ChainedMap, Entry, Iter, IterMut, WriteGuard, is_key};
use crate::raw::{RawTable, Walk};

/// A map whose guards and entries a wrapper may send to other threads: they work there, given the
/// bounds that the references in them would need. A deadlock on it panics only after
/// [`deadlock_timeout`].
pub fn with_sent_guards<K, V, S>(hasher: S) -> ChainedMap<K, V, S> {
    ChainedMap { raw: RawTable::new(true), hasher }
}

/// As [`ChainedMap::entry`] for the key in `slot`, which stays there unless the entry is vacant.
///
/// # Panics
///
/// If `slot` is empty.
#[inline(always)]
#[track_caller]
pub fn entry<'a, K: Hash + Eq, V, S: BuildHasher>(
    map: &'a ChainedMap<K, V, S>,
    slot: &mut Option<K>,
) -> Entry<'a, K, V> {
    granted(map.claim(slot, Request::write()))
}

/// As [`entry`], but returns `None` instead of waiting.
#[inline]
#[track_caller]
pub fn try_entry<'a, K: Hash + Eq, V, S: BuildHasher>(
    map: &'a ChainedMap<K, V, S>,
    slot: &mut Option<K>,
) -> Option<Entry<'a, K, V>> {
    map.claim(slot, Request::write().within(Duration::ZERO)).ok()
}

/// Adds `key` to a map that serves as a set, and returns whether it was absent. Unlike `try_insert`
/// it waits for a writer, which may be about to remove the key. Unlike `insert` it waits for no
/// reader of a key that it finds.
#[inline]
#[track_caller]
pub fn insert_key<K: Hash + Eq, S: BuildHasher>(map: &ChainedMap<K, (), S>, key: K) -> bool {
    let hash = map.hasher.hash_one(&key);
    if granted(map.raw.read(hash, is_key(&key), Request::read())).is_some() {
        return false;
    }
    map.raw.insert(hash, (key, ()), true, map.rehash(), Request::write()).is_ok()
}

/// [`BuildHasher::hash_one`], for code that has no such bound.
pub type HashFn<K, S> = fn(&S, &K) -> u64;

/// Clones a map that came from [`with_sent_guards`], and keeps its capacity.
#[track_caller]
pub fn clone_with<K: Eq + Clone, V: Clone, S: Clone>(
    map: &ChainedMap<K, V, S>,
    hash: HashFn<K, S>,
) -> ChainedMap<K, V, S> {
    let (mut walk, request) = (Walk::new(0..=u64::MAX), Request::read());
    fill_like(map, hash, || {
        let hold = walk.next(&map.raw, |key| hash(&map.hasher, key), request)?;
        // SAFETY: a walk passes over entries that have no value, and the hold keeps writers out.
        Some((hold.key().clone(), unsafe { hold.value().as_ref() }.clone()))
    })
}

/// A map with the hasher and capacity of `model`, and the entries that `next` supplies.
fn fill_like<K: Eq, V, S: Clone>(
    model: &ChainedMap<K, V, S>,
    hash: HashFn<K, S>,
    next: impl FnMut() -> Option<(K, V)>,
) -> ChainedMap<K, V, S> {
    let map = with_sent_guards(model.hasher.clone());
    let rehash = |key: &K| hash(&map.hasher, key);
    // If there is no room for that many, the map grows as far as its entries need.
    let _ = map.raw.try_reserve(model.capacity(), rehash);
    for entry in std::iter::from_fn(next) {
        let _ = map.raw.insert(rehash(&entry.0), entry, true, rehash, Request::write());
    }
    map
}

/// Puts `key`, which should be equal to it, in the place of the stored key.
pub fn replace_key<K, V>(guard: &mut WriteGuard<'_, K, V>, key: K) -> K {
    // SAFETY: a write guard's mode is `Write`.
    unsafe { guard.hold.replace_key(key) }
}

/// Takes the guard's entry out of the map.
#[inline]
pub fn remove<K, V>(guard: WriteGuard<'_, K, V>) -> (K, V) {
    guard.remove()
}

/// Passes the whole value through `change`. If that panics, the key is removed.
#[inline]
pub fn alter<K, V>(guard: WriteGuard<'_, K, V>, change: impl FnOnce(&K, V) -> V) {
    // SAFETY: the mode is `Write`. The value is moved out, and then either another is written or the
    // entry goes without one.
    unsafe {
        let hold = ManuallyDrop::new(guard.hold);
        let hold =
            scopeguard::guard(hold, |hold| drop(ManuallyDrop::into_inner(hold).remove_key()));
        hold.value().write(change(hold.key(), hold.value().read()));
        ManuallyDrop::into_inner(ScopeGuard::into_inner(hold));
    }
}

/// The part of [`ChainedMap::iter`] for one range of `natpar_core`'s parallel walks.
#[track_caller]
pub fn iter_in<K: Hash + Eq, V, S: BuildHasher>(
    map: &ChainedMap<K, V, S>,
    hashes: RangeInclusive<u64>,
) -> Iter<'_, K, V, S> {
    map.iter_in(hashes)
}

/// As [`iter_in`], for [`ChainedMap::iter_mut`].
#[track_caller]
pub fn iter_mut_in<K: Hash + Eq, V, S: BuildHasher>(
    map: &ChainedMap<K, V, S>,
    hashes: RangeInclusive<u64>,
) -> IterMut<'_, K, V, S> {
    map.iter_mut_in(hashes)
}

/// A map that nobody writes or locks, so that its entries stay put and need no guards.
pub struct Frozen<K, V, S>(ChainedMap<K, V, S>);

impl<K, V, S> Frozen<K, V, S> {
    /// Freezes `map`.
    pub fn new(map: ChainedMap<K, V, S>) -> Self {
        Self(map)
    }

    /// Gives the map back.
    pub fn into_inner(self) -> ChainedMap<K, V, S> {
        self.0
    }

    /// As [`ChainedMap::len`].
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// As [`ChainedMap::is_empty`].
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// As [`ChainedMap::capacity`].
    pub fn capacity(&self) -> usize {
        self.0.capacity()
    }

    /// As [`ChainedMap::hasher`].
    pub fn hasher(&self) -> &S {
        self.0.hasher()
    }

    /// As [`clone_with`].
    pub fn clone_with(&self, hash: HashFn<K, S>) -> Self
    where
        K: Eq + Clone,
        V: Clone,
        S: Clone,
    {
        let (map, mut walk) = (&self.0, Walk::new(0..=u64::MAX));
        Self(fill_like(map, hash, || {
            let entry = walk.peek(&map.raw, |key| hash(&map.hasher, key))?;
            // SAFETY: as in `get`.
            Some(unsafe { entry.as_ref() }.clone())
        }))
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> Frozen<K, V, S> {
    /// Returns the entry of `key`.
    #[inline]
    pub fn get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<&(K, V)> {
        let entry = self.0.raw.peek(self.0.hasher.hash_one(key), is_key(key))?;
        // SAFETY: only a write or the end of a hold moves or changes an entry, and we allow neither.
        Some(unsafe { entry.as_ref() })
    }

    /// Yields the entries in a range, as [`iter_in`] does.
    pub fn iter_in(&self, hashes: RangeInclusive<u64>) -> impl Iterator<Item = &(K, V)> {
        let mut walk = Walk::new(hashes);
        std::iter::from_fn(move || {
            // SAFETY: as in `get`.
            Some(unsafe { walk.peek(&self.0.raw, self.0.rehash())?.as_ref() })
        })
    }
}

impl<K, V, S> std::fmt::Debug for Frozen<K, V, S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Frozen").finish_non_exhaustive()
    }
}
