//! The Michael-Scott queue, with a push stopped between linking its node and swinging the tail.

use natpar_primitives::internal::hooks::{Step, StepKind};
use natpar_testkit::{cases, interrupt, steps_of};

type Queue = natpar_queue::LockFreeQueue<u64>;

/// The words that `call` tries to change, in order.
fn writes_of(call: impl FnOnce()) -> Vec<usize> {
    let writes = steps_of(call).into_iter().filter(|step| step.kind == StepKind::Rmw);
    writes.map(|step| step.address).collect()
}

/// Finds the addresses of the head and the tail, by passing an item through an empty queue.
fn ends_of(queue: &Queue) -> (usize, usize) {
    let [_link, tail] = writes_of(|| queue.push(0))[..] else { panic!("a push has two writes") };
    let [head] = writes_of(|| _ = queue.pop())[..] else { panic!("a lone pop has one write") };
    (head, tail)
}

/// Pushes 1, and returns what `rival` writes while the tail lags.
fn while_lagging(queue: &Queue, tail: usize, rival: impl FnOnce()) -> Vec<usize> {
    let is_the_swing = |step: Step| step.kind == StepKind::Rmw && step.address == tail;
    interrupt(|| queue.push(1), is_the_swing, || writes_of(rival)).1.unwrap()
}

/// Otherwise the tail would lead later pushes to a retired node.
fn a_pop_moves_the_tail_before_it_unlinks() {
    let queue = Queue::new();
    let (head, tail) = ends_of(&queue);
    assert_eq!(while_lagging(&queue, tail, || assert_eq!(queue.pop(), Some(1))), [tail, head]);
    assert!(queue.is_empty());
    queue.push(2);
    assert!(!queue.is_empty());
    assert!(queue.into_iter().eq([2]));
}

fn a_push_finishes_the_one_before_it() {
    let queue = Queue::new();
    let (_, tail) = ends_of(&queue);
    let writes = while_lagging(&queue, tail, || queue.push(2));
    assert_eq!(writes.iter().filter(|&&word| word == tail).count(), 2);
    // The late swing must not drag the tail back.
    assert_eq!(writes_of(|| queue.push(3)).len(), 2);
    assert!(queue.into_iter().eq([1, 2, 3]));
}

cases!(LockFreeQueue:
    progress[a_pop_moves_the_tail_before_it_unlinks, a_push_finishes_the_one_before_it],
);
