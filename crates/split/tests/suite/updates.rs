//! Closures and walks that write to the map they are running in.

use natpar_testkit::trap::assert_refused;
use natpar_testkit::{Hashing, cases};

type Map = natpar_split::SplitMap<u64, u64, Hashing>;

fn colliding() -> Map {
    let map = Map::with_hasher(Hashing::Constant);
    (&map).extend([(1, 0), (2, 0), (3, 0)]);
    map
}

fn a_write_to_a_neighbour_reruns_no_closure() {
    let map = colliding();
    let mut runs = 0;
    let mut disturb = || {
        runs += 1;
        map.insert(1, runs);
        map.insert(3, runs);
        map.insert(100 + runs, 0);
    };
    map.update(&2, |_| (disturb(), 7).1);
    map.upsert(4, |_| (disturb(), 8).1);
    assert_eq!(map.remove_if(&2, |_, _| (disturb(), true).1).as_deref(), Some(&7));
    assert_eq!((runs, map.get_cloned(&4), map.len()), (3, Some(8), 6));
}

fn a_closure_that_always_writes_its_own_key_is_stopped() {
    let map = colliding();
    let overwrite = || *map.insert(2, 5).unwrap();
    assert_refused("never succeed", || map.update(&2, |_| overwrite()));
    assert_refused("never succeed", || map.upsert(2, |_| overwrite()));
    assert_refused("never succeed", || map.remove_if(&2, |_, _| overwrite() < 9));
    assert_refused("never succeed", || map.retain(|&key, _| key != 2 || overwrite() > 9));
    assert_eq!((map.len(), map.get_cloned(&2)), (3, Some(5)));
}

/// A key that overwrites its own entry whenever it is cloned.
#[derive(Hash, PartialEq, Eq)]
struct Meddler;

static MEDDLED: natpar_split::SplitMap<Meddler, u64> = natpar_split::SplitMap::new();

impl Clone for Meddler {
    fn clone(&self) -> Self {
        let clones = *MEDDLED.upsert(Self, |clones| clones.unwrap() + 1);
        assert!(clones < 10_000, "the update is looping");
        Self
    }
}

fn a_clone_that_always_writes_its_own_key_is_stopped() {
    MEDDLED.insert(Meddler, 0);
    assert_refused("never succeed", || MEDDLED.update(&Meddler, |_| 0));
    assert_eq!(MEDDLED.len(), 1);
}

fn retain_asks_again_about_a_new_value() {
    let map = colliding();
    map.retain(|&key, &value| {
        if value == 0 {
            map.insert(key, key);
        }
        value == 2
    });
    assert!(map.into_iter().eq([(2, 2)]));
}

fn a_walk_that_rewrites_every_key_sees_each_once() {
    for hashing in Hashing::ALL {
        let map = Map::with_hasher(hashing);
        (&map).extend((0..20).map(|key| (key, 0)));
        let rewrite_all = |key: &u64| {
            (0..20).for_each(|other| _ = map.update(&other, |value| value + 1));
            *key
        };
        let mut seen = Vec::from_iter(map.keys().take(40).map(|key| rewrite_all(&key)));
        seen.extend(map.pin().iter().take(40).map(|(key, _)| rewrite_all(key) + 20));
        seen.sort_unstable();
        assert_eq!(seen, Vec::from_iter(0..40), "{hashing:?}");
        assert!(map.values().all(|value| *value == 40));
    }
}

cases!(SplitMap: conformance[
    a_write_to_a_neighbour_reruns_no_closure, a_closure_that_always_writes_its_own_key_is_stopped,
    a_clone_that_always_writes_its_own_key_is_stopped,
    retain_asks_again_about_a_new_value, a_walk_that_rewrites_every_key_sees_each_once,
]);
