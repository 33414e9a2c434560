//! rayon and serde.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use natpar_testkit::{Hashing, cases};
use rayon::prelude::*;

type Map = natpar_split::SplitMap<u64, u64, Hashing>;
type Set = natpar_split::SplitSet<u64, Hashing>;

fn parallel_walks_see_each_entry_once() {
    let sizes =
        [0, 1, 3, 100].into_iter().flat_map(|size| Hashing::ALL.map(|hashing| (size, hashing)));
    for (size, hashing) in sizes.chain([(20_000, Hashing::Good)]) {
        let mut map = Map::with_hasher(hashing);
        map.par_extend((0..size).into_par_iter().map(|key| (key, key + 1)));
        let mut entries: Vec<_> = map.par_iter().collect();
        entries.sort_unstable();
        assert!(entries.into_iter().eq((0..size).map(|key| (key, key + 1))));

        let (set, sum) = (Set::from_par_iter(0..size), AtomicU64::new(0));
        set.par_for_each(|item| _ = sum.fetch_add(item + 1, Relaxed));
        assert_eq!(sum.into_inner(), size * (size + 1) / 2);
    }
}

fn serializes_as_std_does() {
    let entries = [(1, 10), (2, 20), (3, 30)];
    let text = serde_json::to_string(&Map::from_iter(entries)).unwrap();
    assert_eq!(serde_json::from_str::<BTreeMap<_, _>>(&text).unwrap(), entries.into());
    let text = serde_json::to_string(&Set::from_iter([1, 2])).unwrap();
    assert_eq!(serde_json::from_str::<BTreeSet<u64>>(&text).unwrap(), [1, 2].into());
}

cases!(SplitMap: conformance[parallel_walks_see_each_entry_once, serializes_as_std_does]);
