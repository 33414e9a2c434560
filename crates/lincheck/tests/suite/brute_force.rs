//! Both checks against a search over all orders, written straight from the definitions.

use std::collections::VecDeque;
use std::fmt::Debug;

use fastrand::Rng;
use natpar_lincheck::models::{QueueModel, RegisterModel, SetModel};
use natpar_lincheck::{Call, Model, Verdict, check, check_sequential};

use crate::histories::{queue_op, register_op, set_op, small_and_flaky};

/// Whether `model` accepts, from `state`, an order of `left` that has every call not `optional`, and
/// in which no call comes after one that it `precedes`.
pub fn some_order<M: Model>(
    model: &M,
    state: &M::State,
    left: &[&Call<M::Op>],
    optional: &impl Fn(&Call<M::Op>) -> bool,
    precedes: &impl Fn(&Call<M::Op>, &Call<M::Op>) -> bool,
) -> bool {
    left.iter().all(|call| optional(call))
        || (0..left.len()).any(|at| {
            let others = [&left[..at], &left[at + 1..]].concat();
            let (missed, rest): (Vec<_>, Vec<_>) =
                others.into_iter().partition(|other| precedes(other, left[at]));
            missed.into_iter().all(optional)
                && (model.step(state, &left[at].op))
                    .is_some_and(|next| some_order(model, &next, &rest, optional, precedes))
        })
}

pub fn in_real_time<Op>(a: &Call<Op>, b: &Call<Op>) -> bool {
    a.end.is_some_and(|end| end < b.start)
}

fn in_program<Op>(a: &Call<Op>, b: &Call<Op>) -> bool {
    a.thread == b.thread && in_real_time(a, b)
}

fn agrees<M: Model<Op: Debug>>(model: &M, history: impl Fn(u64, usize) -> Vec<Call<M::Op>>) {
    let mut seen = [0; 3];
    for seed in 0..4000 {
        let calls = history(seed, seed as usize % 10);
        let (all, init) = (Vec::from_iter(&calls), model.init());
        let pending = |call: &Call<M::Op>| call.end.is_none();
        let linearizable = some_order(model, &init, &all, &pending, &in_real_time);
        let consistent = some_order(model, &init, &all, &pending, &in_program);

        match check(model, &calls) {
            Verdict::Linearizable => assert!(linearizable, "seed {seed}: {calls:#?}"),
            Verdict::Violation(violation) => {
                assert!(!linearizable, "seed {seed}: {calls:#?}");
                let now = calls[violation.call].end;
                let running = |call: &Call<M::Op>| call.end.is_none() || call.end > now;
                assert!(!some_order(model, &init, &all, &running, &in_real_time), "seed {seed}");
            }
            other => panic!("seed {seed}: {other}"),
        }
        let verdict = check_sequential(model, &calls);
        assert_eq!(verdict.is_consistent(), consistent, "seed {seed}: {verdict}: {calls:#?}");
        seen[usize::from(linearizable) + usize::from(consistent)] += 1;
    }
    assert!(seen.iter().all(|&count| count >= 40), "too few of some kind of history: {seen:?}");
}

#[test]
fn registers() {
    agrees(&RegisterModel::new(0), |seed, calls| small_and_flaky(seed, calls, 0, register_op(3)));
}

#[test]
fn queues() {
    agrees(&QueueModel::new(), |seed, n| small_and_flaky(seed, n, VecDeque::new(), queue_op));
}

#[test]
fn partitioned_sets() {
    agrees(&SetModel::new(), |seed, calls| small_and_flaky(seed, calls, [false; 2], set_op));
}

/// Each operation is its own random table of transitions, so it may read in one state, write in
/// another and be impossible in a third.
struct Automaton;

impl Model for Automaton {
    type State = usize;
    type Op = [Option<usize>; 4];

    fn init(&self) -> usize {
        0
    }

    fn step(&self, state: &usize, table: &Self::Op) -> Option<usize> {
        table[*state]
    }
}

#[test]
fn arbitrary_automata() {
    let op = |rng: &mut Rng, state: &mut usize| {
        let mut table =
            [0, 1, 2, 3].map(|from| [None, None, Some(from), Some(rng.usize(..4))][rng.usize(..4)]);
        *state = *table[*state].get_or_insert(rng.usize(..4));
        table
    };
    agrees(&Automaton, |seed, calls| small_and_flaky(seed, calls, 0, op));
}
