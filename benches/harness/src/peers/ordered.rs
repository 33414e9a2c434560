//! The peers of the sorted map.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::Bound::{self, Included, Unbounded};
use std::ops::ControlFlow::{Break, Continue};
use std::sync::RwLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_epoch::{default_collector, pin};

use crate::table::{Key, Map};
use crate::{Contender, Role};

pub(super) fn all() -> Vec<Contender> {
    vec![
        Contender::ordered_map::<Skip>("crossbeam-skiplist", Role::Peer),
        Contender::ordered_map::<Scc>("scc::TreeIndex", Role::Peer),
        Contender::ordered_map::<Bb>("bbtree", Role::Peer),
        Contender::ordered_map::<Locked>("RwLock<BTreeMap>", Role::Peer),
    ]
}

fn from<Q: ?Sized>(start: &Q) -> (Bound<&Q>, Bound<&Q>) {
    (Included(start), Unbounded)
}

/// The `SkipList` under `SkipMap`, whose look-ups and scans count no references.
///
/// Its writes do not say which of two racing calls took effect. So each entry's value has a bit for
/// its insert and one for its removal, and the call that sets one is credited with that write.
struct Skip;

const INSERTED: u64 = 1 << 62;
const REMOVED: u64 = 1 << 63;

impl Skip {
    fn value(word: &AtomicU64) -> u64 {
        word.load(Relaxed) & !(INSERTED | REMOVED)
    }

    fn is_first_to_set(word: &AtomicU64, bit: u64) -> bool {
        word.fetch_or(bit, Relaxed) & bit == 0
    }
}

impl<K: Key> Map<K> for Skip {
    type Table = crossbeam_skiplist::SkipList<K, AtomicU64>;

    fn new(_: usize) -> Self::Table {
        Self::Table::new(default_collector().clone())
    }

    #[inline]
    fn get(map: &Self::Table, key: &K::Borrowed) -> Option<u64> {
        map.get(key, &pin()).map(|entry| Self::value(entry.value()))
    }

    #[inline]
    fn insert(map: &Self::Table, key: K, value: u64) -> bool {
        let (guard, mut was_absent) = (&pin(), false);
        let make = || {
            was_absent = true;
            AtomicU64::new(value)
        };
        let entry = map.get_or_insert_with(key, make, guard);
        let is_ours = was_absent && Self::is_first_to_set(entry.value(), INSERTED);
        entry.release(guard);
        is_ours
    }

    #[inline]
    fn remove(map: &Self::Table, key: &K::Borrowed) -> bool {
        let guard = &pin();
        map.remove(key, guard).is_some_and(|entry| {
            let is_ours = Self::is_first_to_set(entry.value(), REMOVED);
            entry.release(guard);
            is_ours
        })
    }

    #[inline]
    fn scan(map: &Self::Table, start: &K::Borrowed, count: usize, mut visit: impl FnMut(u64)) {
        for entry in map.range::<K::Borrowed, _>(from(start), &pin()).take(count) {
            visit(Self::value(entry.value()));
        }
    }

    fn len(map: &Self::Table) -> usize {
        map.len()
    }

    fn for_each(map: &Self::Table, mut visit: impl FnMut(&K, u64)) {
        map.iter(&pin()).for_each(|entry| visit(entry.key(), Self::value(entry.value())));
    }
}

struct Scc;

impl<K: Key> Map<K> for Scc {
    type Table = scc::TreeIndex<K, u64>;

    fn new(_: usize) -> Self::Table {
        Self::Table::new()
    }

    #[inline]
    fn get(map: &Self::Table, key: &K::Borrowed) -> Option<u64> {
        map.peek_with(key, |_, &value| value)
    }

    #[inline]
    fn insert(map: &Self::Table, key: K, value: u64) -> bool {
        map.insert_sync(key, value).is_ok()
    }

    #[inline]
    fn remove(map: &Self::Table, key: &K::Borrowed) -> bool {
        map.remove_sync(key)
    }

    #[inline]
    fn scan(map: &Self::Table, start: &K::Borrowed, count: usize, mut visit: impl FnMut(u64)) {
        for (_, &value) in map.range::<K::Borrowed, _>(from(start), &scc::Guard::new()).take(count)
        {
            visit(value);
        }
    }

    fn len(map: &Self::Table) -> usize {
        map.len()
    }

    fn for_each(map: &Self::Table, mut visit: impl FnMut(&K, u64)) {
        map.iter(&scc::Guard::new()).for_each(|(key, &value)| visit(key, value));
    }
}

struct Bb;

impl<K: Key> Map<K> for Bb {
    type Table = bbtree::BBTreeMap<K, u64>;

    fn new(_: usize) -> Self::Table {
        Self::Table::new()
    }

    #[inline]
    fn get(map: &Self::Table, key: &K::Borrowed) -> Option<u64> {
        map.get_copied(key)
    }

    #[inline]
    fn insert(map: &Self::Table, key: K, value: u64) -> bool {
        matches!(map.update_or_insert(key, value, |_, _, _| ()), Ok(None))
    }

    #[inline]
    fn remove(map: &Self::Table, key: &K::Borrowed) -> bool {
        map.remove(key).is_some()
    }

    #[inline]
    fn scan(map: &Self::Table, start: &K::Borrowed, mut count: usize, mut visit: impl FnMut(u64)) {
        map.scan::<K::Borrowed, ()>(from(start), |_, &value| {
            visit(value);
            count -= 1;
            if count == 0 { Break(()) } else { Continue(()) }
        });
    }

    /// It keeps no count.
    fn len(map: &Self::Table) -> usize {
        let mut len = 0;
        Self::for_each(map, |_, _| len += 1);
        len
    }

    fn for_each(map: &Self::Table, mut visit: impl FnMut(&K, u64)) {
        map.scan::<K, ()>(.., |key, &value| {
            visit(key, value);
            Continue(())
        });
    }
}

struct Locked;

impl<K: Key> Map<K> for Locked {
    type Table = RwLock<BTreeMap<K, u64>>;

    fn new(_: usize) -> Self::Table {
        RwLock::default()
    }

    #[inline]
    fn get(map: &Self::Table, key: &K::Borrowed) -> Option<u64> {
        map.read().unwrap().get(key).copied()
    }

    #[inline]
    fn insert(map: &Self::Table, key: K, value: u64) -> bool {
        match map.write().unwrap().entry(key) {
            Entry::Vacant(entry) => _ = entry.insert(value),
            Entry::Occupied(_) => return false,
        }
        true
    }

    #[inline]
    fn remove(map: &Self::Table, key: &K::Borrowed) -> bool {
        map.write().unwrap().remove(key).is_some()
    }

    #[inline]
    fn scan(map: &Self::Table, start: &K::Borrowed, count: usize, mut visit: impl FnMut(u64)) {
        for (_, &value) in map.read().unwrap().range::<K::Borrowed, _>(from(start)).take(count) {
            visit(value);
        }
    }

    fn len(map: &Self::Table) -> usize {
        map.read().unwrap().len()
    }

    fn for_each(map: &Self::Table, mut visit: impl FnMut(&K, u64)) {
        map.read().unwrap().iter().for_each(|(key, &value)| visit(key, value));
    }
}
