//! rayon: every iterator visits each entry once.

use natpar_dashmap::{DashMap, DashSet};
use rayon::prelude::*;

const SIZES: [u32; 4] = [0, 1, 100, 10_000];

#[track_caller]
fn assert_each_once(numbers: impl ParallelIterator<Item = u32>, len: u32) {
    let mut numbers: Vec<_> = numbers.collect();
    numbers.sort_unstable();
    assert!(numbers.into_iter().eq(0..len));
}

#[test]
fn a_map_is_filled_walked_and_changed() {
    for len in SIZES {
        let entries = |keys: std::ops::Range<u32>| keys.into_par_iter().map(|key| (key, 0));
        let mut map: DashMap<u32, u32> = entries(0..len / 3).collect();
        map.par_extend(entries(len / 3..len / 2));
        (&map).par_extend(entries(len / 2..len));
        map.par_iter_mut().for_each(|mut entry| *entry += *entry.key() + 1);
        (&mut map).into_par_iter().for_each(|mut entry| *entry -= 1);
        let held: natpar_dashmap::rayon::map::Iter<'_, u32, u32> = map.par_iter();
        assert_each_once(held.collect::<Vec<_>>().into_par_iter().map(|entry| *entry), len);
        assert_each_once(map.into_par_iter().map(|(_, value)| value), len);
    }
}

#[test]
fn a_set_is_filled_and_walked() {
    for len in SIZES {
        let mut set: DashSet<u32> = (0..len / 3).into_par_iter().collect();
        set.par_extend(0..len / 2);
        (&set).par_extend(len / 2..len);
        assert_each_once(set.par_iter().map(|key| *key), len);
        assert_each_once(set.into_par_iter(), len);
    }
}

#[test]
fn a_view_is_walked() {
    for len in SIZES {
        let view = DashMap::<_, _>::from_iter((0..len).map(|key| (key, 2 * key))).into_read_only();
        assert_each_once(view.par_iter().map(|entry| entry.value() - entry.key()), len);
        assert_each_once(view.into_par_iter().map(|(key, value)| value - key), len);
    }
}
