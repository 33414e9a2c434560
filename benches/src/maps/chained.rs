//! The map that is reached through closures.

use natpar_bench_harness::table::{Hasher, Key, Map, STEP};

pub(super) struct Chained;

impl<K: Key> Map<K> for Chained {
    type Table = natpar_chained::ChainedMap<K, u64, Hasher>;

    fn new(capacity: usize) -> Self::Table {
        Self::Table::with_capacity_and_hasher(capacity, Hasher::default())
    }

    #[inline]
    fn get(map: &Self::Table, key: &K::Borrowed) -> Option<u64> {
        map.read(key, |value| *value)
    }

    #[inline]
    fn insert(map: &Self::Table, key: K, value: u64) -> bool {
        map.try_insert(key, value).is_ok()
    }

    #[inline]
    fn remove(map: &Self::Table, key: &K::Borrowed) -> bool {
        map.remove(key).is_some()
    }

    #[inline]
    fn overwrite(map: &Self::Table, key: K, value: u64) {
        map.insert(key, value);
    }

    #[inline]
    fn increment(map: &Self::Table, key: &K::Borrowed) {
        map.modify(key, |value| *value += STEP);
    }

    fn len(map: &Self::Table) -> usize {
        map.len()
    }

    fn for_each(map: &Self::Table, mut visit: impl FnMut(&K, u64)) {
        map.for_each(|key, value| visit(key, *value));
    }
}
