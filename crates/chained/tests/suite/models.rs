//! This crate's own protocols under loom: key locks, bias, moving a bucket, and claims.

use std::sync::Arc;

use natpar_chained::{ChainedMap, ChainedSet, Entry, OptimisticSet, RefinableSet};
use natpar_testkit::{Datum, Hashing, Item, model, trap};

type Map = ChainedMap<u64, Item, Hashing>;

/// Runs two threads on what `make` gives, and then `check`.
fn race<C: Send + Sync + 'static>(
    make: impl Fn() -> C + Send + Sync + 'static,
    [ours, theirs]: [fn(&C); 2],
    check: fn(&C),
) {
    model(move || {
        let collection = Arc::new(make());
        let shared = collection.clone();
        let rival = loom::thread::spawn(move || theirs(&shared));
        ours(&collection);
        rival.join().unwrap();
        check(&collection);
    });
}

fn tens(len: u64, hashing: Hashing) -> Map {
    let map = Map::with_hasher(hashing);
    (&map).extend((0..len).map(|key| (key, Item::new(10))));
    map
}

fn value(map: &Map, key: u64) -> Option<u64> {
    map.read(&key, Item::number)
}

/// A map whose maker reads key 0 by the bucket's bias.
fn biased() -> Map {
    let map = tens(1, Hashing::Good);
    (0..2).for_each(|_| assert_eq!(value(&map, 0), Some(10)));
    map
}

fn writer_waits_for_a_biased_reader() {
    let read = |map: &Map| (0..2).for_each(|_| assert!(matches!(value(map, 0), Some(10 | 11))));
    let write = |map: &Map| drop(map.insert(0, Item::new(11)));
    race(biased, [read, write], |map| assert_eq!(value(map, 0), Some(11)));
}

fn resize_waits_for_a_biased_reader() {
    let read = |map: &Map| assert!(matches!(value(map, 0), Some(10) | None));
    let move_and_drop = |map: &Map| {
        map.reserve(4);
        assert!(map.remove(&0).is_some());
    };
    race(biased, [read, move_and_drop], |map| assert_eq!(value(map, 0), None));
}

fn transfer<const FROM: u64, const TO: u64>(map: &Map) {
    let moved = map.modify_many([&FROM, &TO], |[from, to]| {
        assert_eq!(from.number() + to.number(), 20);
        (*from, *to) = (Item::new(from.number() - 1), Item::new(to.number() + 1));
    });
    assert_eq!(moved, Ok(()));
}

fn opposite_transfers_both_finish() {
    fn between<const OTHER: u64>() {
        let transfers = [transfer::<0, OTHER>, transfer::<OTHER, 0>];
        race(|| tens(4, Hashing::Good), transfers, |map| assert_eq!(value(map, 0), Some(10)));
    }
    between::<1>();
    between::<2>();
    between::<3>();
}

fn transfer_meets_a_resize() {
    let check = |map: &Map| assert_eq!([0, 2].map(|key| value(map, key)), [Some(9), Some(11)]);
    let grow = |map: &Map| map.reserve(3);
    race(|| tens(3, Hashing::Good), [transfer::<0, 2>, grow], check);

    let roomy = || {
        let map = tens(3, Hashing::Good);
        map.reserve(3);
        map
    };
    race(roomy, [transfer::<0, 2>, Map::shrink_to_fit], check);
}

/// The removal refills its slot from the chain, which must not hide the key that it moves.
fn look_up_meets_a_shortening_chain() {
    let find = |map: &Map| assert_eq!(value(map, 2), Some(10));
    let remove = |map: &Map| assert!(map.remove(&0).is_some());
    race(|| tens(3, Hashing::Constant), [find, remove], |map| assert_eq!(map.len(), 2));
}

fn add_one(map: &Map) {
    let mut value = map.entry(0).or_insert_with(|| Item::new(10));
    *value = Item::new(value.number() + 1);
}

fn racing_entries_fill_a_key_once() {
    for len in [0, 1] {
        race(
            move || tens(len, Hashing::Good),
            [add_one; 2],
            |map| assert_eq!(value(map, 0), Some(12)),
        );
    }
}

fn waiter_outlasts_the_entry_that_it_waits_for() {
    let remove = |map: &Map| {
        if let Entry::Occupied(entry) = map.entry(0) {
            entry.remove();
        }
    };
    for len in [0, 1] {
        let check = |map: &Map| assert!(matches!(value(map, 0), None | Some(11)));
        race(move || tens(len, Hashing::Good), [add_one, remove], check);
    }
}

fn resize_leaves_a_held_entry_in_place() {
    let grow_and_read = |map: &Map| {
        map.reserve(4);
        assert!(matches!(value(map, 0), Some(10 | 11)));
    };
    race(
        || tens(1, Hashing::Good),
        [add_one, grow_and_read],
        |map| assert_eq!(value(map, 0), Some(11)),
    );
}

fn downgrade_lets_no_writer_in() {
    let write_and_read = |map: &Map| {
        let mut guard = map.get_mut(&0).unwrap();
        *guard = Item::new(20);
        let guard = guard.downgrade();
        assert_eq!((guard.number(), value(map, 0)), (20, Some(20)));
    };
    let check = |map: &Map| assert!(matches!(value(map, 0), Some(20 | 21)));
    race(|| tens(1, Hashing::Good), [write_and_read, add_one], check);
    let read = |map: &Map| assert!(matches!(value(map, 0), Some(10 | 20)));
    race(|| tens(1, Hashing::Good), [write_and_read, read], |map| assert_eq!(map.len(), 1));
}

/// The walk lends the bucket's lock, which the rival takes over or waits for.
fn walk_meets_a_write_to_its_bucket() {
    let walk = |map: &Map| {
        let mut keys = Vec::new();
        map.for_each(|key, value| keys.push((*key, value.number() / 10)));
        keys.sort_unstable();
        assert_eq!(keys, [(0, 1), (1, 1)]);
    };
    for hashing in [Hashing::Good, Hashing::Constant] {
        race(move || tens(2, hashing), [walk, add_one], |map| assert_eq!(value(map, 0), Some(11)));
    }
}

fn retain_meets_a_write_and_a_resize() {
    let retain = |map: &Map| map.retain(|_, value| value.number() != 10);
    let write = |map: &Map| drop(map.insert(0, Item::new(11)));
    let check = |map: &Map| assert_eq!([0, 1].map(|key| value(map, key)), [Some(11), None]);
    race(|| tens(2, Hashing::Constant), [retain, write], check);
    race(|| tens(1, Hashing::Good), [retain, |map| map.reserve(4)], |map| assert!(map.is_empty()));
}

/// If the cycle went unseen, loom would report that both threads are blocked.
fn crossed_guards_end_in_a_panic_at_most() {
    fn cross<const OWN: u64>(map: &Map) {
        let _own = map.get_mut(&OWN);
        if let Err(message) = trap::catch(|| value(map, 1 - OWN)) {
            assert!(message.contains("deadlock"), "{message}");
        }
    }
    race(|| tens(2, Hashing::Good), [cross::<0>, cross::<1>], |map| map.clear());
}

/// Each thread inserts an item and then looks, without a lock, for the other's.
fn misses_fall_in_one_order() {
    model(|| {
        let set = Arc::new(ChainedSet::<u64, _>::with_capacity_and_hasher(8, Hashing::Good));
        let shared = set.clone();
        let rival = loom::thread::spawn(move || shared.insert(1) && shared.contains(&0));
        let seen = set.insert(0) && set.contains(&1);
        assert!(rival.join().unwrap() || seen, "each thread missed the other's item");
    });
}

fn search_meets_a_resize() {
    type Set = OptimisticSet<Item, Hashing>;
    let find = |set: &Set| assert!(set.contains(&Item::new(0)));
    let make = || (0..3).map(Item::new).collect();
    race(make, [find, |set| set.reserve(4)], |set| assert_eq!(set.len(), 3));
}

fn writer_meets_a_claim() {
    type Set = RefinableSet<Item, Hashing>;
    let replace = |set: &Set| assert!(set.remove(&Item::new(0)) && set.insert(Item::new(1)));
    let check =
        |set: &Set| assert_eq!([0, 1].map(|it| set.contains(&Item::new(it))), [false, true]);
    race(|| Set::from_iter([Item::new(0)]), [replace, |set| set.reserve(6)], check);
}

mod cases {
    use natpar_testkit::cases;

    use super::*;

    cases!(ChainedMap: loom[
        writer_waits_for_a_biased_reader,
        resize_waits_for_a_biased_reader,
        opposite_transfers_both_finish,
        transfer_meets_a_resize,
        look_up_meets_a_shortening_chain,
        racing_entries_fill_a_key_once,
        waiter_outlasts_the_entry_that_it_waits_for,
        resize_leaves_a_held_entry_in_place,
        downgrade_lets_no_writer_in,
        walk_meets_a_write_to_its_bucket,
        retain_meets_a_write_and_a_resize,
        crossed_guards_end_in_a_panic_at_most,
    ]);
    cases!(ChainedSet: loom[misses_fall_in_one_order]);
    cases!(OptimisticSet: loom[search_meets_a_resize]);
    cases!(RefinableSet: loom[writer_meets_a_claim]);
}
