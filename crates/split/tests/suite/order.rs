//! The shape of the table, against the paper's own arithmetic.

use std::collections::BTreeSet;
use std::iter::successors;

use natpar_split::internal::{
    GROUP, buckets, initialization_depth, nodes_visited, runs, split_order_key,
};
use natpar_testkit::{Hashing, cases, effort};

type Map = natpar_split::SplitMap<u64, u64, Hashing>;

fn map_of(keys: u64, hashing: Hashing) -> Map {
    let map = Map::with_hasher(hashing);
    (0..keys).for_each(|key| assert!(map.insert(key, key).is_none()));
    map
}

/// The hash as the paper sees it: its low bits choose the bucket.
fn textbook_hash(map: &Map, key: u64) -> usize {
    split_order_key(map, &key).reverse_bits()
}

/// A reversal that skips clear bits would put some of these buckets out of order.
fn buckets_and_entries_lie_in_bit_reversed_order() {
    let map = map_of(200, Hashing::Good);
    (0..20_000).for_each(|key| _ = map.contains_key(&key));
    let count = buckets(&map);

    let mut indices = Vec::from_iter(0..count);
    indices.sort_by_key(|index| index.reverse_bits());
    let held = |index| (0..200).filter(|&key| textbook_hash(&map, key) % count == index).count();
    let expected = indices.into_iter().map(|index| (index.reverse_bits(), held(index)));
    assert_eq!(runs(&map), Vec::from_iter(expected));
    assert!(map.keys().map(|key| textbook_hash(&map, *key).reverse_bits()).is_sorted());
}

fn first_use_links_a_group_and_its_ancestors() {
    for key in 0..50 {
        let map = Map::with_capacity_and_hasher(1 << 12, Hashing::Good);
        assert_eq!(runs(&map), [(0, 0)]);
        let index = textbook_hash(&map, key) % buckets(&map);
        assert_eq!(initialization_depth(&map, &key), index.count_ones() as usize);

        map.insert(key, 0);
        let without_top_bit = |&index: &usize| Some(index ^ 1 << index.checked_ilog2()?);
        // The group is the buckets that agree with this one but for their top bits.
        let stride = buckets(&map) / GROUP;
        let group = (index % stride..buckets(&map)).step_by(stride);
        let ancestry = group.flat_map(|member| successors(Some(member), without_top_bit));
        let linked = runs(&map).into_iter().map(|(prefix, _)| prefix.reverse_bits());
        assert_eq!(BTreeSet::from_iter(linked), BTreeSet::from_iter(ancestry));
        assert_eq!(initialization_depth(&map, &key), 0);
    }
}

fn growth_moves_no_entry() {
    let map = map_of(10, Hashing::Good);
    let addresses = || Vec::from_iter((0..10).map(|key| &raw const *map.get(&key).unwrap()));
    let (before, buckets_before) = (addresses(), buckets(&map));
    (&map).extend((10..5000).map(|key| (key, key)));
    assert!(buckets(&map) >= 64 * buckets_before);
    assert_eq!(addresses(), before);
}

fn equal_hashes_coexist() {
    let map = map_of(5, Hashing::Constant);
    assert_eq!(nodes_visited(&map, &99), 5, "all five lie in one run");
    assert_eq!(map.insert(2, 20).as_deref(), Some(&2));
    assert_eq!(map.remove(&3).as_deref(), Some(&3));
    let values = [0, 1, 2, 3, 4].map(|key| map.get_cloned(&key));
    assert_eq!(values, [Some(0), Some(1), Some(20), None, Some(4)]);
}

/// At a load of one, a hit reads one and a half entries and a miss fewer.
fn work_per_call_does_not_grow_with_the_table() {
    for hashing in [Hashing::Good, Hashing::Identity] {
        let map = Map::with_hasher(hashing);
        for size in (4..=effort(5, 7)).map(|digits| 10_u64.pow(digits)) {
            let mean = |keys: std::ops::Range<u64>, steps: &dyn Fn(u64) -> usize| {
                keys.clone().map(steps).sum::<usize>() as f64 / keys.count() as f64
            };
            let depth = mean(map.len() as u64..size, &|key| {
                let depth = initialization_depth(&map, &key);
                map.insert(key, key);
                depth
            });
            let hit = mean(0..size, &|key| nodes_visited(&map, &key));
            let miss = mean(size..2 * size, &|key| nodes_visited(&map, &key));
            let context = format!("{depth}, {hit}, {miss} at {size} with {hashing:?}");
            assert!(depth < 3.0 && (1.0..1.6).contains(&hit) && miss < 1.0, "{context}");
        }
    }
}

cases!(SplitMap: conformance[
    buckets_and_entries_lie_in_bit_reversed_order, first_use_links_a_group_and_its_ancestors,
    growth_moves_no_entry, equal_hashes_coexist, work_per_call_does_not_grow_with_the_table,
]);
