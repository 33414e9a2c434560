//! The `rayon` feature.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Barrier, Once};

use natpar_chained::{ChainedMap, ChainedSet};
use natpar_testkit::threads::watched;
use natpar_testkit::{Hashing, trap};
use rayon::prelude::*;

use crate::map::{numbers, sorted};

#[test]
fn parallel_walks_see_each_entry_once() {
    for hashing in Hashing::ALL {
        for len in [0, 1, 3, 100, 1000] {
            let map = numbers(len, hashing);
            let entries: Vec<_> = map.par_iter().collect();
            assert_eq!(sorted(entries), Vec::from_iter((0..len).zip(0..len)));

            let sum = AtomicU64::new(0);
            map.par_for_each(|key, value| _ = sum.fetch_add(key * value + 1, Relaxed));
            assert_eq!(sum.into_inner(), (0..len).map(|key| key * key + 1).sum::<u64>());
        }
    }
}

/// Each thread's first item waits for the other's, so this ends only if both got a part.
#[test]
fn a_walk_is_split_between_threads() {
    let set: ChainedSet<u64> = (0..10_000).into_par_iter().collect();
    let (both, arrivals) = (Barrier::new(2), [Once::new(), Once::new()]);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let arrive = || arrivals[pool.current_thread_index().unwrap()].call_once(|| _ = both.wait());
    assert_eq!(pool.install(|| set.par_iter().inspect(|_| arrive()).count()), 10_000);
}

#[test]
fn parallel_walks_span_resizes() {
    let map = numbers(2000, Hashing::Good);
    let resize = |_| {
        for _ in 0..30 {
            map.reserve(20_000);
            map.shrink_to_fit();
        }
    };
    watched(1, resize, || {
        let keys: Vec<_> = map.par_iter().map(|(key, _)| key).collect();
        assert_eq!(sorted(keys), Vec::from_iter(0..2000));
    });
}

#[test]
fn parallel_fills_keep_the_last_value() {
    let pairs = |numbers: std::ops::Range<u32>| numbers.into_par_iter().map(|it| (it % 100, it));
    let map: ChainedMap<u32, u32> = pairs(0..10_000).collect();
    assert_eq!(sorted(map.clone()), Vec::from_iter((0..100).zip(9_900..)));
    (&map).par_extend(pairs(10_000..20_000));
    assert_eq!(sorted(map), Vec::from_iter((0..100).zip(19_900..)));
}

#[test]
fn parallel_calls_that_could_wait_for_the_caller_are_refused() {
    let map = numbers(100, Hashing::Good);
    let calls: [&dyn Fn(); 3] =
        [&|| map.par_for_each(|_, _| ()), &|| map.par_iter().for_each(drop), &|| {
            (&map).par_extend([(0, 0)])
        }];
    for call in calls {
        trap::assert_refused("deadlock", || map.modify(&0, |_| call()));
    }
    let made_outside = map.par_iter();
    trap::assert_refused("deadlock", || map.modify(&0, |_| made_outside.count()));
    let set = ChainedSet::from([1]);
    set.for_each(|_| assert_eq!(set.par_iter().count(), 1));
    trap::assert_refused("deadlock", || set.for_each(|_| (&set).par_extend([2])));
}
