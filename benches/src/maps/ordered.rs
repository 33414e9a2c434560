//! The sorted map.

use std::ops::Bound::{Included, Unbounded};

use natpar_bench_harness::table::{Key, Map};

pub(super) struct Ordered;

impl<K: Key> Map<K> for Ordered {
    type Table = natpar_ordered::OrderedMap<K, u64>;

    fn new(_: usize) -> Self::Table {
        Self::Table::new()
    }

    #[inline]
    fn get(map: &Self::Table, key: &K::Borrowed) -> Option<u64> {
        map.get_cloned(key)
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
    fn scan(map: &Self::Table, start: &K::Borrowed, count: usize, mut visit: impl FnMut(u64)) {
        for (_, &value) in
            map.pin().range::<K::Borrowed, _>((Included(start), Unbounded)).take(count)
        {
            visit(value);
        }
    }

    fn len(map: &Self::Table) -> usize {
        map.len()
    }

    fn for_each(map: &Self::Table, mut visit: impl FnMut(&K, u64)) {
        map.for_each(|key, &value| visit(key, value));
    }
}
