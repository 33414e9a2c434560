//! Long, wide and pending-heavy histories. Effort is bounded in model steps, which are repeatable.

use fastrand::Rng;
use natpar_lincheck::models::{RegisterModel, RegisterOp::*};
use natpar_lincheck::{Call, Model, Verdict, check, check_sequential};

use crate::histories::*;

#[track_caller]
fn check_in<M: Model>(most_steps: u64, model: M, calls: &[Call<M::Op>]) -> Verdict {
    let model = Opaque::new(model);
    let verdict = check(&model, calls);
    assert!(model.steps.get() <= most_steps, "took {} steps", model.steps.get());
    verdict
}

#[test]
fn depth_needs_no_stack() {
    let mut calls = in_sequence((1..50_000).flat_map(|value| [Write(value), Read(value)]));
    let on_a_small_stack = std::thread::Builder::new().stack_size(128 << 10).spawn(move || {
        assert!(check_in(200_000, RegisterModel::new(0), &calls).is_linearizable());
        assert!(check_sequential(&RegisterModel::new(0), &calls).is_consistent());
        calls.last_mut().unwrap().op = Read(0);
        assert!(check_in(300_000, RegisterModel::new(0), &calls).is_violation());
    });
    on_a_small_stack.unwrap().join().unwrap();
}

#[test]
fn overlapping_reads_do_not_branch() {
    let mut calls: Vec<_> = (0..300).map(|n| Call::new(n, 0, 9, Read(n % 2))).collect();
    calls.push(Call::new(300, 1, 2, Write(1)));
    assert!(check_in(1000, RegisterModel::new(0), &calls).is_linearizable());
    calls.push(Call::new(300, 10, 11, Read(0)));
    assert!(check_in(100_000, RegisterModel::new(0), &calls).is_violation());
}

#[test]
fn pending_writes_do_not_multiply() {
    // Each read may try each write after each other: cubic, against 2^130 subsets.
    let cubic = 2 * 130_u64.pow(3);
    let mut calls = in_sequence((1..=130).rev().map(Read));
    calls.extend((1..=130).map(|value| Call::pending(value, 0, Write(value))));
    assert!(check_in(cubic, RegisterModel::new(0), &calls).is_linearizable());
    calls.push(Call::new(0, 1000, 1001, Read(130)));
    assert!(check_in(cubic, RegisterModel::new(0), &calls).is_violation());
}

/// A running total: `Ok` adds an amount, and `Err` reads the total.
struct Sum;

impl Model for Sum {
    type State = u32;
    type Op = Result<u32, u32>;

    fn init(&self) -> u32 {
        0
    }

    fn step(&self, &sum: &u32, op: &Self::Op) -> Option<u32> {
        op.map_or_else(|seen| (sum == seen).then_some(sum), |amount| Some(sum + amount))
    }
}

#[test]
fn many_incomparable_ways_to_one_state_are_all_kept_and_none_repeated() {
    // Any 6 of the 12 give the first sum: 924 sets, none of which covers another.
    let history = |last| {
        let mut calls = in_sequence([Err(6), Err(last)]);
        calls.extend((1..=12).map(|thread| Call::pending(thread, 0, Ok(1))));
        calls
    };
    assert!(check_in(200_000, Sum, &history(12)).is_linearizable());
    assert!(check_in(200_000, Sum, &history(13)).is_violation());
}

#[test]
fn registers_with_many_timeouts() {
    let shape = Shape { threads: 5, calls: 90, delay: 10, slow: 0.0, pending: 0.2 };
    for seed in 0..20 {
        let mut calls = simulate(&mut Rng::with_seed(seed), shape, 0, register_op(5));
        assert!(check_in(100_000, RegisterModel::new(0), &calls).is_linearizable());
        calls.push(Call::new(0, 10_000, 10_001, Read(9)));
        assert!(check_in(5_000_000, RegisterModel::new(0), &calls).is_violation());
    }
}

#[test]
fn appends_from_many_clients() {
    let shape = Shape { threads: 5, calls: 200, delay: 10, slow: 0.1, pending: 0.0 };
    for seed in 0..10 {
        let mut calls = simulate(&mut Rng::with_seed(seed), shape, String::new(), text_op);
        assert!(check_in(200_000, Text, &calls).is_linearizable());
        calls.push(Call::new(0, 300, 301, TextOp::Get("never written".into())));
        assert!(check_in(2_000_000, Text, &calls).is_violation());
    }
}
