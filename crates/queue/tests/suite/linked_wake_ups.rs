//! The linked bounded queue under loom, which reports a lost wake-up as a deadlock.

use std::sync::Arc;

use loom::thread::JoinHandle;
use natpar_queue::{PopError, PushError};
use natpar_testkit::{Datum, Item, cases, model};

type Queue = natpar_queue::LinkedBoundedQueue<Item>;

fn holding(capacity: usize, numbers: &[u64]) -> Arc<Queue> {
    let queue = Arc::new(Queue::new(capacity));
    numbers.iter().for_each(|&number| push(&queue, number));
    queue
}

fn spawn<R: 'static>(
    queue: &Arc<Queue>,
    work: impl FnOnce(&Queue) -> R + 'static,
) -> JoinHandle<R> {
    let queue = queue.clone();
    loom::thread::spawn(move || work(&queue))
}

fn push(queue: &Queue, number: u64) {
    queue.push(Item::new(number)).unwrap();
}

fn pop(queue: &Queue) -> Option<u64> {
    queue.pop().map(|item| item.number())
}

fn each_end_wakes_the_other() {
    model(|| {
        let queue = holding(1, &[]);
        let producer = spawn(&queue, |queue| (1..=3).for_each(|number| push(queue, number)));
        (1..=3).for_each(|number| assert_eq!(pop(&queue), Some(number)));
        producer.join().unwrap();
    });
}

/// Only the first push notifies, so it has to wake both.
fn two_items_wake_two_consumers() {
    model(|| {
        let queue = holding(2, &[]);
        let consumers = [(); 2].map(|()| spawn(&queue, pop));
        (1..=2).for_each(|number| push(&queue, number));
        let taken = consumers.map(|consumer| consumer.join().unwrap());
        assert!(matches!(taken, [Some(1), Some(2)] | [Some(2), Some(1)]), "{taken:?}");
    });
}

/// Only the first pop notifies, so it has to wake both.
fn two_free_places_wake_two_producers() {
    model(|| {
        let queue = holding(2, &[1, 2]);
        let producers = [3, 4].map(|number| spawn(&queue, move |queue| push(queue, number)));
        (1..=2).for_each(|number| assert_eq!(pop(&queue), Some(number)));
        producers.into_iter().for_each(|producer| producer.join().unwrap());
        let rest = [pop(&queue), pop(&queue)];
        assert!(matches!(rest, [Some(3), Some(4)] | [Some(4), Some(3)]), "{rest:?}");
    });
}

fn close_wakes_every_waiter() {
    let consume = |queue: &Queue| queue.pop().is_none();
    let produce = |queue: &Queue| matches!(queue.push(Item::new(2)), Err(PushError::Closed(_)));
    for (held, is_refused) in [(&[][..], consume as fn(&Queue) -> bool), (&[1], produce)] {
        model(move || {
            let queue = holding(1, held);
            let waiters = [(); 2].map(|()| spawn(&queue, is_refused));
            queue.close();
            assert_eq!(waiters.map(|waiter| waiter.join().unwrap()), [true, true]);
        });
    }
}

/// A push that races with `close` is refused, or else its item comes out before the end is reported.
fn close_strands_no_item() {
    model(|| {
        let queue = holding(1, &[]);
        let producer = spawn(&queue, |queue| queue.push(Item::new(1)).is_ok());
        let closer = spawn(&queue, Queue::close);
        let taken = pop(&queue);
        assert_eq!(taken, producer.join().unwrap().then_some(1));
        assert!(closer.join().unwrap());
        assert_eq!(queue.try_pop(), Err(PopError::Closed));
    });
}

cases!(LinkedBoundedQueue: loom[
    each_end_wakes_the_other, two_items_wake_two_consumers, two_free_places_wake_two_producers,
    close_wakes_every_waiter, close_strands_no_item,
]);
