//! One thread against std's `BTreeMap`.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::item::assert_all_dropped;
use crate::op::call_on_map;
use crate::property::check_scripts;
use crate::settings::{effort, scaled, seeds};
use crate::trap::{self, assert_refused};
use crate::{Claim, Hashing, Item, Kind, Object, Op, Setup, Subject, Table, heap};

/// A step of a single-threaded script.
#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    Call(Op),
    /// `retain`, removing the multiples of this number.
    Sieve(u64),
    Clear,
    /// Clones the table and compares the two.
    Clone,
    Reclaim,
}

impl Step {
    pub(super) fn apply_to_model(self, model: &mut BTreeMap<u64, u64>) -> Option<u64> {
        match self {
            Self::Call(op) => return call_on_map(model, op),
            Self::Sieve(factor) => model.retain(|key, _| key % factor != 0),
            Self::Clear => model.clear(),
            Self::Clone | Self::Reclaim => {}
        }
        None
    }

    pub(super) fn apply(self, table: &dyn Table) -> Option<u64> {
        match self {
            Self::Call(op) => return table.call(op),
            Self::Sieve(factor) => table.retain(&mut |key, _| key % factor != 0),
            Self::Clear => table.clear(),
            Self::Clone => assert!(table.duplicate().equals(table), "a clone differs"),
            Self::Reclaim => natpar_reclaim::reclaim(),
        }
        None
    }
}

/// Random scripts answer as the model does, under every hasher, and drop every item once.
pub fn matches_model(subject: &Subject) {
    let generate = |rng: &mut Rng| {
        let setup = Setup {
            capacity: rng.choice([0, 1, 3, 100]),
            hashing: *rng.choice(subject.hashings()).expect("there is a hasher"),
        };
        let keys = rng.choice([3, 20, 200]).expect("there is a choice");
        let steps = rng.usize(1..400);
        let step = |_| match rng.u8(..100) {
            0 => Step::Sieve(rng.u64(2..5)),
            1 if rng.u8(..4) == 0 => Step::Clear,
            2 => Step::Clone,
            3 => Step::Call(Op::Walk(1)),
            4 | 5 => {
                let resizes = subject.resizes(rng.usize(..100));
                rng.choice(resizes).map_or(Step::Reclaim, Step::Call)
            }
            _ => {
                // The extremes catch a table that keeps some key for itself.
                let key = rng.u64(..keys).wrapping_sub(1);
                Step::Call(subject.random_op(rng, key))
            }
        };
        (setup, (0..steps).map(step).collect())
    };
    check_scripts(effort(scaled(400), scaled(3200)), generate, |setup, script| {
        natpar_reclaim::reclaim();
        let live_before = Item::live();
        let (table, mut model) = (subject.table(setup), BTreeMap::new());
        for &step in script {
            assert_eq!(step.apply(&*table), step.apply_to_model(&mut model), "{step:?}");
            assert_eq!(table.len(), model.len(), "len after {step:?}");
        }
        table.assert_holds(model);
        drop(table);
        natpar_reclaim::reclaim();
        assert_eq!(Item::live(), live_before, "items were never dropped");
    });
}

/// A pinned view answers as the model does, across growth.
pub fn pinned_view_matches_model(subject: &Subject) {
    for seed in seeds(effort(20, 160)) {
        let rng = &mut Rng::with_seed(seed);
        let keys: Vec<_> = (0..400).map(|_| rng.u64(..100)).collect();
        let ops: Vec<_> = keys.into_iter().map(|key| subject.random_op(rng, key)).collect();
        let (table, mut model) = (subject.table_of([]), BTreeMap::new());
        let expected: Vec<_> = ops.iter().map(|&op| call_on_map(&mut model, op)).collect();
        assert_eq!(table.call_pinned(&ops), expected, "seed {seed}");
        table.assert_holds(model);
    }
}

/// Every operation is right at the smallest sizes and capacities, on present and absent keys.
pub fn edge_sizes(subject: &Subject) {
    for capacity in [None, Some(0), Some(1), Some(3), Some(100)] {
        for size in [0, 1, 3, 100] {
            let table = subject.table(Setup { capacity, ..Setup::default() });
            table.fill(0..size);
            let mut model: BTreeMap<_, _> = (0..size).map(|key| (key, key)).collect();
            let on_keys = [0, size, u64::MAX].into_iter().flat_map(|key| subject.ops_on(key, 7));
            let resizes = [0, 1, 3, 100].into_iter().flat_map(|more| subject.resizes(more));
            let bulk = [Step::Clone, Step::Sieve(2), Step::Clear, Step::Clear, Step::Clone];
            for step in resizes.chain(on_keys).map(Step::Call).chain(bulk) {
                let context = format!("{step:?} at size {size}, capacity {capacity:?}");
                assert_eq!(step.apply(&*table), step.apply_to_model(&mut model), "{context}");
                table.assert_holds(model.clone());
            }
        }
    }
}

/// A constructor refuses a capacity that cannot exist, and says so.
pub fn impossible_capacity(subject: &Subject) {
    for capacity in [usize::MAX, usize::MAX / 2, usize::MAX / 2 + 2] {
        assert_refused("capacity", || subject.table(Setup::sized(capacity)));
    }
}

/// `reserve` makes the room asked for, and an impossible request changes nothing.
pub fn reserves_or_refuses(subject: &Subject) {
    for size in [0, 1, 3, 100] {
        let table = subject.table(Setup::sized(size as usize));
        assert!(table.capacity() >= size as usize, "room for {size} was asked for");
        table.fill(0..size);
        for additional in [usize::MAX, usize::MAX - size as usize, usize::MAX / 2] {
            assert!(table.try_reserve(additional).is_err(), "reserved {additional}");
            assert_refused("capacity", || table.reserve(additional));
        }
        for additional in [0, 1, 3, 100, 1000] {
            assert_eq!(table.try_reserve(additional), Ok(()));
            let (capacity, wanted) = (table.capacity(), size as usize + additional);
            assert!(capacity >= wanted, "capacity {capacity} after reserving room for {wanted}");
        }
        table.assert_keys(0..size);
    }
}

/// When the allocator says no, `try_reserve` returns and the table stays whole.
pub fn survives_refused_allocation(subject: &Subject) {
    let table = subject.table_of(0..100);
    // A table that allocates lazily or in small pieces may succeed; it must not abort.
    if heap::refusing_above(1 << 14, || table.try_reserve(50_000)).is_ok() {
        assert!(table.capacity() >= 50_100, "success was reported without the room");
    }
    table.assert_keys(0..100);
    table.fill(100..300);
    table.assert_keys(0..300);
}

/// Items drop with the collection if they are inside, and by `reclaim` if they were removed.
pub fn drops_on_time(subject: &Subject) {
    let table = subject.table_of(0..100);
    assert!(Item::live() >= 100);
    drop(table);
    assert_eq!(Item::live(), 0, "items outlived the collection that held them");

    let table = subject.table_of(0..100);
    table.unfill(0..100);
    assert_all_dropped("after removing each key");
    table.fill(0..100);
    table.retain(&mut |_, _| false);
    assert_all_dropped("after retaining nothing");
    table.fill(0..100);
    table.clear();
    assert_all_dropped("after clear");
}

/// A list walks in ascending order.
pub fn walks_in_order(subject: &Subject) {
    let mut keys: Vec<u64> = (0..100).chain([u64::MAX]).collect();
    Rng::with_seed(1).shuffle(&mut keys);
    let table = subject.table_of(keys.iter().copied());
    keys.sort_unstable();
    let mut visited = Vec::new();
    table.for_each(&mut |key, _| visited.push(key));
    assert_eq!(visited, keys);
    if subject.has(Claim::iter) {
        assert_eq!(Vec::from_iter(table.iter().map(|(key, _)| key)), keys);
    }
    assert_eq!(Vec::from_iter(table.into_entries().map(|(key, _)| key)), keys);
}

/// A long chain, as a list or a bad hash makes, is dropped without recursion.
pub fn drops_without_recursion(subject: &Subject) {
    let table = subject.table(Setup::minimal(Hashing::Constant));
    // Descending keys go in at a list's head, in constant time.
    table.fill((0..if subject.kind == Kind::list { 50_000 } else { scaled(2000) }).rev());
    crate::threads::drop_on_small_stack(table);
    assert_all_dropped("after dropping a long chain");
}

/// Copying one table into another in walk order costs about what a shuffled order does.
pub fn copy_in_walk_order_is_linear(subject: &Subject) {
    let mut keys = Vec::new();
    // Just under a power of two and just over, since the effect needs a well-filled source.
    for size in [scaled(14_000), scaled(20_000)] {
        keys.clear();
        subject.table_of(0..subject.affordable(size)).for_each(&mut |key, _| keys.push(key));
        let in_walk_order = work(|| drop(subject.table_of(keys.iter().copied())));
        Rng::with_seed(1).shuffle(&mut keys);
        let shuffled = work(|| drop(subject.table_of(keys.iter().copied())));
        assert!(in_walk_order <= 4 * shuffled, "{in_walk_order} steps against {shuffled}");
    }
}

/// Counts calls into the user's code and, where the build shows them, atomic steps.
fn work(body: impl FnOnce()) -> u64 {
    let before = trap::calls();
    #[cfg(natpar_hooks)]
    let steps = crate::steps_of(body).len() as u64;
    #[cfg(not(natpar_hooks))]
    let steps = {
        body();
        0
    };
    trap::calls() - before + steps
}

/// Keys and values of an unusual size or alignment come back as they went in.
///
/// `object` is empty, and its keys and values can stand for the numbers below `numbers`.
pub fn round_trip(object: &dyn Object, numbers: u64) {
    for _ in 0..2 {
        for key in 0..numbers {
            assert_eq!(object.apply(Op::Get(key)), None);
            assert_eq!(object.apply(Op::TryInsert(key, key)), None);
            assert_eq!(object.apply(Op::TryInsert(key, key)), Some(key));
        }
        for key in 0..numbers {
            assert_eq!(object.apply(Op::Get(key)), Some(key));
            assert_eq!(object.apply(Op::Remove(key)), Some(key));
        }
    }
    assert_eq!(object.apply(Op::TryInsert(0, 0)), None, "left in, for the table's own drop");
}
