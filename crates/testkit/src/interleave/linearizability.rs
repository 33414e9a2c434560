//! Records scenarios under controlled schedules, and checks each history.

use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use natpar_lincheck::Call;

use super::scenario::{Scenario, inserts};
use super::schedule::{self, Outcome, Policy};
use super::sweep;
use crate::history::{Event, assert_linearizable};
use crate::item::assert_all_dropped;
use crate::settings::{effort, seeds};
use crate::{Op, Setup, Subject, trap};

/// Seeded scenarios on tiny collections, under seeded schedules, are linearizable.
pub fn random_schedules(subject: &Subject) {
    let mut preempted = false;
    for seed in seeds(effort(3000, 24_000)) {
        let scenario = random_scenario(subject, &mut Rng::with_seed(seed));
        preempted |= run(subject, &scenario, Policy::Random(seed)).preempted;
    }
    assert!(preempted, "no thread was ever preempted: the type's steps bypass the switch");
    assert_all_dropped("after random schedules");
}

/// Each operation is linearizable when a burst of others falls between any two of its steps.
pub fn every_single_preemption(subject: &Subject) {
    sweep::freeze_everywhere(subject, 0, sweep::writers, |_, _, _| {});
}

/// Runs one scenario under one schedule, and asserts that its history is linearizable.
pub fn run(subject: &Subject, scenario: &Scenario, policy: Policy) -> Outcome {
    let _report = trap::on_failure(|| {
        eprintln!("under {policy:?} in {scenario:?}");
        if let Policy::Random(seed) = policy {
            eprintln!("rerun with NATPAR_SEED={seed}");
        }
    });
    let object = scenario.prepare(subject);
    // One thread runs at a time, so a plain counter is a true clock.
    let (clock, history) = (AtomicU64::new(0), Mutex::new(Vec::new()));
    let record = |thread, op| {
        let start = clock.fetch_add(1, Relaxed);
        let event = Event(op, object.call(op));
        let call = Call::new(thread, start, clock.fetch_add(1, Relaxed), event);
        history.lock().expect("nothing panics under this lock").push(call);
    };
    let outcome = schedule::run(scenario.threads.len(), policy, scenario, &|thread| {
        for &op in &scenario.threads[thread] {
            record(thread, op);
            // Frees what no guard protects at once, so that a missing guard shows. One thread does
            // it, since a second would wait for the first out of the scheduler's sight.
            let is_last = thread + 1 == scenario.threads.len();
            if is_last && !matches!(op, Op::Get(_) | Op::Contains(_) | Op::Walk(_)) {
                natpar_reclaim::reclaim();
            }
        }
    });
    scenario.after(subject).into_iter().for_each(|op| record(0, op));

    let history = history.into_inner().expect("nothing panics under this lock");
    assert_linearizable(&scenario.model(subject), &history);
    outcome
}

fn random_scenario(subject: &Subject, rng: &mut Rng) -> Scenario {
    let mut setup = Setup::minimal(subject.hashings()[rng.usize(..subject.hashings().len())]);
    let mut fresh = (100..).filter(|number| number % 3 != 0);
    let mut fresh = || fresh.next().expect("the numbers do not end");
    let mut before = Vec::new();
    let contested = rng.usize(1..=3);
    if subject.is_pool() {
        setup.capacity = Some(rng.usize(1..=3));
        // Moves the ends to any place in a segment or ring, then leaves a few items.
        (0..rng.u8(..9)).for_each(|_| before.extend([Op::Put(fresh()), Op::Take]));
        (0..rng.u8(..4)).for_each(|_| before.push(Op::Put(fresh())));
    } else if !subject.is_lock() {
        // Multiples of three are never written again, so a walk must see each of them once.
        before = inserts((1..=rng.u64(..12)).map(|index| 3 * index));
        before.extend(inserts([1, 5, 13].into_iter().filter(|_| rng.bool())));
        let visitors: Vec<_> = (0..rng.u8(..3) / 2 * 12).map(|_| fresh()).collect();
        before.extend(inserts(visitors.iter().copied()));
        before.extend(visitors.into_iter().map(Op::Remove));
    }

    let mut op = |rng: &mut Rng| match rng.u8(..20) {
        0..10 if subject.is_pool() => Op::Put(fresh()),
        _ if subject.is_pool() => Op::Take,
        0..12 if subject.is_lock() => Op::Upsert(0),
        _ if subject.is_lock() => Op::Get(0),
        0 => Op::Walk(3),
        1 => {
            let resizes = subject.resizes(rng.usize(..24));
            rng.choice(resizes).unwrap_or(Op::Walk(3))
        }
        2..5 => Op::Get(3 * rng.u64(1..6)),
        5..9 => inserts([fresh()])[0],
        _ => {
            let key = [1, 5, 13][rng.usize(..contested)];
            subject.random_op(rng, key)
        }
    };
    let threads = rng.usize(2..=3);
    let thread = |_| (0..rng.usize(2..=5)).map(|_| op(rng)).collect();
    Scenario { setup, before, threads: (0..threads).map(thread).collect() }
}
