//! The optional features on the real tables.

use std::collections::{HashMap, HashSet};
use std::sync::Mutex;

use natpar_cuckoo::{CuckooMap, CuckooSet, InlineCuckooMap};
use natpar_testkit::threads;
use rayon::prelude::*;

fn parallel_walks_see_each_entry_once() {
    for size in [0, 1, 5, 20_000_u64] {
        let map: InlineCuckooMap<u64, u64> =
            (0..size).into_par_iter().map(|key| (key, !key)).collect();
        let mut seen: Vec<_> = map.par_iter().collect();
        seen.sort_unstable();
        assert!(seen.into_iter().eq((0..size).map(|key| (key, !key))));
    }
}

fn a_parallel_walk_spans_growth() {
    let set: CuckooSet<u64> = (0..5_000).collect();
    let seen = Mutex::new(Vec::new());
    set.par_for_each(|&item| {
        if item < 5_000 {
            (1..4).for_each(|copy| assert!(set.insert(item + copy * 5_000)));
            seen.lock().unwrap().push(item);
        }
    });
    let seen = seen.into_inner().unwrap();
    assert_eq!((seen.len(), HashSet::<u64>::from_iter(seen).len()), (5_000, 5_000));
}

fn the_serialized_form_is_that_of_std() {
    let std_map = HashMap::from([("a".to_string(), 1), ("b".to_string(), 2)]);
    let map: CuckooMap<String, u32> = serde_json::from_value(serde_json::json!(std_map)).unwrap();
    let write = |_| {
        (0..5_000).for_each(|n| drop((map.insert(n.to_string(), n), map.remove(&*n.to_string()))))
    };
    threads::watched(1, write, || {
        let mut back: HashMap<String, u32> =
            serde_json::from_value(serde_json::json!(map)).unwrap();
        back.retain(|key, _| key.parse::<u32>().is_err());
        assert_eq!(back, std_map);
    });
}

mod cases {
    use super::*;
    natpar_testkit::cases!(InlineCuckooMap: conformance[parallel_walks_see_each_entry_once]);
    natpar_testkit::cases!(CuckooSet: conformance[a_parallel_walk_spans_growth]);
    natpar_testkit::cases!(CuckooMap: conformance[the_serialized_form_is_that_of_std]);
}
