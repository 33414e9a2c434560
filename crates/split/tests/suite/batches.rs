//! Batched calls, at lengths on both sides of the pipeline's depth.

use std::collections::HashMap;

use natpar_testkit::{Datum, Hashing, Item, assert_all_dropped, cases};

type Map<V = u64> = natpar_split::SplitMap<u64, V, Hashing>;

fn batches_answer_as_single_calls_do() {
    for hashing in Hashing::ALL {
        for len in [0, 1, 16, 17, 31, 32, 33, 200] {
            let keys = Vec::from_iter((0..len).rev());
            let map = Map::with_hasher(hashing);
            assert!(
                map.get_batch(&keys).map(|entry| entry.is_some()).eq(keys.iter().map(|_| false))
            );

            // Keys repeat both within the pipeline's reach and beyond it.
            let entries = (0..len).map(|index| (index / 2 % 50 * 2, index));
            let model = HashMap::<u64, u64>::from_iter(entries.clone());
            assert_eq!(map.insert_batch(entries.clone()), model.len());
            let expected = || keys.iter().map(|key| model.get(key));
            let pinned = map.pin();
            assert!(pinned.get_batch(&keys).eq(expected()), "{len} with {hashing:?}");
            let values = map.get_batch(&keys).map(|entry| entry.map(|value| *value));
            assert!(values.eq(expected().map(Option::<&u64>::copied)));
            assert_eq!((map.insert_batch(entries), map.len()), (0, model.len()));
        }
    }
}

fn a_batch_knows_its_length_and_spans_growth() {
    let (map, keys) = (Map::with_hasher(Hashing::Good), Vec::from_iter(0..100));
    map.insert_batch(keys.iter().map(|&key| (key, key)));
    let mut batch = map.get_batch(&keys);
    for key in 0..100 {
        let left = 100 - key as usize;
        assert_eq!(batch.size_hint(), (left, Some(left)));
        assert_eq!(batch.next().unwrap().as_deref(), Some(&key));
        map.insert_batch((1..20).map(|round| (100 * round + key, 0)));
    }
    assert!(batch.next().is_none());
}

fn a_panicking_source_leaks_nothing() {
    let map = Map::<Item>::with_hasher(Hashing::Good);
    let entries = (0..).map(|key| {
        assert!(key < 50, "the source failed");
        (key, Item::new(key))
    });
    natpar_testkit::trap::assert_refused("the source failed", || map.insert_batch(entries));
    assert_eq!(Item::live(), map.len());
    assert!((0..map.len() as u64).all(|key| map.get(&key).unwrap().number() == key));
    drop(map);
    assert_all_dropped("after a failed batch");
}

cases!(SplitMap: conformance[
    batches_answer_as_single_calls_do, a_batch_knows_its_length_and_spans_growth,
    a_panicking_source_leaks_nothing,
]);
