use std::sync::Mutex;

use natpar_core::internal::parallel::hash_ranges;
use rayon::ThreadPoolBuilder;
use rayon::prelude::*;

use crate::toys::{List, LockedMap, WrappedSet};

fn on_four_threads<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    ThreadPoolBuilder::new().num_threads(4).build().unwrap().install(work)
}

#[test]
fn ranges_are_aligned_and_cover_every_hash_once() {
    for (len, count) in [(0, 1), (1, 1), (3, 4), (100, 16), (1 << 20, 256), (5_000_000, 2048)] {
        let ranges: Vec<_> = on_four_threads(|| hash_ranges(len).collect());
        assert_eq!(ranges.len(), count);
        let width = (1_u128 << 64) / count as u128;
        for (index, range) in (0..).zip(ranges) {
            let bounds = (u128::from(*range.start()), u128::from(*range.end()));
            assert_eq!(bounds, (index * width, (index + 1) * width - 1));
        }
    }
}

#[test]
fn walks_see_each_item_once() {
    for len in [0, 1, 3, 500] {
        let expected: Vec<(u32, u32)> = (0..len).map(|key| (key, key * 2)).collect();
        let map: LockedMap<_, _> = expected.iter().copied().collect();
        let visited = Mutex::new(Vec::new());
        map.par_for_each(|&key, &value| visited.lock().unwrap().push((key, value)));
        for mut entries in [map.par_iter().collect(), visited.into_inner().unwrap()] {
            entries.sort_unstable();
            assert_eq!(entries, expected);
        }

        let set: WrappedSet<u32> = (0..len).collect();
        let visited = Mutex::new(Vec::new());
        set.par_for_each(|&item| visited.lock().unwrap().push(item));
        for mut items in [set.par_iter().collect(), visited.into_inner().unwrap()] {
            items.sort_unstable();
            assert!(items.into_iter().eq(0..len));
        }
    }
}

#[test]
fn a_walk_is_split_into_many_jobs() {
    let set: WrappedSet<u32> = (0..500).collect();
    let jobs: Vec<u32> = on_four_threads(|| set.par_iter().fold(|| 0, |n, _| n + 1).collect());
    assert!(jobs.len() >= 4 && jobs.iter().all(|&items| items < 250), "{jobs:?}");
}

#[test]
fn the_consumer_may_change_the_collection() {
    let set: WrappedSet<u32> = (0..500).collect();
    assert_eq!(set.par_iter().filter(|item| set.remove(item)).count(), 500);
    assert!(set.is_empty());
}

#[test]
fn the_last_value_of_a_key_wins() {
    let pairs = || (0..10_000).into_par_iter().with_max_len(7).map(|n| (n % 100, n));
    let expected: LockedMap<_, _> = (0..100).map(|key| (key, 9_900 + key)).collect();
    on_four_threads(|| {
        assert_eq!(pairs().collect::<LockedMap<_, _>>(), expected);
        let map = LockedMap::from([(0, -1)]);
        (&map).par_extend(pairs().filter(|_| true));
        (&map).par_extend(Vec::new());
        assert_eq!(map, expected);
    });
}

#[test]
fn sets_are_filled_in_parallel() {
    let mut set: WrappedSet<u32> = (0..200_u32).into_par_iter().collect();
    set.par_extend(100..300_u32);
    assert_eq!(set, (0..300).collect());
    assert_eq!((0..300_u32).into_par_iter().collect::<List<_>>(), (0..300).collect());
}
