//! The peers of the sets and lists.

use std::collections::BTreeSet;
use std::sync::Mutex;

use crate::table::{Hasher, Key, Set};
use crate::{Contender, Family, Role};

pub(super) fn all() -> Vec<Contender> {
    vec![
        Contender::set::<Dash>("DashSet", Role::Peer, Family::Sets),
        Contender::set::<Papaya>("papaya::HashSet", Role::Peer, Family::Sets),
        Contender::set::<Scc>("scc::HashSet", Role::Peer, Family::Sets),
        Contender::set::<Tree>("Mutex<BTreeSet>", Role::Peer, Family::Lists),
    ]
}

struct Dash;

impl<K: Key> Set<K> for Dash {
    type Table = dashmap::DashSet<K, Hasher>;

    fn new(capacity: usize) -> Self::Table {
        Self::Table::with_capacity_and_hasher(capacity, Hasher::default())
    }

    #[inline]
    fn contains(set: &Self::Table, key: &K::Borrowed) -> bool {
        set.contains(key)
    }

    #[inline]
    fn insert(set: &Self::Table, key: K) -> bool {
        set.insert(key)
    }

    #[inline]
    fn remove(set: &Self::Table, key: &K::Borrowed) -> bool {
        set.remove(key).is_some()
    }

    fn len(set: &Self::Table) -> usize {
        set.len()
    }

    fn for_each(set: &Self::Table, visit: &mut dyn FnMut(&K)) {
        set.iter().for_each(|key| visit(&key));
    }
}

struct Papaya;

impl<K: Key> Set<K> for Papaya {
    type Table = papaya::HashSet<K, Hasher>;

    fn new(capacity: usize) -> Self::Table {
        Self::Table::with_capacity_and_hasher(capacity, Hasher::default())
    }

    #[inline]
    fn contains(set: &Self::Table, key: &K::Borrowed) -> bool {
        set.pin().contains(key)
    }

    #[inline]
    fn insert(set: &Self::Table, key: K) -> bool {
        // Looks first, because `insert` allocates an entry even for a key that is present.
        let set = set.pin();
        !set.contains::<K>(&key) && set.insert(key)
    }

    #[inline]
    fn remove(set: &Self::Table, key: &K::Borrowed) -> bool {
        set.pin().remove(key)
    }

    fn len(set: &Self::Table) -> usize {
        set.len()
    }

    fn for_each(set: &Self::Table, visit: &mut dyn FnMut(&K)) {
        set.pin().iter().for_each(visit);
    }
}

struct Scc;

impl<K: Key> Set<K> for Scc {
    type Table = scc::HashSet<K, Hasher>;

    fn new(capacity: usize) -> Self::Table {
        Self::Table::with_capacity_and_hasher(capacity, Hasher::default())
    }

    #[inline]
    fn contains(set: &Self::Table, key: &K::Borrowed) -> bool {
        set.contains_sync(key)
    }

    #[inline]
    fn insert(set: &Self::Table, key: K) -> bool {
        set.insert_sync(key).is_ok()
    }

    #[inline]
    fn remove(set: &Self::Table, key: &K::Borrowed) -> bool {
        set.remove_sync(key).is_some()
    }

    fn len(set: &Self::Table) -> usize {
        set.len()
    }

    fn for_each(set: &Self::Table, visit: &mut dyn FnMut(&K)) {
        set.iter_sync(|key| {
            visit(key);
            true
        });
    }
}

struct Tree;

impl<K: Key> Set<K> for Tree {
    type Table = Mutex<BTreeSet<K>>;

    fn new(_: usize) -> Self::Table {
        Mutex::default()
    }

    #[inline]
    fn contains(set: &Self::Table, key: &K::Borrowed) -> bool {
        set.lock().unwrap().contains(key)
    }

    #[inline]
    fn insert(set: &Self::Table, key: K) -> bool {
        set.lock().unwrap().insert(key)
    }

    #[inline]
    fn remove(set: &Self::Table, key: &K::Borrowed) -> bool {
        set.lock().unwrap().remove(key)
    }

    fn len(set: &Self::Table) -> usize {
        set.lock().unwrap().len()
    }

    fn for_each(set: &Self::Table, visit: &mut dyn FnMut(&K)) {
        set.lock().unwrap().iter().for_each(visit);
    }
}
