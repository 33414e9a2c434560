//! The cases that separate sequential consistency from linearizability.

use natpar_lincheck::models::{QueueModel, QueueOp, QueueOp::*, SetModel, SetOp};
use natpar_lincheck::{Call, HistoryError, Model, SequentialVerdict, check, check_sequential};

/// The threads take turns, so no two calls overlap.
fn taking_turns<Op>(ops: impl IntoIterator<Item = (usize, Op)>) -> Vec<Call<Op>> {
    (0..).zip(ops).map(|(at, (thread, op))| Call::new(thread, 2 * at, 2 * at + 1, op)).collect()
}

#[test]
fn a_queue_history_can_be_consistent_and_not_linearizable() {
    let calls = taking_turns([(0, Push('x')), (1, Push('y')), (0, Pop(Some('y')))]);
    assert_eq!(check_sequential(&QueueModel::new(), &calls), SequentialVerdict::Consistent);
    assert!(check(&QueueModel::new(), &calls).is_violation());
}

struct TwoQueues;

impl Model for TwoQueues {
    type State = [<QueueModel<char> as Model>::State; 2];
    type Op = (usize, QueueOp<char>);

    fn init(&self) -> Self::State {
        Default::default()
    }

    fn step(&self, queues: &Self::State, (queue, op): &Self::Op) -> Option<Self::State> {
        let mut next = queues.clone();
        next[*queue] = QueueModel::new().step(&queues[*queue], op)?;
        Some(next)
    }
}

#[test]
fn two_consistent_queues_need_not_be_consistent_together() {
    let (p, q) = (0, 1);
    let calls = taking_turns([
        (0, (p, Push('x'))),
        (1, (q, Push('y'))),
        (0, (q, Push('x'))),
        (1, (p, Push('y'))),
        (0, (p, Pop(Some('y')))),
        (1, (q, Pop(Some('x')))),
    ]);
    for queue in [p, q] {
        let alone: Vec<_> = calls.iter().filter(|call| call.op.0 == queue).copied().collect();
        assert_eq!(check_sequential(&TwoQueues, &alone), SequentialVerdict::Consistent);
    }
    assert_eq!(check_sequential(&TwoQueues, &calls), SequentialVerdict::Violation);
}

#[test]
fn partitions_are_not_checked_apart() {
    // Store buffering: each thread writes its own key and then misses the other's.
    let calls = taking_turns([
        (0, SetOp::Insert(0, true)),
        (1, SetOp::Insert(1, true)),
        (0, SetOp::Contains(1, false)),
        (1, SetOp::Contains(0, false)),
    ]);
    assert_eq!(check_sequential(&SetModel::new(), &calls), SequentialVerdict::Violation);
}

#[test]
fn a_thread_needs_an_order_of_its_own() {
    let verdict = |calls: &[_]| check_sequential(&QueueModel::new(), calls);
    let overlapping = [Call::new(4, 0, 5, Push(1)), Call::new(4, 3, 8, Pop(None))];
    let error = HistoryError::ThreadOverlap { first: 0, second: 1 };
    assert_eq!(verdict(&overlapping), SequentialVerdict::Malformed(error));

    let untimed = [Call::new(4, 0, 0, Push(1)), Call::new(4, 0, 0, Pop(None))];
    assert_eq!(verdict(&untimed), SequentialVerdict::Violation);
    assert_eq!(verdict(&[untimed[1], untimed[0]]), SequentialVerdict::Consistent);
}
