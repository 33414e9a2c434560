//! What an atomic update does when the map changes under its closure.

use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind};

use natpar_cuckoo::{CuckooMap, InlineCuckooMap};
use natpar_testkit::Hashing;

fn writes_to_other_keys_cause_no_rerun() {
    let (map, mut runs) = (CuckooMap::from([(0, 0)]), 0);
    map.update(&0, |value| {
        runs += 1;
        map.insert_batch((1..1_000).map(|key| (key, key)));
        value + 1
    });
    assert_eq!((runs, map.get_cloned(&0), map.len()), (1, Some(1), 1_000));
}

fn retain_judges_a_replaced_entry_again() {
    let map = CuckooMap::from([(0, "old")]);
    map.retain(|_, &value| {
        if value == "old" {
            map.insert(0, "new");
        }
        value == "new"
    });
    assert_eq!(map.get_cloned(&0), Some("new"));
}

fn a_closure_that_always_defeats_itself_panics() {
    let map = InlineCuckooMap::from([(0, 0)]);
    let defeat = |value: u64| map.insert(0, value + 1).unwrap();
    let panic = catch_unwind(AssertUnwindSafe(|| map.update(&0, defeat))).unwrap_err();
    assert!(panic.downcast_ref::<&str>().unwrap().contains("writes the key it is updating"));
    assert_eq!(map.upsert(0, |_| 7), 7);
}

/// A key whose `Hash` or `Eq` overwrites key 0 of its map, once armed.
#[derive(Clone, Debug)]
struct Meddler(u64);

static MEDDLED: CuckooMap<Meddler, (), Hashing> = CuckooMap::with_hasher(Hashing::Constant);

thread_local! {
    static ARMED: Cell<&'static str> = const { Cell::new("") };
}

impl Meddler {
    fn meddle(&self, from: &'static str) {
        if self.0 == 1 && ARMED.get() == from {
            MEDDLED.insert(Self(0), ());
        }
    }
}

impl Hash for Meddler {
    fn hash<H: Hasher>(&self, _: &mut H) {
        self.meddle("hash");
    }
}

impl PartialEq for Meddler {
    fn eq(&self, other: &Self) -> bool {
        self.meddle("eq");
        self.0 == other.0
    }
}

impl Eq for Meddler {}

fn keys_that_write_their_map_cause_a_panic_and_no_hang() {
    MEDDLED.insert_batch([(Meddler(0), ()), (Meddler(1), ())]);
    let calls: [(_, fn(), _); 2] = [
        ("hash", || MEDDLED.reserve(100), "cannot re-enter"),
        ("eq", || drop(MEDDLED.remove(&Meddler(1))), "keeps writing the map"),
    ];
    for (from, call, expected) in calls {
        ARMED.set(from);
        let panic = catch_unwind(call).unwrap_err();
        ARMED.set("");
        assert!(panic.downcast_ref::<&str>().unwrap().contains(expected));
        assert_eq!(MEDDLED.iter().count(), 2);
    }
}

fn a_batch_sees_the_first_insert_of_its_own_input() {
    let map = CuckooMap::new();
    let keys = [1, 2].iter().inspect(|&&key| drop(map.insert(key, ())));
    assert_eq!(map.get_batch(keys).flatten().count(), 2);
}

mod cases {
    use super::*;
    natpar_testkit::cases!(CuckooMap:
        conformance[writes_to_other_keys_cause_no_rerun, retain_judges_a_replaced_entry_again,
        keys_that_write_their_map_cause_a_panic_and_no_hang, a_batch_sees_the_first_insert_of_its_own_input]);
    natpar_testkit::cases!(InlineCuckooMap: conformance[a_closure_that_always_defeats_itself_panics]);
}
