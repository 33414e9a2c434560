//! Malformed input, edge cases and budgets.

use std::time::Duration;

use natpar_lincheck::models::{QueueModel, QueueOp, RegisterModel, RegisterOp::*};
use natpar_lincheck::*;

use crate::histories::{Opaque, in_sequence};

const REGISTER: RegisterModel<u8> = RegisterModel::new(0);

#[test]
fn an_end_before_its_start_is_malformed_for_every_entry_point() {
    let calls = [Call::new(0, 0, 1, Read(0)), Call::new(1, 5, 4, Read(0))];
    let error = HistoryError::EndBeforeStart { call: 1, start: 5, end: 4 };
    let verdict = check(&REGISTER, &calls);
    assert_eq!(verdict, Verdict::Malformed(error));
    assert!(!verdict.is_linearizable() && !verdict.is_violation() && !verdict.is_unknown());
    assert_eq!(verdict.to_string(), "malformed history: call 1 ends at 4, before its start at 5");
    assert_eq!(check_sequential(&REGISTER, &calls), SequentialVerdict::Malformed(error));
    assert_eq!(shrink(&REGISTER, &calls), Err(verdict));
}

#[test]
fn intervals_are_closed_even_at_the_ends_of_time() {
    for at in [0, 7, u64::MAX] {
        let touching = [Call::new(0, 0, at, Write(1)), Call::new(1, at, at, Read(0))];
        assert!(check(&REGISTER, &touching).is_linearizable());
    }
    let apart = [Call::new(0, 0, 6, Write(1)), Call::new(1, 7, u64::MAX, Read(0))];
    assert_eq!(shrink(&REGISTER, &apart).unwrap().calls(), apart);
}

#[test]
fn a_pending_call_takes_effect_at_most_once_and_not_before_its_start() {
    let with_pending_write = |start, ops: &[_]| {
        let mut calls = in_sequence(ops.iter().copied());
        calls.push(Call::pending(1, start, Write(1)));
        check(&REGISTER, &calls).is_linearizable()
    };
    assert!(with_pending_write(0, &[]));
    assert!(with_pending_write(0, &[Read(0), Read(0)]));
    assert!(with_pending_write(0, &[Read(0), Write(2), Read(1)]));
    assert!(!with_pending_write(0, &[Read(1), Write(2), Read(1)]));
    assert!(!with_pending_write(2, &[Read(1)]));
}

#[test]
fn a_write_of_the_current_value_may_still_take_effect_later() {
    let calls =
        [Call::new(0, 0, 9, Write(0)), Call::new(1, 1, 2, Write(1)), Call::new(1, 10, 11, Read(0))];
    assert!(check(&REGISTER, &calls).is_linearizable());
}

/// Overlapping pushes and then an impossible pop: `count!` orders to rule out.
fn hard(count: usize) -> Vec<Call<QueueOp<usize>>> {
    let pushes = (0..count).map(|item| Call::new(item, 0, 1, QueueOp::Push(item)));
    pushes.chain([Call::new(0, 2, 3, QueueOp::Pop(Some(count)))]).collect()
}

#[test]
fn an_exhausted_budget_is_unknown() {
    let budgets = [
        (Budget::new().time(Duration::ZERO), Exhausted::Time),
        (Budget::new().time(Duration::from_millis(10)), Exhausted::Time),
        (Budget::new().memory(0), Exhausted::Memory),
        (Budget::new().time(Duration::MAX).memory(1 << 20), Exhausted::Memory),
    ];
    let searched = Opaque::new(QueueModel::new());
    for (budget, exhausted) in budgets {
        let verdict = check_within(&searched, &hard(20), budget);
        assert_eq!(verdict, Verdict::Unknown(exhausted));
        assert!(verdict.is_unknown() && !verdict.is_linearizable());
        let verdict = check_sequential_within(&searched, &hard(20), budget);
        assert_eq!(verdict, SequentialVerdict::Unknown(exhausted));
    }
    assert!(check(&searched, &hard(6)).is_violation());
}

/// Numbered queues. Queue `None` is queue 0, with its partition left unstated.
struct Queues;

impl Model for Queues {
    type State = [<QueueModel<usize> as Model>::State; 3];
    type Op = (Option<u64>, QueueOp<usize>);

    fn init(&self) -> Self::State {
        Default::default()
    }

    fn step(&self, state: &Self::State, (queue, op): &Self::Op) -> Option<Self::State> {
        let (mut next, queue) = (state.clone(), queue.unwrap_or(0) as usize);
        next[queue] = QueueModel::new().step(&state[queue], op)?;
        Some(next)
    }

    fn partition(&self, op: &Self::Op) -> Option<u64> {
        op.0
    }
}

fn on_queue(queue: u64, calls: Vec<Call<QueueOp<usize>>>) -> Vec<Call<<Queues as Model>::Op>> {
    let place = |c: Call<_>| Call::new(c.thread, c.start, c.end.unwrap(), (Some(queue), c.op));
    calls.into_iter().map(place).collect()
}

#[test]
fn hard_partitions_do_not_hide_a_violation_in_another() {
    let calls = [on_queue(0, hard(20)), on_queue(1, hard(6)), on_queue(2, hard(20))].concat();
    for budget in [Budget::new(), Budget::new().memory(2 << 20)] {
        let Verdict::Violation(violation) = check_within(&Queues, &calls, budget) else { panic!() };
        assert_eq!(calls[violation.call].op, (Some(1), QueueOp::Pop(Some(6))));
    }
}

#[test]
fn a_passing_partition_does_not_hide_an_abandoned_one() {
    let easy = in_sequence([QueueOp::Push(1), QueueOp::Pop(Some(1))].repeat(5000));
    let calls = [on_queue(0, hard(20)), on_queue(1, easy)].concat();
    let verdict = check_within(&Queues, &calls, Budget::new().memory(4 << 20));
    assert_eq!(verdict, Verdict::Unknown(Exhausted::Memory));
}

#[test]
fn one_call_without_a_partition_joins_them_all() {
    let calls = in_sequence([(Some(0), QueueOp::Push(1)), (None, QueueOp::Pop(Some(1)))]);
    assert!(check(&Queues, &calls).is_linearizable());
}
