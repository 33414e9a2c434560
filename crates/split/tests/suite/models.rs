//! Linking sentinels, growing and replacing, under the memory model.

use std::sync::Arc;

use natpar_split::internal::split_order_key;
use natpar_testkit::{Datum, Hashing, Item, cases, model};

type Map = natpar_split::SplitMap<u64, Item, Hashing>;

/// The `nth` key whose hash starts with these two bits.
fn key(map: &Map, bits: usize, nth: usize) -> u64 {
    (0..).filter(|key| split_order_key(map, key) >> (usize::BITS - 2) == bits).nth(nth).unwrap()
}

/// One key each for the buckets `10` and `11`, and a second for `11`.
#[derive(Clone, Copy)]
struct Keys {
    parent: u64,
    child: u64,
    newcomer: u64,
}

fn numbers(map: &Map) -> Vec<u64> {
    let mut numbers = Vec::from_iter(map.pin().iter().map(|(_, value)| value.number()));
    numbers.sort_unstable();
    numbers
}

/// Runs two threads on a map of two buckets, whose second holds `parent` as 1 and `child` as 2.
/// If `grown`, it has four buckets instead, and the sentinel between those two is not yet linked.
fn race(grown: bool, ours: fn(&Map, Keys), theirs: fn(&Map, Keys), left: &'static [u64]) {
    static KEYS: std::sync::OnceLock<Keys> = std::sync::OnceLock::new();
    model(|| {
        let map = Map::with_hasher(Hashing::Good);
        let [parent, child, newcomer] =
            [(2, 0), (3, 0), (3, 1)].map(|(bits, nth)| key(&map, bits, nth));
        KEYS.get_or_init(|| Keys { parent, child, newcomer });
    });
    let keys = *KEYS.get().unwrap();
    model(move || {
        let map = Arc::new(Map::with_hasher(Hashing::Good));
        (&*map).extend([(keys.parent, Item::new(1)), (keys.child, Item::new(2))]);
        map.reserve(if grown { 2 } else { 0 });
        let shared = map.clone();
        let rival = loom::thread::spawn(move || theirs(&shared, keys));
        ours(&map, keys);
        rival.join().unwrap();
        assert_eq!(numbers(&map), left);
        let found = [keys.parent, keys.child, keys.newcomer].map(|key| map.contains_key(&key));
        assert_eq!(found.into_iter().filter(|&found| found).count(), left.len());
    });
}

fn read_child(map: &Map, keys: Keys) {
    assert_eq!(map.get(&keys.child).unwrap().number(), 2);
}

fn add_newcomer(map: &Map, keys: Keys) {
    assert!(map.try_insert(keys.newcomer, Item::new(3)).is_ok());
}

fn walk_sees_both(map: &Map, _: Keys) {
    assert_eq!(numbers(map).len(), 2);
}

fn replace_child(map: &Map, keys: Keys) {
    assert_eq!(map.insert(keys.child, Item::new(4)).unwrap().number(), 2);
}

fn two_threads_set_up_one_bucket() {
    race(true, read_child, add_newcomer, &[1, 2, 3]);
}

fn a_sentinel_goes_in_behind_a_victim() {
    race(true, read_child, |map, keys| assert!(map.remove(&keys.parent).is_some()), &[2]);
}

fn a_walk_meets_a_sentinel_going_in() {
    race(true, walk_sees_both, read_child, &[1, 2]);
}

fn a_write_with_a_stale_mask_meets_the_split() {
    let grow_and_split = |map: &Map, keys: Keys| {
        map.reserve(2);
        assert!(map.contains_key(&keys.child));
    };
    race(false, replace_child, grow_and_split, &[1, 4]);
}

fn two_threads_grow_at_once() {
    race(false, add_newcomer, |map, _| map.reserve(2), &[1, 2, 3]);
}

fn a_walk_meets_a_replacement() {
    race(false, walk_sees_both, replace_child, &[1, 4]);
}

/// Each thread writes one key and then reads the other's, so one of them must see the other. A
/// guard that is already held adds no fence between the two calls.
fn pinned_calls_fall_in_one_order() {
    fn write_then_read(map: &Map, ours: u64, theirs: u64) -> bool {
        let map = map.pin();
        map.insert(ours, Item::new(ours));
        map.get(&theirs).is_some()
    }
    model(|| {
        let map = Arc::new(Map::with_capacity_and_hasher(2, Hashing::Good));
        let (left, right) = (key(&map, 0, 0), key(&map, 2, 0));
        assert!(!map.contains_key(&left) && !map.contains_key(&right));
        let shared = map.clone();
        let rival = loom::thread::spawn(move || write_then_read(&shared, right, left));
        let seen = write_then_read(&map, left, right);
        assert!(rival.join().unwrap() || seen, "each thread missed the other's write");
    });
}

cases!(SplitMap: loom[
    pinned_calls_fall_in_one_order,
    two_threads_set_up_one_bucket, a_sentinel_goes_in_behind_a_victim,
    a_walk_meets_a_sentinel_going_in, a_write_with_a_stale_mask_meets_the_split,
    two_threads_grow_at_once, a_walk_meets_a_replacement,
]);
