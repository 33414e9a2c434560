use std::cell::RefCell;

use natpar_core::internal::conventions::same_contents;

use crate::toys::{List, LockedMap, WrappedSet, nested_locks};

#[test]
fn equality_is_that_of_the_contents_in_either_direction() {
    let subsets = || (0..8_u8).map(|bits| (bits, (0..3).filter(move |bit| bits >> bit & 1 == 1)));
    let sets: Vec<(u8, WrappedSet<u8>)> = subsets().map(|(id, set)| (id, set.collect())).collect();
    for (id, items) in subsets() {
        let set: WrappedSet<u8> = items.rev().collect();
        for (other_id, other) in &sets {
            assert_eq!((set == *other, *other == set), (id == *other_id, id == *other_id));
        }
    }
}

#[test]
fn maps_differ_by_key_value_or_length() {
    let map = LockedMap::from([(1, 'a'), (2, 'b')]);
    assert_eq!(map, LockedMap::from([(2, 'b'), (1, 'a')]));
    for entries in [&[(1, 'x'), (2, 'b')][..], &[(3, 'a'), (2, 'b')], &[(1, 'a')], &[]] {
        // Both address orders, since the lower map is the one walked.
        let mut pair = [map.clone(), entries.iter().copied().collect()];
        assert_ne!(pair[0], pair[1]);
        pair.reverse();
        assert_ne!(pair[0], pair[1]);
    }
}

#[test]
fn comparing_with_itself_does_not_re_enter() {
    let (list, map) = (List::from([1]), LockedMap::from([(1, 1.0)]));
    assert_eq!(list, list);
    assert_eq!(map, map);
    map.insert(2, f64::NAN);
    assert_ne!(map, map);
}

/// `a == b` can deadlock with `b == a` only if the two nest their locks differently.
fn check_lock_order<C: PartialEq>(a: C, b: C) {
    let forward = nested_locks(|| assert!(a == b));
    let backward = nested_locks(|| assert!(b == a));
    assert!(!forward.is_empty());
    assert_eq!(forward, backward);
}

#[test]
fn opposite_comparisons_take_locks_in_one_order() {
    check_lock_order(List::from([1, 2]), List::from([1, 2]));
    check_lock_order(WrappedSet::from([1, 2]), WrappedSet::from([1, 2]));
    let nested = || LockedMap::from([(1, List::from([1])), (2, List::from([2]))]);
    check_lock_order(nested(), nested());
}

#[test]
fn a_timeout_swaps_the_roles_and_doubles_the_limit() {
    let (pair, attempts) = (['a', 'b'], RefCell::new(Vec::new()));
    let equal = same_contents(&pair[1], &pair[0], |&walked, &probed, timeout| {
        attempts.borrow_mut().push((walked, probed, timeout.as_millis()));
        (attempts.borrow().len() == 3).then_some(true)
    });
    assert!(equal);
    assert_eq!(attempts.into_inner(), [('a', 'b', 1), ('b', 'a', 2), ('a', 'b', 4)]);
}
