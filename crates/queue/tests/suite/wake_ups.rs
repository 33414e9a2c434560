//! The bounded queue under loom, which reports a lost wake-up as a deadlock.

use std::sync::Arc;

use loom::thread::JoinHandle;
use natpar_queue::{PopError, PushError};
use natpar_testkit::{Datum, Item, cases, model};

type Queue = natpar_queue::BoundedQueue<Item>;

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

fn sorted<R: Ord>(mut answers: [R; 2]) -> [R; 2] {
    answers.sort();
    answers
}

fn joined<R>(threads: [JoinHandle<R>; 2]) -> [R; 2] {
    threads.map(|thread| thread.join().unwrap())
}

fn each_end_wakes_the_other() {
    model(|| {
        let queue = holding(1, &[]);
        let producer = spawn(&queue, |queue| (1..=3).for_each(|number| push(queue, number)));
        (1..=3).for_each(|number| assert_eq!(pop(&queue), Some(number)));
        producer.join().unwrap();
    });
}

/// A push that notified only when the queue had been empty would leave one of them asleep.
fn two_items_wake_two_consumers() {
    let singly = |queue: &Queue| (1..=2).for_each(|number| push(queue, number));
    let at_once = |queue: &Queue| queue.push_batch([1, 2].map(Item::new)).unwrap();
    for push_two in [singly, at_once] {
        model(move || {
            let queue = holding(2, &[]);
            let consumers = [(); 2].map(|()| spawn(&queue, pop));
            push_two(&queue);
            assert_eq!(sorted(joined(consumers)), [Some(1), Some(2)]);
        });
    }
}

fn two_free_slots_wake_two_producers() {
    let singly = |queue: &Queue| (1..=2).for_each(|number| assert_eq!(pop(queue), Some(number)));
    let at_once = |queue: &Queue| assert_eq!(queue.pop_batch(&mut Vec::new(), 2), 2);
    for pop_two in [singly, at_once] {
        model(move || {
            let queue = holding(2, &[1, 2]);
            let producers = [3, 4].map(|number| spawn(&queue, move |queue| push(queue, number)));
            pop_two(&queue);
            joined(producers);
            assert_eq!(sorted([pop(&queue), pop(&queue)]), [Some(3), Some(4)]);
        });
    }
}

fn a_long_batch_wakes_the_consumer_before_it_waits() {
    model(|| {
        let queue = holding(2, &[]);
        let producer = spawn(&queue, |queue| queue.push_batch([1, 2, 3].map(Item::new)).unwrap());
        let mut taken = Vec::new();
        while taken.len() < 3 {
            assert_ne!(queue.pop_batch(&mut taken, 3), 0);
        }
        assert_eq!(taken, [1, 2, 3].map(Item::new));
        producer.join().unwrap();
    });
}

fn close_wakes_every_consumer() {
    model(|| {
        let queue = holding(1, &[]);
        let consumers = [(); 2].map(|()| spawn(&queue, pop));
        queue.close();
        assert_eq!(joined(consumers), [None, None]);
    });
}

fn close_wakes_every_producer() {
    model(|| {
        let queue = holding(1, &[1]);
        let refused = |queue: &Queue| matches!(queue.push(Item::new(2)), Err(PushError::Closed(_)));
        let producers = [(); 2].map(|()| spawn(&queue, refused));
        queue.close();
        assert_eq!(joined(producers), [true, true]);
    });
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

/// Each end moves and is then refused. No order of the four calls explains both refusals.
fn the_ends_do_not_both_miss_the_others_move() {
    model(|| {
        let queue = holding(2, &[1]);
        let producer = spawn(&queue, |queue| {
            push(queue, 2);
            queue.try_push(Item::new(3)).is_err()
        });
        assert_eq!(pop(&queue), Some(1));
        let found_empty = queue.try_pop().is_err();
        let found_full = producer.join().unwrap();
        assert!(!(found_empty && found_full));
    });
}

/// The queue is never one item short, so the pop cannot find it empty.
fn a_forced_push_evicts_and_adds_in_one_step() {
    model(|| {
        let queue = holding(1, &[1]);
        let producer = spawn(&queue, |queue| queue.force_push(Item::new(2)).unwrap());
        let taken = queue.try_pop().unwrap().number();
        let evicted = producer.join().unwrap().map(|item| item.number());
        let left = queue.try_pop().ok().map(|item| item.number());
        assert!(matches!((taken, evicted, left), (1, None, Some(2)) | (2, Some(1), None)));
    });
}

cases!(BoundedQueue: loom[
    a_forced_push_evicts_and_adds_in_one_step,
    each_end_wakes_the_other, two_items_wake_two_consumers, two_free_slots_wake_two_producers,
    a_long_batch_wakes_the_consumer_before_it_waits, close_wakes_every_consumer,
    close_wakes_every_producer, close_strands_no_item, the_ends_do_not_both_miss_the_others_move,
]);
