//! Queue and stack histories that are far too long or too wide for the search.

#[path = "../../examples/long_histories/shapes.rs"]
mod shapes;

use std::collections::VecDeque;

use fastrand::Rng;
use natpar_lincheck::models::QueueOp::{self, Discard, Pop, Push};
use natpar_lincheck::models::{BoundedQueueModel, BoundedQueueOp, QueueModel, Refusal, StackModel};
use natpar_lincheck::{Budget, Call, Model, Verdict, check, check_within, shrink};

use crate::histories::in_sequence;
use crate::shrink::shrunk_ops;

/// Too little for any search of these histories.
const NO_SEARCH: Budget = Budget::new().memory(0);

fn decides_every_shape(model: &impl Model<Op = QueueOp<u64>>, is_stack: bool) {
    for shape in shapes::SHAPES {
        let history = shape.history(is_stack, 1000, 1);
        let verdict = check_within(model, &history, NO_SEARCH);
        assert_eq!(verdict, Verdict::Linearizable, "{}", shape.name);
        for (name, fault) in shapes::faults(is_stack) {
            let small = shrink(model, &shapes::with_fault(&history, &fault)).unwrap();
            assert!(small.calls().len() <= 12, "{}, {name}: {small}", shape.name);
            assert!(check(model, small.calls()).is_violation(), "{}, {name}", shape.name);
        }
    }
}

#[test]
fn queues_of_every_shape() {
    decides_every_shape(&QueueModel::new(), false);
}

#[test]
fn stacks_of_every_shape() {
    decides_every_shape(&StackModel::new(), true);
}

#[test]
fn pushes_that_overlap_in_pairs() {
    let pushes = (0..46).map(|n| Call::new(n as usize % 2, n / 2 * 2, n / 2 * 2 + 1, Push(n)));
    for swap in [0, 1] {
        let pops = (0..46).map(|n| Call::new(0, 100 + 2 * n, 101 + 2 * n, Pop(Some(n ^ swap))));
        let calls = Vec::from_iter(pushes.clone().chain(pops));
        assert_eq!(check(&QueueModel::new(), &calls), Verdict::Linearizable);
    }
}

#[test]
fn forty_thousand_calls_with_no_overlap() {
    let calls = in_sequence((0..20_000).map(Push).chain((0..20_000).map(|n| Pop(Some(n)))));
    assert_eq!(check_within(&QueueModel::new(), &calls, NO_SEARCH), Verdict::Linearizable);
}

#[test]
fn a_violation_among_many_initial_items_shrinks() {
    let model = QueueModel::from_iter(0..5000);
    let mut calls = in_sequence((0..5000).map(|n| Pop(Some(n))).chain([Push(7000), Pop(None)]));
    assert_eq!(shrunk_ops(&model, &calls), [Push(7000), Pop(None)]);
    calls.remove(4000);
    assert_eq!(shrunk_ops(&model, &calls), [Pop(Some(4001))]);
}

#[test]
fn discards_that_are_too_few_are_not_all_shown() {
    // Each round loses one item, and all but the last have a discard to blame.
    fn blames_the_last_round(model: &impl Model<Op = QueueOp<u64>>, popped: u64) {
        let round = |n: u64| [Push(2 * n), Push(2 * n + 1), Pop(Some(2 * n + popped))];
        let mut calls = in_sequence((0..100).flat_map(round));
        calls.extend((1..100).map(|thread| Call::pending(thread, 0, Discard)));
        assert!(check(model, &calls[3..]).is_linearizable());
        assert_eq!(shrunk_ops(model, &calls), round(99));
    }
    blames_the_last_round(&QueueModel::new(), 1);
    blames_the_last_round(&StackModel::new(), 0);
}

#[test]
fn a_discard_is_saved_for_the_pop_that_cannot_wait() {
    // Each pop has an item to clear away. The first to return must wait for the late discard, since
    // the other has to be done before item 4, which stays, is pushed.
    let history = |late| {
        let pushes = [(1, 0), (2, 1), (5, 4), (7, 2), (8, 3)];
        let mut calls = Vec::from(pushes.map(|(at, item)| Call::new(0, at, at, Push(item))));
        calls.extend([Call::new(1, 3, 60, Pop(Some(0))), Call::new(2, 10, 50, Pop(Some(2)))]);
        calls.extend([Call::pending(3, 0, Discard), Call::pending(4, late, Discard)]);
        calls
    };
    assert!(check(&StackModel::new(), &history(20)).is_linearizable());
    assert!(check(&StackModel::new(), &history(70)).is_violation());
}

#[test]
fn a_discard_is_spent_on_an_item_whose_own_pop_comes_too_late() {
    // The queue can be empty only before item 1 is pushed, and the pop of item 0 starts after that.
    let history = |discard| {
        [
            Call::new(0, 1, 1, Push(0)),
            Call::new(1, 2, 60, Pop(None)),
            Call::new(0, 10, 10, Push(1)),
            Call::pending(2, 50, Pop(Some(0))),
            Call::new(0, 70, 70, Pop(Some(1))),
            Call::pending(3, discard, Discard),
        ]
    };
    assert!(check(&QueueModel::new(), &history(5)).is_linearizable());
    assert!(check(&QueueModel::new(), &history(15)).is_violation());
}

#[test]
fn discards_that_abound_need_no_retries() {
    // Each round is the history above, so each is one guess. Retries would run out after 4,096.
    let round = |n: u64| {
        let (at, first, second) = (100 * n, 2 * n, 2 * n + 1);
        [
            Call::new(0, at + 1, at + 1, Push(first)),
            Call::new(1, at + 2, at + 60, Pop(None)),
            Call::new(0, at + 10, at + 10, Push(second)),
            Call::pending(2, at + 50, Pop(Some(first))),
            Call::new(0, at + 70, at + 70, Pop(Some(second))),
            Call::pending(3, 0, Discard),
        ]
    };
    let calls = Vec::from_iter((0..5000).flat_map(round));
    assert_eq!(check_within(&QueueModel::new(), &calls, NO_SEARCH), Verdict::Linearizable);
}

/// `ops` one after another, after pushes that overlap in pairs and leave 100 items.
fn after_100_pushes(
    ops: impl IntoIterator<Item = BoundedQueueOp<u64>>,
) -> Vec<Call<BoundedQueueOp<u64>>> {
    let pushes = (0..100).map(|n| (n / 2, BoundedQueueOp::Push(n, Ok(()))));
    pushes.chain((100..).zip(ops)).map(|(at, op)| Call::new(0, at, at, op)).collect()
}

#[test]
fn a_bounded_queue_is_decided_where_counting_settles_the_bound() {
    use BoundedQueueOp::{Close, Pop, Push};

    let pops = (0..100).map(|n| Pop(Ok(n ^ 1)));
    let closing = [Close(Some(true)), Push(100, Err(Refusal::Closed))];
    let calls =
        after_100_pushes(closing.into_iter().chain(pops).chain([Pop(Err(Refusal::Closed))]));
    assert!(check_within(&BoundedQueueModel::new(100), &calls, NO_SEARCH).is_linearizable());
    assert!(check_within(&BoundedQueueModel::new(99), &calls, NO_SEARCH).is_violation());

    let full = Push(100, Err(Refusal::WouldBlock));
    assert_eq!(shrunk_ops(&BoundedQueueModel::new(101), &after_100_pushes([full])), [full]);
}

#[test]
fn a_bounded_queue_that_is_often_full_with_one_consumer() {
    use BoundedQueueOp::{Pop, Push};

    let (rng, mut items) = (&mut Rng::with_seed(1), VecDeque::new());
    let call = |at: u64| {
        let now = 100 + at;
        if rng.u8(..100) < if at / 1000 % 2 == 0 { 30 } else { 70 } {
            return Call::new(0, now, now, Pop(items.pop_front().ok_or(Refusal::WouldBlock)));
        }
        let result = if items.len() < 100 { Ok(()) } else { Err(Refusal::WouldBlock) };
        items.extend(result.map(|()| at));
        Call::new(1, now - rng.u64(..8), now + rng.u64(..8), Push(at, result))
    };
    let calls = Vec::from_iter((0..5000).map(call));
    assert_eq!(
        check_within(&BoundedQueueModel::new(100), &calls, NO_SEARCH),
        Verdict::Linearizable
    );
}

#[test]
fn a_queue_is_filled_and_drained_no_sooner_than_it_must_be() {
    use BoundedQueueOp::{Pop, Push};

    // In each round the call that starts first has to take effect last.
    let (empty, full) = (Pop(Err(Refusal::WouldBlock)), |n| Push(n, Err(Refusal::WouldBlock)));
    let round = |n: u64| {
        let (a, b) = (4 * n, 4 * n + 1);
        let first = [(0, 10, Push(a, Ok(()))), (1, 10, full(a + 2)), (3, 4, empty)];
        let between = [(11, 12, Pop(Ok(a))), (20, 21, Push(b, Ok(())))];
        let second = [(22, 30, Pop(Ok(b))), (23, 30, empty), (25, 26, full(b + 2))];
        let call = move |(start, end, op)| Call::new(0, 40 * n + start, 40 * n + end, op);
        first.into_iter().chain(between).chain(second).map(call)
    };
    let calls = Vec::from_iter((0..2000).flat_map(round));
    assert_eq!(check_within(&BoundedQueueModel::new(1), &calls, NO_SEARCH), Verdict::Linearizable);
}

#[test]
fn a_bounded_queue_that_filled_up_still_shows_a_wrong_order() {
    use BoundedQueueOp::{Pop, Push};

    let calls = after_100_pushes([Push(100, Err(Refusal::WouldBlock)), Pop(Ok(2))]);
    let verdict = check_within(&BoundedQueueModel::new(100), &calls, NO_SEARCH);
    assert!(matches!(verdict, Verdict::Violation(violation) if violation.call == 101));
}
