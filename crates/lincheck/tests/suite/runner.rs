//! The recorder and the scenario runner, on real threads.

use std::cell::Cell;
use std::collections::{BTreeSet, VecDeque};
use std::panic::catch_unwind;
use std::sync::{Barrier, Mutex};
use std::time::Duration;

use natpar_lincheck::models::*;
use natpar_lincheck::*;

#[test]
fn the_recorder_keeps_real_time_order_and_pending_calls() {
    let recorder = Recorder::new();
    let (mut outer, mut inner) = (recorder.thread(0), recorder.thread(1));
    outer.record(|| {
        inner.try_record(|| Err('b'));
        inner.try_record(|| Ok('c'));
        'a'
    });
    drop((inner, outer));
    let expected = [Call::new(0, 0, 4, 'a'), Call::pending(1, 1, 'b'), Call::new(1, 2, 3, 'c')];
    assert_eq!(recorder.finish(), expected);
}

fn use_queue(queue: &Mutex<VecDeque<u64>>, turn: &mut Turn) -> QueueOp<u64> {
    let push = match turn.phase() {
        Phase::Before => true,
        Phase::After => false,
        _ => turn.below(2) == 0,
    };
    let mut queue = queue.lock().unwrap();
    if push {
        queue.push_back(turn.unique());
        QueueOp::Push(turn.unique())
    } else {
        QueueOp::Pop(queue.pop_front())
    }
}

#[test]
fn a_locked_queue_is_a_queue_and_not_a_stack() {
    let runner = Runner::new().threads(3).calls(4).before(2).after(3).scenarios(100);
    let summary = runner.run(&QueueModel::new(), |_| Mutex::default(), use_queue).unwrap();
    assert_eq!((summary.scenarios, summary.calls), (100, 100 * (2 + 3 * 4 + 3)));
    let failure = runner.run(&StackModel::new(), |_| Mutex::default(), use_queue).unwrap_err();
    assert!(matches!(failure.cause, Cause::Violation(_)), "{failure}");
}

/// Every thread looks, waits for the others, and then inserts.
fn insert_racily((set, gate): &(Mutex<BTreeSet<u8>>, Barrier), _: &mut Turn) -> SetOp<u8> {
    let absent = !set.lock().unwrap().contains(&1);
    gate.wait();
    set.lock().unwrap().insert(1);
    SetOp::Insert(1, absent)
}

#[test]
fn a_race_is_reported_shrunk_and_with_its_seed() {
    let make = |_| (Mutex::default(), Barrier::new(3));
    let failure = Runner::new().run(&SetModel::new(), make, insert_racily).unwrap_err();
    let Cause::Violation(small) = &failure.cause else { panic!("{failure}") };
    assert_eq!((failure.history.len(), small.calls().len()), (18, 2), "{failure}");
    let rerun = format!(".replay({:#x})", failure.seed);
    assert!(format!("{failure:?}").contains(&rerun) && failure.to_svg().contains(&rerun));
}

#[test]
fn overlap_is_counted() {
    let overlapping = |threads| {
        let act = |gate: &Barrier, _: &mut Turn| (gate.wait(), RegisterOp::Read(0)).1;
        let runner = Runner::new().threads(threads).calls(2).scenarios(5);
        runner.run(&RegisterModel::new(0), |_| Barrier::new(threads), act).unwrap().overlapping
    };
    assert_eq!((overlapping(1), overlapping(2)), (0, 5));
}

thread_local!(static THREAD_SEED: Cell<Option<u64>> = const { Cell::new(None) });

struct Installed;

impl Drop for Installed {
    fn drop(&mut self) {
        THREAD_SEED.set(None);
    }
}

/// For each scenario its seed and, sorted, each call's unique number, thread seed and random draw.
type Choices = Vec<(u64, BTreeSet<(u64, Option<u64>, u64)>)>;

fn choices(runner: Runner<'_>) -> Choices {
    let seen = Mutex::new(Choices::new());
    let install = |_, seed| {
        assert_eq!(THREAD_SEED.replace(Some(seed)), None, "the last guard was not dropped");
        Installed
    };
    let make = |seed| seen.lock().unwrap().push((seed, BTreeSet::new()));
    let act = |_: &(), turn: &mut Turn| {
        assert_eq!(THREAD_SEED.get().is_some(), turn.phase() == Phase::Race);
        assert_eq!(turn.thread() < 2, turn.phase() == Phase::Race);
        assert!(turn.index() < 2);
        let choice = (turn.unique(), THREAD_SEED.get(), turn.below(u64::MAX));
        seen.lock().unwrap().last_mut().unwrap().1.insert(choice);
        RegisterOp::Read(0)
    };
    let runner = runner.threads(2).calls(2).before(1).after(1).scenarios(3).on_thread(install);
    runner.run(&RegisterModel::new(0), make, act).unwrap();
    seen.into_inner().unwrap()
}

#[test]
fn a_seed_fixes_every_choice() {
    let first = choices(Runner::new().seed(1));
    assert_eq!(first, choices(Runner::new().seed(1)));
    assert!(choices(Runner::new().seed(2)).iter().all(|scenario| !first.contains(scenario)));
    assert_eq!(choices(Runner::new().replay(first[2].0)), vec![first[2].clone(); 3]);

    assert!(first.iter().all(|(_, calls)| calls.iter().map(|call| call.0).eq(1..=6)));
    let calls = || first.iter().flat_map(|(_, calls)| calls);
    assert_eq!(BTreeSet::from_iter(calls().filter_map(|call| call.1)).len(), 3 * 2);
    assert_eq!(BTreeSet::from_iter(calls().map(|call| call.2)).len(), 3 * 6);
}

#[test]
fn a_panic_in_any_phase_is_a_failure() {
    for phase in [Phase::Before, Phase::Race, Phase::After] {
        let act = |_: &(), turn: &mut Turn| {
            assert!(turn.phase() != phase || turn.index() == 0, "broke in {phase:?}");
            RegisterOp::Read(0)
        };
        let runner = Runner::new().before(2).after(2);
        let failure = runner.run(&RegisterModel::new(0), |_| (), act).unwrap_err();
        assert!(
            failure.to_string().contains(&format!("panicked: broke in {phase:?}")),
            "{failure}"
        );
        assert!(!failure.history.is_empty());
    }
}

#[test]
fn an_undecided_history_is_a_failure() {
    let runner = Runner::new().calls(2000).budget(Budget::new().time(Duration::ZERO));
    let act = |_: &(), turn: &mut Turn| RegisterOp::Write(turn.unique());
    let failure = runner.run(&RegisterModel::new(0), |_| (), act).unwrap_err();
    assert!(matches!(failure.cause, Cause::Unknown(Exhausted::Time)));
}

#[test]
fn a_run_always_checks_something() {
    let runner = Runner::new().time_limit(Duration::ZERO);
    let summary = runner.run(&QueueModel::new(), |_| Mutex::default(), use_queue).unwrap();
    assert_eq!(summary.scenarios, 1);
    for setter in [Runner::threads, Runner::calls, Runner::scenarios] {
        let panic = catch_unwind(|| drop(setter(Runner::new(), 0))).unwrap_err();
        assert!(panic.downcast_ref::<String>().unwrap().contains("needs at least one"));
    }
}
