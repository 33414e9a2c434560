//! What only the textbook's split-ordered set does: sentinels that are nodes, made on first use.

use natpar_testkit::{Hashing, cases};

type Set = natpar_split::SplitOrderedSet<u64, Hashing>;

/// Holds `0..count`, and then gets buckets for `capacity` items, none of them initialized.
fn outgrown(count: u64, capacity: usize) -> Set {
    let set = Set::with_hasher(Hashing::Good);
    (&set).extend(0..count);
    set.reserve(capacity - count as usize);
    set
}

fn items(set: &Set) -> Vec<u64> {
    let mut items = Vec::new();
    set.for_each(|&item| items.push(item));
    items
}

/// Each look-up initializes a long line of ancestors, whose sentinels fall between the items.
#[cfg(not(loom))]
fn splitting_moves_no_item() {
    let set = outgrown(500, 1 << 20);
    let before = items(&set);
    assert!((0..1000).all(|item| set.contains(&item) == (item < 500)));
    assert_eq!((items(&set), set.len()), (before.clone(), 500));
    assert!(set.into_iter().eq(before));
}

#[cfg(not(loom))]
fn colliding_items_coexist() {
    let set = Set::with_hasher(Hashing::Constant);
    assert!((0..50).all(|item| set.insert(item)) && !set.insert(7));
    assert!((0..50).step_by(2).all(|item| set.remove(&item)));
    assert!((0..50).all(|item| set.contains(&item) == (item % 2 == 1)));
}

/// The rival links the same sentinels, or removes the nodes beside which they go.
#[cfg(natpar_hooks)]
fn racing_initializations_agree() {
    for item in 0..8 {
        natpar_testkit::interrupt_each_step(
            || outgrown(4, 64),
            |set| set.insert(item),
            |set| (0..4).filter(|&old| old != item).all(|old| set.remove(&old)) && set.insert(item),
            |set, ours, theirs| {
                assert_eq!(u8::from(ours) + u8::from(theirs), u8::from(item >= 4));
                assert!(set.contains(&item));
                assert_eq!((items(&set), set.len()), (vec![item], 1));
            },
        );
    }
}

/// Removing an item's predecessor between its mark and its unlink makes that unlink fail.
#[cfg(natpar_hooks)]
fn a_removal_that_loses_its_unlink_stays_in_its_bucket() {
    use natpar_primitives::internal::hooks::{StepKind, with_hook};

    let set = outgrown(1000, 1000);
    assert!((0..1000).all(|item| set.contains(&item)));
    for pair in items(&set).chunks(2).take(20) {
        let (mut steps, mut swaps) = (0, 0);
        let hook = |step: natpar_primitives::internal::hooks::Step| {
            steps += 1;
            // The rival acts before the second swap, and so after the mark.
            swaps += usize::from(step.kind == StepKind::Rmw);
            if step.kind == StepKind::Rmw && swaps == 2 {
                assert!(set.remove(&pair[0]));
            }
        };
        assert!(with_hook(hook, || set.remove(&pair[1])));
        assert!(steps < 200, "the removal took {steps} steps");
    }
    assert_eq!(set.len(), 960);
}

/// One thread may find the bucket's pointer that the other has just set, and follow it.
#[cfg(loom)]
fn a_bucket_publishes_its_sentinel() {
    natpar_testkit::model(|| {
        let set = std::sync::Arc::new(outgrown(1, 8));
        let shared = set.clone();
        let rival = loom::thread::spawn(move || shared.insert(1));
        let inserted = set.insert(1);
        assert_ne!(inserted, rival.join().unwrap());
        assert!(set.contains(&0) && set.contains(&1));
        assert_eq!(items(&set).len(), 2);
    });
}

cases!(SplitOrderedSet:
    conformance[splitting_moves_no_item, colliding_items_coexist],
    linearizability[racing_initializations_agree],
    progress[a_removal_that_loses_its_unlink_stays_in_its_bucket],
    loom[a_bucket_publishes_its_sentinel],
);
