//! What the scripts cannot compare, because dashmap would hang, abort or print an address.

use std::panic::catch_unwind;

use natpar_dashmap::{DashMap, DashSet};

#[test]
fn the_items_of_a_walk_lock_only_their_keys() {
    let map: DashMap<u32, u32> = (0..100).map(|key| (key, key)).collect();
    let even: Vec<_> = map.iter_mut().filter(|entry| entry.key() % 2 == 0).collect();
    for key in 0..100 {
        assert_eq!(map.try_get(&key).is_locked(), key % 2 == 0);
    }
    (100..5000).for_each(|key| _ = map.insert(key, key));
    assert!(even.iter().all(|entry| entry.key() == entry.value()));
    assert_eq!((even.len(), map.len()), (50, 5000));
}

#[test]
fn a_set_refuses_a_key_that_is_being_read() {
    let set: DashSet<u32> = (0..100).collect();
    assert_eq!(set.iter().filter(|key| !set.insert(**key)).count(), 100);
}

#[test]
fn a_panic_in_alter_removes_the_key() {
    let map: DashMap<u32, String> = (0..3).map(|key| (key, key.to_string())).collect();
    assert!(catch_unwind(|| map.alter(&1, |_, _| panic!("expected"))).is_err());
    assert_eq!((map.contains_key(&1), map.len()), (false, 2));
    assert!(catch_unwind(|| map.alter_all(|_, _| panic!("expected"))).is_err());
    assert_eq!((map.iter().count(), map.len()), (1, 1));
}

#[test]
fn any_number_of_shards_is_accepted() {
    for shards in [0, 1, 3, usize::MAX] {
        let map = DashMap::with_capacity_and_shard_amount(100, shards);
        assert_eq!((map.insert(1, 2), map.capacity() >= 100), (None, true));
    }
}

#[test]
fn a_clone_keeps_the_capacity() {
    let map = DashMap::<u32, u32>::with_capacity(1000);
    assert_eq!(map.clone().capacity(), map.capacity());
}

#[test]
fn guards_print_their_contents() {
    let map = DashMap::<_, _>::from_iter([(1, ('a', 'b'))]);
    assert_eq!(format!("{:?}", &map >> &1), "Ref { k: 1, v: ('a', 'b') }");
    let part = (&map | &1).map(|value| &mut value.1);
    assert_eq!(format!("{part:?}"), "MappedRefMut { k: 1, v: 'b' }");
}

#[test]
fn unwrapping_nothing_says_why() {
    let map = DashMap::<_, _>::from_iter([(1, 1)]);
    let _held = map.get_mut(&1);
    for (key, why) in [(1, "Locked"), (2, "Absent")] {
        let panic = catch_unwind(|| *map.try_get(&key).unwrap()).unwrap_err();
        assert!(panic.downcast_ref::<String>().unwrap().ends_with(why));
    }
}
