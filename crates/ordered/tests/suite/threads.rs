//! Pops and scans under real threads.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use natpar_testkit::threads::{together, watched};
use natpar_testkit::{Datum, Item, assert_all_dropped, cases, effort};

type Map = natpar_ordered::OrderedMap<u64, Item>;

fn turns() -> u64 {
    effort(1, 8) * if cfg!(natpar_hooks) { 1500 } else { 12_000 }
}

/// Producers add ever-larger keys. Each key is popped once, and each consumer of the first end gets
/// any one producer's keys in their order.
fn each_entry_is_popped_once_and_in_order() {
    let (map, left) = (Map::new(), AtomicU64::new(2 * turns()));
    let popped = together(5, |me| {
        let mut popped = Vec::new();
        if me < 2 {
            (0..turns()).for_each(|turn| _ = map.insert(2 * turn + me, Item::new(2 * turn + me)));
        }
        while me >= 2 && left.load(Relaxed) > 0 {
            let Some(entry) = (if me == 4 { map.pop_last() } else { map.pop_first() }) else {
                std::thread::yield_now();
                continue;
            };
            popped.push(entry.number());
            left.fetch_sub(1, Relaxed);
        }
        popped
    });
    for (keys, producer) in [(&popped[2], 0), (&popped[2], 1), (&popped[3], 0), (&popped[3], 1)] {
        assert!(keys.iter().filter(|&key| key % 2 == producer).is_sorted());
    }
    let mut all = popped.concat();
    all.sort_unstable();
    assert!(all.into_iter().eq(0..2 * turns()) && map.is_empty());
    assert_all_dropped("after the pops");
}

/// The multiples of seven stay. The other keys come and go in waves, which split and merge nodes.
fn scans_and_bounds_see_through_splits_and_merges() {
    const KEYS: u64 = 1400;
    let map: Map = (0..KEYS).step_by(7).map(|key| (key, Item::new(key))).collect();
    let write = |me| {
        let mut rng = Rng::with_seed(me);
        for turn in 0..2 * turns() {
            let key = 7 * rng.u64(..KEYS / 7) + rng.u64(1..7);
            drop(if turn / 3000 % 2 == 0 {
                map.insert(key, Item::new(key))
            } else {
                map.remove(&key)
            });
        }
    };
    watched(2, write, || {
        let forwards = Vec::from_iter(map.values().map(|value| value.number()));
        let mut backwards = Vec::from_iter(map.range(..KEYS).rev().map(|value| value.number()));
        backwards.reverse();
        for keys in [forwards, backwards] {
            assert!(keys.is_sorted_by(|a, b| a < b), "{keys:?}");
            assert!(keys.into_iter().filter(|key| key % 7 == 0).eq((0..KEYS).step_by(7)));
        }
        for key in (7..KEYS).step_by(7) {
            let next = map.lower_bound(std::ops::Bound::Excluded(&(key - 7))).unwrap().number();
            assert!((key - 6..=key).contains(&next), "{next} follows {}", key - 7);
        }
    });
}

cases!(OrderedMap: stress[
    each_entry_is_popped_once_and_in_order, scans_and_bounds_see_through_splits_and_merges,
]);
