use std::hash::{BuildHasher, RandomState};

use natpar_core::{ConcurrentSet, Pool, TryReserveError};

use crate::toys::{HandleMap, List, LockedMap, SequentialSet, Stack, WrappedSet};

#[test]
fn sets_work_as_trait_objects() {
    let sets: [&dyn ConcurrentSet<u32>; 2] = [&List::new(), &WrappedSet::new()];
    for set in sets {
        assert!(set.is_empty());
        assert!(set.insert(1) && !set.insert(1) && set.insert(2));
        assert!(set.remove(&1) && !set.remove(&1));
        assert!(set.contains(&2) && !set.contains(&1));
        assert_eq!((set.len(), set.is_empty()), (1, false));
    }
}

#[test]
fn pools_work_as_trait_objects() {
    let pool: &dyn Pool<u32> = &Stack::default();
    assert_eq!(pool.try_put(1), Ok(()));
    assert_eq!((pool.try_take(), pool.try_take()), (Some(1), None));
}

#[test]
fn a_pool_is_filled_in_order_and_emptied_as_by_pop() {
    let mut stack = Stack::from([1, 2]);
    stack.extend([3]);
    (&stack).extend(&[4]);
    let mut items = stack.into_iter();
    assert_eq!(items.by_ref().collect::<Vec<_>>(), [4, 3, 2, 1]);
    assert_eq!(items.next(), None);
}

#[test]
#[cfg(not(loom))]
fn tuned_types_can_be_statics() {
    static MAP: LockedMap<u32, u32> = LockedMap::new();
    static SET: WrappedSet<u32> = WrappedSet::new();
    assert_eq!((MAP.insert(1, 2), SET.insert(1)), (None, true));
}

#[test]
fn any_default_hasher_will_do() {
    assert!(LockedMap::<u32, u32, RandomState>::default().is_empty());
    assert_eq!((0..3).collect::<WrappedSet<u32, RandomState>>().len(), 3);
}

#[test]
fn debug_has_the_form_of_std() {
    assert_eq!(format!("{:?}", List::from([2, 1])), "{1, 2}");
    assert_eq!(format!("{:?}", SequentialSet::from(["a"])), r#"{"a"}"#);
    assert_eq!(format!("{:?}", LockedMap::from([(1, 'a'), (2, 'b')])), "{1: 'a', 2: 'b'}");
    assert_eq!(format!("{:?}", Stack::from([1])), "Stack { .. }");
    assert_eq!(format!("{:?}", Stack::from([1]).into_iter()), "IntoIter { .. }");
}

#[test]
fn a_clone_is_separate_and_keeps_the_hasher() {
    let map = LockedMap::from([(1, 'a'), (2, 'b')]);
    let copy = map.clone();
    map.clear();
    assert_eq!(copy, LockedMap::from([(1, 'a'), (2, 'b')]));
    assert_eq!(copy.hasher().hash_one(7), map.hasher().hash_one(7));

    let set = WrappedSet::from([1, 2]);
    assert_eq!(set.clone(), set);
    assert_eq!(set.clone().hasher().hash_one(7), set.hasher().hash_one(7));
    assert!(List::from([1, 2]).clone().iter().map(|item| *item).eq([1, 2]));
}

#[test]
fn a_clone_can_keep_settings() {
    let mut set = SequentialSet::new();
    set.extend([1, 2]);
    set.policy = 7;
    let copy = set.clone();
    assert_eq!((copy.policy, copy), (7, set));
}

#[test]
fn the_last_value_of_a_key_wins() {
    let pairs = || (0..10_000).map(|n| (n % 100, n));
    let expected: LockedMap<_, _> = (0..100).map(|key| (key, 9_900 + key)).collect();
    assert_eq!(pairs().collect::<LockedMap<_, _>>(), expected);

    let map = LockedMap::new();
    (&map).extend(pairs());
    assert_eq!(map, expected);

    let handles: HandleMap<_, _> = pairs().collect();
    assert!(handles.iter().map(|entry| (*entry.key(), *entry)).eq(pairs().skip(9_900)));
}

#[test]
fn extend_takes_references_and_may_read_its_target() {
    let mut map = LockedMap::from([(1, 1)]);
    map.extend([(&2, &2)]);
    (&map).extend((3..5).map(|key| (key, map.len())));
    assert_eq!(map, LockedMap::from([(1, 1), (2, 2), (3, 2), (4, 3)]));
}

/// Yields the items of an iterator, while promising that there are `usize::MAX` of them.
struct Boastful<I>(I);

impl<I: Iterator> Iterator for Boastful<I> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (usize::MAX, None)
    }
}

#[test]
fn size_hints_are_used_but_capped() {
    assert_eq!((0..100).collect::<WrappedSet<u32>>().capacity(), 100);

    let map: LockedMap<u8, [u8; 4095]> = Boastful([(1, [0; 4095])].into_iter()).collect();
    assert_eq!(map.len(), 1);
    assert!(map.capacity() * 4096 <= 256 << 10);
    assert_eq!(Boastful([()].into_iter()).collect::<SequentialSet<()>>().len(), 1);
}

#[test]
fn a_wrapping_set_forwards_to_its_map() {
    let set = WrappedSet::with_capacity(10);
    assert_eq!(set.capacity(), 10);
    (&set).extend(["ash", "elm", "fern"].map(String::from));
    assert!(set.contains("ash") && set.remove("ash") && !set.contains("ash"));

    set.retain(|word| word.len() == 4);
    set.shrink_to_fit();
    assert_eq!((set.capacity(), format!("{set:?}").as_str()), (1, r#"{"fern"}"#));

    set.reserve(4);
    assert_eq!(set.try_reserve(usize::MAX), Err(TryReserveError::CapacityOverflow));
    assert_eq!(set.capacity(), 5);
    set.clear();
    assert!(set.is_empty());
}

#[test]
#[should_panic(expected = "capacity overflow")]
fn an_impossible_capacity_panics_clearly() {
    let _ = WrappedSet::<u32>::with_capacity(usize::MAX);
}
