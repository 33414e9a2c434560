//! The linked bounded queue's waiting, timed and closing calls.

use std::thread;
use std::time::{Duration, Instant};

use natpar_queue::{PopError, PushError};
use natpar_testkit::threads::{together, watched};
use natpar_testkit::trap::assert_refused;
use natpar_testkit::{cases, effort};

type Queue<T = u64> = natpar_queue::LinkedBoundedQueue<T>;

/// Long enough for a waiter to fall asleep, on an idle machine.
const NAP: Duration = Duration::from_millis(30);

fn impossible_capacities_are_refused() {
    assert_refused("capacity of at least 1", || Queue::<u64>::new(0));
    assert_refused("capacity overflow", || Queue::<()>::new(usize::MAX));
}

fn a_closed_queue_refuses_pushes_and_drains() {
    let queue = Queue::new(2);
    assert_eq!(
        [1, 2, 3].map(|item| queue.try_push(item)),
        [Ok(()), Ok(()), Err(PushError::Full(3))]
    );
    assert!(queue.is_full() && !queue.is_closed());
    assert!(queue.close() && !queue.close() && queue.is_closed());
    // First while it is full, and then with room.
    for front in [1, 2] {
        assert_eq!(queue.push(4), Err(PushError::Closed(4)));
        assert_eq!(queue.try_push(5), Err(PushError::Closed(5)));
        assert_eq!(queue.push_timeout(6, Duration::MAX), Err(PushError::Closed(6)));
        assert_eq!(queue.pop(), Some(front));
    }
    assert_eq!((queue.pop(), queue.try_pop()), (None, Err(PopError::Closed)));
    assert_eq!(queue.pop_timeout(Duration::MAX), Err(PopError::Closed));
}

fn timed_calls_wait_out_their_time() {
    for timeout in [Duration::ZERO, NAP] {
        let (queue, start) = (Queue::new(1), Instant::now());
        assert_eq!(queue.pop_timeout(timeout), Err(PopError::Empty));
        assert!(start.elapsed() >= timeout);
        assert_eq!(queue.push_timeout(1, timeout), Ok(()));
        assert_eq!(queue.push_timeout(2, timeout), Err(PushError::Full(2)));
        assert!(start.elapsed() >= 2 * timeout);
        assert_eq!(queue.pop_timeout(timeout), Ok(1));
    }
}

fn timed_calls_end_when_they_can() {
    for timeout in [Duration::from_secs(3600), Duration::MAX] {
        let queue = Queue::new(1);
        thread::scope(|scope| {
            scope.spawn(|| {
                thread::sleep(NAP);
                (1..=3).for_each(|item| assert_eq!(queue.push_timeout(item, timeout), Ok(())));
            });
            for item in 1..=3 {
                assert_eq!(queue.pop_timeout(timeout), Ok(item));
                thread::sleep(NAP);
            }
        });
    }
}

/// A lost wake-up would hang, and a size below zero would show as a huge `len`.
fn waiters_pass_every_item_and_len_stays_in_bounds() {
    let each = effort(3000, 24_000);
    for capacity in [1, 2, 64] {
        let queue = Queue::new(capacity);
        let produce = |_| (0..each).for_each(|item| queue.push(item).unwrap());
        let check_len = || {
            assert!(queue.len() <= capacity);
            thread::yield_now();
        };
        let sums = thread::scope(|scope| {
            scope.spawn(|| {
                watched(3, produce, check_len);
                queue.close();
            });
            together(3, |_| std::iter::from_fn(|| queue.pop()).sum::<u64>())
        });
        assert_eq!(sums.iter().sum::<u64>(), 3 * each * (each - 1) / 2);
    }
}

/// The textbook's pop goes by the link, so one that falls before the push's count takes it to -1.
#[cfg(natpar_hooks)]
fn the_count_never_dips_below_zero() {
    use natpar_primitives::internal::hooks::StepKind;

    let queue = Queue::new(8);
    let (pushed, between) = natpar_testkit::interrupt(
        || queue.push(1),
        // The node is linked by a store, and counted by the first read-modify-write.
        |step| step.kind == StepKind::Rmw,
        || (queue.try_pop(), queue.len()),
    );
    assert_eq!((pushed, between), (Ok(()), Some((Err(PopError::Empty), 0))));
    assert_eq!((queue.len(), queue.try_pop(), queue.len()), (1, Ok(1), 0));
}

cases!(LinkedBoundedQueue:
    conformance[
        impossible_capacities_are_refused, a_closed_queue_refuses_pushes_and_drains,
        timed_calls_wait_out_their_time, timed_calls_end_when_they_can,
    ],
    stress[waiters_pass_every_item_and_len_stays_in_bounds],
    linearizability[the_count_never_dips_below_zero],
);
