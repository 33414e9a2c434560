//! The maps that hand out a `Ref`, which share one API.

use natpar_bench_harness::table::{Apply, Hasher, Key, Map, Op, STEP, Tally, Value};

macro_rules! adapter {
    ($name:ident, $map:ty) => {
        pub(super) struct $name;

        impl<K: Key, V: Value> Map<K, V> for $name {
            type Table = $map;

            const PINNED: Option<Apply<K, Self::Table>> = Some(|map, ops| {
                let map = map.pin();
                Tally::of(
                    ops,
                    |key| map.get(key).map(V::used),
                    |key, value| map.try_insert(key, V::of(value)).is_ok(),
                    |key| map.remove(key).is_some(),
                )
            });

            const BATCHED: Option<Apply<K, Self::Table>> = Some(|map, ops| {
                let map = map.pin();
                let found = map.get_batch(ops.iter().map(Op::key));
                super::answers(ops, found.map(|value| value.map(V::used)))
            });

            fn new(capacity: usize) -> Self::Table {
                Self::Table::with_capacity_and_hasher(capacity, Hasher::default())
            }

            #[inline(always)]
            fn get(map: &Self::Table, key: &K::Borrowed) -> Option<u64> {
                map.get(key).map(|value| value.used())
            }

            #[inline]
            fn insert(map: &Self::Table, key: K, value: u64) -> bool {
                map.try_insert(key, V::of(value)).is_ok()
            }

            #[inline]
            fn remove(map: &Self::Table, key: &K::Borrowed) -> bool {
                map.remove(key).is_some()
            }

            #[inline]
            fn overwrite(map: &Self::Table, key: K, value: u64) {
                map.insert(key, V::of(value));
            }

            #[inline]
            fn increment(map: &Self::Table, key: &K::Borrowed) {
                map.update(key, |value| V::of(value.word() + STEP));
            }

            fn retain_even(map: &Self::Table) {
                map.retain(|_, value| value.word() % 2 == 0);
            }

            fn len(map: &Self::Table) -> usize {
                map.len()
            }

            fn for_each(map: &Self::Table, mut visit: impl FnMut(&K, u64)) {
                map.for_each(|key, value| visit(key, value.word()));
            }
        }
    };
}

#[cfg(feature = "cuckoo")]
adapter!(Cuckoo, natpar_cuckoo::CuckooMap<K, V, Hasher>);

#[cfg(feature = "split")]
adapter!(Split, natpar_split::SplitMap<K, V, Hasher>);
