//! rayon and serde.

use std::collections::BTreeSet;
use std::sync::Mutex;

use natpar_testkit::{Hashing, cases};
use rayon::prelude::*;

type Set = natpar_probe::HopscotchSet<u64, Hashing>;

fn parallel_walks_see_each_item_once() {
    for hashing in Hashing::ALL {
        for size in [0, 1, 3, 100, if hashing == Hashing::Good { 20_000 } else { 300 }] {
            let mut set = Set::with_hasher(hashing);
            set.par_extend(0..size);
            let visited = Mutex::new(Vec::new());
            set.par_for_each(|&item| visited.lock().unwrap().push(item));
            for mut seen in [set.par_iter().collect(), visited.into_inner().unwrap()] {
                seen.sort_unstable();
                assert!(seen.into_iter().eq(0..size), "{size} items, {hashing:?}");
            }
        }
    }
}

fn serializes_as_std_does() {
    let linear = natpar_probe::LinearSet::from([1, 2, 3]);
    for text in
        [serde_json::to_string(&Set::from_par_iter(1..4_u64)), serde_json::to_string(&linear)]
    {
        assert_eq!(
            serde_json::from_str::<BTreeSet<u64>>(&text.unwrap()).unwrap(),
            [1, 2, 3].into()
        );
    }
}

cases!(HopscotchSet: conformance[parallel_walks_see_each_item_once, serializes_as_std_does]);
