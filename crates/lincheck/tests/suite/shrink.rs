//! A shrunk history is small, and its violation is the original's.

use std::collections::VecDeque;
use std::fmt::Debug;

use fastrand::Rng;
use natpar_lincheck::models::{QueueModel, QueueOp::*, RegisterModel, RegisterOp::*, SetModel};
use natpar_lincheck::{Call, Counterexample, Model, Verdict, check, shrink};

use crate::brute_force::{in_real_time, some_order};
use crate::histories::*;

pub fn shrunk_ops<M: Model<Op: Clone>>(model: &M, calls: &[Call<M::Op>]) -> Vec<M::Op> {
    shrink(model, calls).unwrap().calls().iter().map(|call| call.op.clone()).collect()
}

#[test]
fn a_passing_history_has_no_counterexample() {
    assert_eq!(shrink(&RegisterModel::new(0), &in_sequence([Read(0)])), Err(Verdict::Linearizable));
}

#[test]
fn writes_that_reads_saw_stay() {
    let calls = in_sequence([Write(1), Read(1), Write(2), Write(3), Read(3), Read(2), Read(9)]);
    let ops = shrunk_ops(&RegisterModel::new(0), &calls);
    assert_eq!(ops, [Write(2), Write(3), Read(2)]);

    let flicker = [
        Call::new(0, 0, 99, Write(1)),
        Call::new(1, 1, 2, Read(1)),
        Call::new(1, 3, 4, CompareAndSet(5, 6, false)),
        Call::new(2, 5, 6, Read(0)),
    ];
    let small = shrink(&RegisterModel::new(0), &flicker).unwrap();
    assert_eq!(small.calls(), [Call::pending(0, 0, Write(1)), flicker[1], flicker[3]]);
    assert_eq!((small.indices(), small.culprit()), (&[0, 1, 3][..], &flicker[3]));
}

#[test]
fn a_pop_is_not_dropped_to_make_a_queue_look_full() {
    // Without the first pop, the empty one would look like the violation.
    let calls = in_sequence([Push(1), Pop(Some(1)), Pop(None), Push(2), Push(3), Pop(Some(3))]);
    assert_eq!(shrunk_ops(&QueueModel::new(), &calls), [Push(2), Push(3), Pop(Some(3))]);
    let twice = in_sequence([Push(1), Pop(Some(1)), Pop(None), Pop(Some(1))]);
    assert_eq!(shrunk_ops(&QueueModel::new(), &twice), [Push(1), Pop(Some(1)), Pop(Some(1))]);
}

#[test]
fn long_histories_shrink_to_a_few_calls() {
    let shape = Shape { threads: 3, calls: 2000, delay: 10, slow: 0.0, pending: 0.0 };
    let late = |at: u64| (1_000_000 + 2 * at, 1_000_001 + 2 * at);
    let mut calls = simulate(&mut Rng::with_seed(1), shape, 0, register_op(5));
    let tail = [Write(7), Write(8), Read(7)];
    calls.extend((0..).map(late).zip(tail).map(|((start, end), op)| Call::new(0, start, end, op)));
    assert_eq!(shrunk_ops(&RegisterModel::new(0), &calls), tail);

    let mut calls = simulate(&mut Rng::with_seed(1), shape, VecDeque::new(), queue_op);
    let tail = [Push(7), Pop(None)];
    calls.extend((0..).map(late).zip(tail).map(|((start, end), op)| Call::new(0, start, end, op)));
    assert_eq!(shrunk_ops(&QueueModel::new(), &calls), tail);
}

/// Asserts that `small` is made of `calls`, and is wrong for a reason that `calls` has too.
pub fn assert_sound<M>(model: &M, calls: &[Call<M::Op>], small: &Counterexample<M::Op>, seed: u64)
where
    M: Model<Op: Clone + Debug + PartialEq>,
{
    assert!(check(model, small.calls()).is_violation(), "seed {seed}");
    for (kept, &index) in small.calls().iter().zip(small.indices()) {
        let original = &calls[index];
        let as_pending = Call::pending(original.thread, original.start, original.op.clone());
        assert!(kept == original || *kept == as_pending, "seed {seed}");
    }

    // The culprit is the only thing wrong with the calls that stay.
    let kept = Vec::from_iter(small.calls());
    let is_culprit = |call: &Call<_>| call.end.is_none() || std::ptr::eq(call, small.culprit());
    assert!(some_order(model, &model.init(), &kept, &is_culprit, &in_real_time), "seed {seed}");

    // No choice among the dropped calls of that stretch of time puts them right.
    let since = small.calls()[0].start;
    let optional = |call: &Call<_>| {
        let kept = small.indices().iter().position(|&at| std::ptr::eq(call, &calls[at]));
        kept.map_or(call.end.is_none_or(|end| end >= since), |at| small.calls()[at].end.is_none())
    };
    let all = Vec::from_iter(calls);
    assert!(!some_order(model, &model.init(), &all, &optional, &in_real_time), "seed {seed}");
}

fn is_sound<M>(model: &M, history: impl Fn(u64) -> Vec<Call<M::Op>>)
where
    M: Model<Op: Clone + Debug + PartialEq>,
{
    let (mut before, mut after) = (0, 0);
    for seed in 0..600 {
        let calls = history(seed);
        let Ok(small) = shrink(model, &calls) else { continue };
        (before, after) = (before + calls.len(), after + small.calls().len());
        assert_sound(model, &calls, &small, seed);
    }
    assert!(after > 100 && 2 * after < before, "shrank {before} calls to {after}");
}

#[test]
fn random_violations_shrink_soundly() {
    is_sound(&RegisterModel::new(0), |seed| small_and_flaky(seed, 9, 0, register_op(3)));
    is_sound(&QueueModel::new(), |seed| small_and_flaky(seed, 9, VecDeque::new(), queue_op));
    is_sound(&SetModel::new(), |seed| small_and_flaky(seed, 9, [false; 2], set_op));
}
