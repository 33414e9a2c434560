//! Splits, merges, pops, bounds and scans under the scheduler, against the ordered model.
//!
//! A node has two to four keys in this build, so twenty keys make three levels.

use std::cmp::Ordering;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use natpar_lincheck::models::{MapOp, OrderedModel, OrderedOp};
use natpar_lincheck::{Call, Timeline, check};
use natpar_ordered::Ref;
use natpar_primitives::internal::hooks::StepKind;
use natpar_testkit::schedule::{self, Outcome, Policy};
use natpar_testkit::{Datum, Item, assert_all_dropped, cases, effort, seeds, steps_of, trap};

use self::Op::{Clear, Get, Insert, Lower, PopFirst, PopLast, Remove, Scan, ScanBack, Upper};

type Map = natpar_ordered::OrderedMap<u64, Item>;

#[derive(Clone, Copy, Debug)]
enum Op {
    Get(u64),
    Insert(u64),
    Remove(u64),
    Lower(Bound<u64>),
    Upper(Bound<u64>),
    PopFirst,
    PopLast,
    Clear,
    Scan,
    ScanBack,
}

/// Returns the call as the model knows it or, for a scan, the keys in ascending order.
fn perform(map: &Map, op: Op, value: u64) -> Result<OrderedOp<u64, u64>, Vec<u64>> {
    let entry = |found: Option<Ref<'_, u64, Item>>| found.map(|it| (*it.key(), it.number()));
    let number = |found| entry(found).map(|(_, value)| value);
    Ok(match op {
        Get(key) => OrderedOp::Key(MapOp::Get(key, number(map.get(&key)))),
        Insert(key) => {
            OrderedOp::Key(MapOp::Insert(key, value, number(map.insert(key, Item::new(value)))))
        }
        Remove(key) => OrderedOp::Key(MapOp::Remove(key, number(map.remove(&key)))),
        Lower(bound) => OrderedOp::LowerBound(bound, entry(map.lower_bound(bound.as_ref()))),
        Upper(bound) => OrderedOp::UpperBound(bound, entry(map.upper_bound(bound.as_ref()))),
        PopFirst => OrderedOp::PopFirst(entry(map.pop_first())),
        PopLast => OrderedOp::PopLast(entry(map.pop_last())),
        Clear => (map.clear(), OrderedOp::Clear).1,
        Scan => return Err(map.keys().map(|key| *key).collect()),
        ScanBack => {
            return Err(map.keys().rev().fold(vec![], |later, key| [vec![*key], later].concat()));
        }
    })
}

/// Inserts `keys` in their order, runs the threads, and judges all that they were told.
fn run(keys: &[u64], threads: &[Vec<Op>], policy: Policy) -> Outcome {
    let _say = trap::on_failure(|| eprintln!("under {policy:?}: {threads:?} on {keys:?}"));
    let map: Map = keys.iter().map(|&key| (key, Item::new(0))).collect();
    let (clock, history, scans) = (AtomicU64::new(1), Mutex::new(vec![]), Mutex::new(vec![]));
    let record = |thread, op| {
        let start = clock.fetch_add(1, Relaxed);
        match perform(&map, op, start) {
            Ok(op) => history.lock().unwrap().push(Call::new(
                thread,
                start,
                clock.fetch_add(1, Relaxed),
                op,
            )),
            Err(keys) => scans.lock().unwrap().push(keys),
        }
    };
    let outcome = schedule::run(threads.len(), policy, &threads, &|thread| {
        for &op in &threads[thread] {
            record(thread, op);
            // Frees at once what no guard protects, so that a missing guard shows. It would wait for
            // a frozen thread's guard, and so pass for a blocked call.
            if thread + 1 == threads.len() && matches!(policy, Policy::Random(_)) {
                natpar_ordered::reclaim();
            }
        }
    });

    let mut steady = keys.to_vec();
    for call in history.lock().unwrap().iter() {
        match call.op {
            OrderedOp::Key(MapOp::Remove(gone, _))
            | OrderedOp::PopFirst(Some((gone, _)))
            | OrderedOp::PopLast(Some((gone, _))) => steady.retain(|&key| key != gone),
            OrderedOp::Clear => steady.clear(),
            _ => {}
        }
    }
    for seen in scans.lock().unwrap().iter() {
        assert!(seen.is_sorted_by(|a, b| a < b), "a scan is out of order: {seen:?}");
        assert!(steady.iter().all(|key| seen.contains(key)), "a scan missed a key: {seen:?}");
    }

    // Reads back the whole map, and then that it is empty.
    (0..=map.len()).for_each(|_| record(0, PopFirst));
    assert!(map.first().is_none(), "the length was too low");
    let history = history.into_inner().unwrap();
    let verdict = check(&OrderedModel::from_iter(keys.iter().map(|&key| (key, 0))), &history);
    assert!(verdict.is_linearizable(), "{verdict}\n{}", Timeline::new(&history));
    outcome
}

fn ordered_calls_under_random_schedules() {
    for seed in seeds(effort(3000, 24_000)) {
        let rng = &mut Rng::with_seed(seed);
        let span = rng.choice([3, 8, 20, 40]).unwrap();
        let mut keys = Vec::from_iter((0..span).filter(|_| rng.u8(..3) > 0));
        rng.shuffle(&mut keys);
        // The threads meet within a few leaves.
        let near = rng.u64(..span);
        let op = |rng: &mut Rng| {
            let key = (near + rng.u64(..6)) % span;
            let bound = [Included(key), Excluded(key), Included(key), Unbounded][rng.usize(..4)];
            match rng.u8(..40) {
                0..11 => Insert(key),
                11..22 => Remove(key),
                22..38 => [
                    Get(key),
                    Lower(bound),
                    Lower(bound),
                    Upper(bound),
                    PopFirst,
                    PopLast,
                    Scan,
                    ScanBack,
                ][rng.usize(..8)],
                38 => PopFirst,
                _ => Clear,
            }
        };
        let threads = rng.usize(2..=3);
        let thread = |_| (0..rng.usize(2..=5)).map(|_| op(rng)).collect();
        run(&keys, &Vec::from_iter((0..threads).map(thread)), Policy::Random(seed));
    }
    assert_all_dropped("after random schedules");
}

/// Six leaves under two branches. Leaf `n` has the first `fill` of `10n`, `10n + 2`, `10n + 4` and
/// `10n + 6`, except that the last always has three. So 20 is the root's separator.
fn leaves_of(fill: u64) -> Vec<u64> {
    let pairs = (0..6).flat_map(|leaf| [10 * leaf, 10 * leaf + 2]).chain([54]);
    pairs.chain((0..5).flat_map(|leaf| (2..fill).map(move |nth| 10 * leaf + 2 * nth))).collect()
}

/// Stops `victim` before each of its steps in turn, and runs `rival`. Returns whether that ever had
/// to wait.
fn sweep(keys: &[u64], victim: Op, rival: &[Op]) -> bool {
    let threads = [vec![victim], rival.to_vec()];
    let outcomes = (0..).map(|step| run(keys, &threads, Policy::Freeze { step, patience: 2 }));
    let frozen: Vec<_> = outcomes.take_while(|outcome| outcome.preempted).collect();
    assert!(!frozen.is_empty());
    frozen.iter().any(|outcome| outcome.blocked)
}

/// A fill, and a write that then edits in place, splits, merges, or replaces a separator.
const WRITES: [(u64, Op); 11] = [
    (3, Insert(11)),
    (3, Remove(12)),
    (3, Remove(20)),
    (3, Insert(20)),
    (3, PopFirst),
    (4, Insert(21)),
    (2, Remove(12)),
    (2, Remove(20)),
    (2, PopFirst),
    (2, PopLast),
    (2, Clear),
];

fn readers() -> Vec<Op> {
    let around =
        [11, 14, 19, 20, 22].map(|key| [Get(key), Lower(Included(key)), Upper(Excluded(key))]);
    [around.as_flattened(), &[Lower(Unbounded), Upper(Unbounded), Scan, ScanBack]].concat()
}

fn readers_pass_a_frozen_writer() {
    for (fill, write) in WRITES {
        assert!(!sweep(&leaves_of(fill), write, &readers()), "{write:?} held up a reader");
    }
}

fn readers_write_nothing() {
    let map: Map = leaves_of(3).into_iter().map(|key| (key, Item::new(0))).collect();
    for op in readers() {
        let steps = steps_of(|| _ = perform(&map, op, 0));
        assert!(
            !steps.is_empty() && steps.iter().all(|step| step.kind == StepKind::Load),
            "{op:?}"
        );
    }
}

fn writers_meet_in_each_step_of_an_edit() {
    let rival = [Remove(10), Insert(19), Insert(23), PopFirst, Remove(22), Insert(20)];
    let waits = WRITES.map(|(fill, write)| sweep(&leaves_of(fill), write, &rival));
    assert!(waits.contains(&true), "no writer ever met a lock");
}

/// Removing a separator widens the leaf on its left, which a reader may reach by the old branch.
fn a_reader_outlives_a_separator() {
    for separator in [10, 20] {
        let before = separator - 6;
        // At no time is the separator the answer, since the key before it outlasts it.
        sweep(&leaves_of(3), Lower(Included(before)), &[Remove(separator), Remove(before)]);
        for reader in [Scan, ScanBack, Get(separator), Upper(Included(separator))] {
            sweep(&leaves_of(3), reader, &[Remove(separator), Insert(separator)]);
        }
    }
}

/// Each of its comparisons fills a set of its own.
#[derive(PartialEq, Eq)]
struct Busy(u64);

impl Ord for Busy {
    fn cmp(&self, other: &Self) -> Ordering {
        assert_eq!(natpar_ordered::OrderedSet::from([0_u64]).len(), 1);
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Busy {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// A long wait for a lock is not taken for a loop, although `Ord` writes to some tree all the while.
fn a_writer_outwaits_a_frozen_one() {
    let outcomes = (0..).map(|step| {
        let set = natpar_ordered::OrderedSet::from([Busy(0)]);
        let policy = Policy::Freeze { step, patience: 200 };
        schedule::run(2, policy, &step, &|thread| assert!(set.insert(Busy(1 + thread as u64))))
    });
    assert!(outcomes.take_while(|outcome| outcome.preempted).filter(|it| it.blocked).count() > 0);
}

cases!(OrderedMap:
    linearizability[
        ordered_calls_under_random_schedules, writers_meet_in_each_step_of_an_edit,
        a_reader_outlives_a_separator,
    ],
    progress[readers_pass_a_frozen_writer, readers_write_nothing, a_writer_outwaits_a_frozen_one],
);
