//! The map that returns values by copy.

use natpar_bench_harness::table::{Apply, Hasher, Map, Op, STEP, Tally};

pub(super) struct Inline;

impl Map<u64> for Inline {
    type Table = natpar_cuckoo::InlineCuckooMap<u64, u64, Hasher>;

    const PINNED: Option<Apply<u64, Self::Table>> = Some(|map, ops| {
        let map = map.pin();
        Tally::of(
            ops,
            |key| map.get(key),
            |key, value| map.try_insert(key, value).is_ok(),
            |key| map.remove(key).is_some(),
        )
    });

    const BATCHED: Option<Apply<u64, Self::Table>> =
        Some(|map, ops| super::answers(ops, map.get_batch(ops.iter().map(Op::key))));

    fn new(capacity: usize) -> Self::Table {
        Self::Table::with_capacity_and_hasher(capacity, Hasher::default())
    }

    #[inline(always)]
    fn get(map: &Self::Table, key: &u64) -> Option<u64> {
        map.get(key)
    }

    #[inline]
    fn insert(map: &Self::Table, key: u64, value: u64) -> bool {
        map.try_insert(key, value).is_ok()
    }

    #[inline]
    fn remove(map: &Self::Table, key: &u64) -> bool {
        map.remove(key).is_some()
    }

    #[inline]
    fn overwrite(map: &Self::Table, key: u64, value: u64) {
        map.insert(key, value);
    }

    #[inline]
    fn increment(map: &Self::Table, key: &u64) {
        map.update(key, |value| value + STEP);
    }

    fn retain_even(map: &Self::Table) {
        map.retain(|_, value| value % 2 == 0);
    }

    fn len(map: &Self::Table) -> usize {
        map.len()
    }

    fn for_each(map: &Self::Table, mut visit: impl FnMut(&u64, u64)) {
        map.for_each(|key, value| visit(key, *value));
    }
}
