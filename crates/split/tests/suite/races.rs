//! Replacement and bucket set-up, with rival calls placed at each of their steps.

use natpar_primitives::internal::hooks::StepKind;
use natpar_testkit::{Datum, Hashing, Item, cases, interrupt_each_step, steps_of};

type Map = natpar_split::SplitMap<u64, Item, Hashing>;

fn map_of(keys: u64, hashing: Hashing) -> Map {
    let map = Map::with_hasher(hashing);
    (&map).extend((0..keys).map(|key| (key, Item::new(key))));
    map
}

/// The keys, in order, once no removed value is left undropped.
fn settled_keys(map: &Map) -> Vec<u64> {
    natpar_reclaim::reclaim();
    assert_eq!(Item::live(), map.len(), "a removed entry was never retired");
    keys(map)
}

fn keys(map: &Map) -> Vec<u64> {
    let mut keys = Vec::from_iter(map.keys().map(|key| *key));
    keys.sort_unstable();
    keys
}

fn replace(map: &Map) -> Option<u64> {
    map.insert(1, Item::new(10)).map(|old| old.number())
}

fn remove(map: &Map) -> Option<u64> {
    map.remove(&1).map(|old| old.number())
}

fn a_replaced_key_is_never_absent_or_doubled() {
    for hashing in [Hashing::Good, Hashing::Constant] {
        let make = || map_of(3, hashing);
        let read = |map: &Map| (map.contains_key(&1), keys(map));
        let check = |seen, old| assert_eq!((seen, old), ((true, vec![0, 1, 2]), Some(1)));
        interrupt_each_step(make, read, replace, |_, seen, old| check(seen, old));
        interrupt_each_step(make, replace, read, |_, old, seen| check(seen, old));
    }
}

fn a_replace_and_a_remove_resolve_one_way() {
    let check = |map: Map, replaced, removed| match (replaced, removed) {
        (Some(1), Some(10)) => assert_eq!(settled_keys(&map), [0, 2]),
        (None, Some(1)) => assert_eq!(settled_keys(&map), [0, 1, 2]),
        answers => panic!("no order gives {answers:?}"),
    };
    let make = || map_of(3, Hashing::Constant);
    interrupt_each_step(make, replace, remove, check);
    interrupt_each_step(make, remove, replace, |map, removed, replaced| {
        check(map, replaced, removed)
    });
}

fn clear_removes_a_key_that_is_being_updated() {
    let update = |map: &Map| _ = map.update(&1, |_| Item::new(10));
    interrupt_each_step(
        || map_of(3, Hashing::Good),
        Map::clear,
        update,
        |map, (), ()| {
            assert_eq!(settled_keys(&map), [0_u64; 0]);
        },
    );
}

/// The rival uses the half-linked bucket, splits it further, and rewrites all that is around it.
fn a_stalled_bucket_set_up_holds_up_nobody() {
    let make = || {
        let map = map_of(8, Hashing::Good);
        map.reserve(20);
        map
    };
    let churn = |map: &Map| {
        (8..80).for_each(|key| assert!(map.try_insert(key, Item::new(key)).is_ok()));
        (0..40).for_each(|key| assert!(map.remove(&key).is_some()));
        assert_eq!(keys(map), Vec::from_iter(40..80));
    };
    for absent in 100..108 {
        interrupt_each_step(
            make,
            |map| map.contains_key(&absent),
            churn,
            |map, found, ()| {
                assert!(!found && (40..80).all(|key| map.contains_key(&key)));
                assert_eq!(settled_keys(&map), Vec::from_iter(40..80));
            },
        );
    }
}

/// The rival puts new sentinels between the remover's bucket and its victim.
fn a_removal_is_finished_across_new_sentinels() {
    let split = |map: &Map| {
        map.reserve(30);
        (100..200).for_each(|key| assert!(!map.contains_key(&key)));
    };
    interrupt_each_step(
        || map_of(2, Hashing::Good),
        remove,
        split,
        |map, removed, ()| {
            assert_eq!((removed, settled_keys(&map)), (Some(1), vec![0]));
        },
    );
}

fn only_the_first_lookup_in_a_bucket_writes() {
    let map = map_of(20, Hashing::Good);
    let writes = || {
        let steps = steps_of(|| (0..100).for_each(|key| _ = map.get(&key)));
        steps.iter().filter(|step| step.kind != StepKind::Load).count()
    };
    assert!(writes() > 0);
    assert_eq!(writes(), 0);
}

cases!(SplitMap:
    linearizability[
        a_replaced_key_is_never_absent_or_doubled, a_replace_and_a_remove_resolve_one_way,
        clear_removes_a_key_that_is_being_updated, a_removal_is_finished_across_new_sentinels,
    ],
    progress[a_stalled_bucket_set_up_holds_up_nobody, only_the_first_lookup_in_a_bucket_writes],
);
