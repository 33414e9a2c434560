//! Batched calls answer as single ones do.

use std::collections::HashMap;

use natpar_cuckoo::{CuckooMap, InlineCuckooMap};
use natpar_testkit::{Hashing, threads};

/// Lengths on both sides of a round of the pipeline.
const LENGTHS: [usize; 8] = [0, 1, 31, 32, 33, 64, 65, 300];

macro_rules! matches_std {
    ($name:ident, $map:ident, $value:expr) => {
        fn $name() {
            let mut rng = fastrand::Rng::with_seed(7);
            for hashing in Hashing::ALL {
                let (map, mut model) = ($map::with_hasher(hashing), HashMap::new());
                for length in LENGTHS {
                    let keys: Vec<u64> = (0..length + 1).map(|_| rng.u64(..400)).collect();
                    let found = map.get_batch(&keys);
                    assert_eq!(found.size_hint(), (keys.len(), Some(keys.len())));
                    let expected = keys.iter().map(|key| model.get(key).copied());
                    assert!(found.map(|entry| entry.map($value)).eq(expected));

                    let entries: Vec<_> =
                        (0..length).map(|_| (rng.u64(..400), rng.u64(..))).collect();
                    let before = model.len();
                    model.extend(entries.iter().copied());
                    assert_eq!(map.insert_batch(entries), model.len() - before);
                }
                assert_eq!(map.into_iter().collect::<HashMap<_, _>>(), model);
            }
        }
    };
}

matches_std!(boxed_batches_match_std, CuckooMap, |entry| *entry);
matches_std!(inline_batches_match_std, InlineCuckooMap, |value| value);

fn batches_take_borrowed_keys() {
    let map = CuckooMap::from([("a".to_string(), 1), ("c".to_string(), 3)]);
    assert!(map.pin().get_batch(["a", "b", "c"]).eq([Some(&1), None, Some(&3)]));
}

fn batches_find_steady_keys_during_resizes() {
    let map = InlineCuckooMap::<u64, u64>::from_iter((0..100).map(|key| (key, !key)));
    let steady: Vec<u64> = (0..100).collect();
    let resize = |_| {
        for _ in 0..20 {
            assert_eq!(map.insert_batch((100..2_000).map(|key| (key, key))), 1_900);
            map.retain(|&key, _| key < 100);
            map.shrink_to_fit();
        }
    };
    threads::watched(1, resize, || {
        assert!(map.get_batch(&steady).eq(steady.iter().map(|key| Some(!key))));
    });
}

mod cases {
    use super::*;
    natpar_testkit::cases!(CuckooMap: conformance[boxed_batches_match_std, batches_take_borrowed_keys]);
    natpar_testkit::cases!(InlineCuckooMap:
        conformance[inline_batches_match_std], stress[batches_find_steady_keys_during_resizes]);
}
