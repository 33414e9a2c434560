//! A skip list's node is retired once, and only when no level leads to it. Look-ups end.
//!
//! In this build a node has two levels if the set was empty, three if it had one item, and then one.

use natpar_primitives::internal::hooks::with_hook;
use natpar_testkit::schedule::{self, Policy};
use natpar_testkit::{Datum, Item, cases, effort, interrupt_each_step, seeds, trap};

type Set = natpar_ordered::LockFreeSkipList<Item>;

/// No search has run since the race, so a removed node that is still linked shows as a live item.
fn assert_holds(set: Set, keys: &[u64]) {
    natpar_ordered::reclaim();
    assert_eq!(Item::live(), keys.len(), "a removed node was never retired");
    // These searches would read a node that was retired too soon.
    assert!((0..10).all(|key| set.contains(&Item::new(key)) == keys.contains(&key)));
    assert!(set.into_iter().map(|item| item.number()).eq(keys.iter().copied()));
}

fn a_removal_meets_an_insert_that_is_still_linking() {
    interrupt_each_step(
        || Set::from([Item::new(1)]),
        |set| assert!(set.insert(Item::new(5))),
        |set| set.remove(&Item::new(5)),
        |set, (), was_removed| assert_holds(set, if was_removed { &[1] } else { &[1, 5] }),
    );
}

/// The textbook's listing goes on to link the new node with its old successor.
fn an_insert_loses_its_successor() {
    interrupt_each_step(
        || Set::from([Item::new(9)]),
        |set| assert!(set.insert(Item::new(5))),
        |set| assert!(set.remove(&Item::new(9))),
        |set, (), ()| assert_holds(set, &[5]),
    );
}

/// The insert may find the old node unmarked at an upper level, and marked at the bottom.
fn an_insert_meets_the_removal_of_an_equal_item() {
    for seed in seeds(effort(2000, 16_000)) {
        let _say = trap::on_failure(|| eprintln!("NATPAR_SEED={seed}"));
        let set = Set::from([Item::new(5)]);
        schedule::run(2, Policy::Random(seed), &seed, &|thread| match thread {
            0 => _ = set.insert(Item::new(5)),
            _ => assert!(set.remove(&Item::new(5))),
        });
        let left = Vec::from_iter(set.iter().map(|item| item.number()));
        assert_holds(set, &left);
    }
}

/// Before each of its steps, a window of one item moves on.
fn a_look_up_does_not_follow_removals_past_its_item() {
    let (set, mut window) = (Set::from([Item::new(10)]), 10);
    let slide = |_| {
        assert!(set.insert(Item::new(window + 1)) && set.remove(&Item::new(window)));
        window += 1;
        assert!(window < 30, "the look-up goes on for as long as the writes do");
    };
    assert!(!with_hook(slide, || set.contains(&Item::new(0))));
}

cases!(LockFreeSkipList: linearizability[
    a_removal_meets_an_insert_that_is_still_linking, an_insert_loses_its_successor,
    an_insert_meets_the_removal_of_an_equal_item,
], progress[a_look_up_does_not_follow_removals_past_its_item]);
