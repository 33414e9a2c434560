//! The calls that only the bounded queue has: waiting, timed, batch and close.

use std::time::{Duration, Instant};
use std::{panic, thread};

use natpar_queue::{PopError, PushError};
use natpar_testkit::threads::together;
use natpar_testkit::trap::{assert_refused, catch};
use natpar_testkit::{Datum, Item, assert_all_dropped, cases, effort, heap};

type Queue<T = u64> = natpar_queue::BoundedQueue<T>;

/// Long enough for a waiter to stop spinning and sleep, on an idle machine.
const NAP: Duration = Duration::from_millis(30);

fn holding(capacity: usize, items: &[u64]) -> Queue {
    let queue = Queue::new(capacity);
    queue.push_batch(items).unwrap();
    queue
}

/// Returns what `waiter` does, when another thread runs `release` a little later.
fn released_by<R>(release: impl FnOnce() + Send, waiter: impl FnOnce() -> R) -> R {
    thread::scope(|scope| {
        scope.spawn(|| {
            thread::sleep(NAP);
            release();
        });
        waiter()
    })
}

fn impossible_capacities_are_refused() {
    assert_refused("capacity of at least 1", || Queue::<u64>::new(0));
    assert_refused("capacity of at least 1", || Queue::<()>::new(0));
    assert_refused("capacity overflow", || Queue::<u64>::new(usize::MAX));

    let weightless = Queue::new(usize::MAX);
    assert_eq!(weightless.push_batch([(); 3]), Ok(()));
    assert_eq!((weightless.pop(), weightless.len()), (Some(()), 2));
}

fn a_refused_allocation_leaves_it_usable() {
    let queue = Queue::new(1 << 20);
    assert_refused("alloc", || heap::refusing_above(1 << 20, || queue.push(Item::new(1))));
    assert_all_dropped("after a push that could not allocate");
    queue.push(Item::new(2)).unwrap();
    assert_eq!(queue.pop(), Some(Item::new(2)));
}

fn a_panic_hook_can_use_the_queue() {
    static QUEUE: Queue<()> = Queue::new(1);
    static HUGE: Queue<u8> = Queue::new(1 << 30);
    QUEUE.push(()).unwrap();
    let usual = panic::take_hook();
    panic::set_hook(Box::new(|_| _ = (HUGE.close(), QUEUE.close())));
    let push = catch(|| heap::refusing_above(1 << 20, || HUGE.push(0)));
    let pop = catch(|| QUEUE.pop_batch(&mut vec![(); usize::MAX], 1));
    panic::set_hook(usual);
    assert!(push.is_err() && pop.is_err() && HUGE.is_closed());
    assert_eq!(QUEUE.pop(), Some(()));
}

/// The batch has slept longest, so it gets the wake-up, and then finds its vector full.
fn a_batch_that_panics_passes_on_its_wake_up() {
    let queue = Queue::new(1);
    thread::scope(|scope| {
        scope.spawn(|| catch(|| queue.pop_batch(&mut vec![(); usize::MAX], 1)));
        thread::sleep(NAP);
        assert_eq!(released_by(|| queue.push(()).unwrap(), || queue.pop()), Some(()));
        queue.close();
    });
}

fn a_closed_queue_refuses_pushes_and_drains() {
    let queue = holding(3, &[1, 2, 3]);
    assert!(queue.is_full() && !queue.is_closed());
    assert_eq!(queue.try_push(4), Err(PushError::Full(4)));
    assert!(queue.close() && !queue.close() && queue.is_closed());

    // First while it is full, and then with room.
    for front in [1, 2] {
        assert_eq!(queue.push(4), Err(PushError::Closed(4)));
        assert_eq!(queue.try_push(5), Err(PushError::Closed(5)));
        assert_eq!(queue.push_timeout(6, Duration::MAX), Err(PushError::Closed(6)));
        assert_eq!(queue.push_batch([7, 8]), Err(PushError::Closed(vec![7, 8])));
        assert_eq!(queue.pop(), Some(front));
    }
    assert_eq!(queue.pop_timeout(Duration::ZERO), Ok(3));
    assert_eq!(queue.pop(), None);
    assert_eq!(queue.try_pop(), Err(PopError::Closed));
    assert_eq!(queue.pop_timeout(Duration::MAX), Err(PopError::Closed));
    assert_eq!(queue.pop_batch(&mut Vec::new(), 5), 0);
}

fn close_wakes_every_waiter() {
    let (empty, full) = (holding(1, &[]), holding(1, &[0]));
    let wait = |kind| match kind % 6 {
        0 => assert_eq!(empty.pop(), None),
        1 => assert_eq!(empty.pop_timeout(Duration::from_secs(3600)), Err(PopError::Closed)),
        2 => assert_eq!(empty.pop_batch(&mut Vec::new(), 2), 0),
        3 => assert_eq!(full.push(1), Err(PushError::Closed(1))),
        4 => assert_eq!(full.push_timeout(2, Duration::from_secs(3600)), Err(PushError::Closed(2))),
        _ => assert_eq!(full.push_batch([3, 4]), Err(PushError::Closed(vec![3, 4]))),
    };
    released_by(|| assert!(empty.close() && full.close()), || together(12, wait));
    assert!(full.into_iter().eq([0]));
}

fn timed_calls_wait_out_their_time() {
    for timeout in [Duration::ZERO, Duration::from_nanos(1), NAP] {
        let queue = Queue::new(1);
        let start = Instant::now();
        assert_eq!(queue.pop_timeout(timeout), Err(PopError::Empty));
        assert!(start.elapsed() >= timeout);

        assert_eq!(queue.push_timeout(1, timeout), Ok(()));
        let start = Instant::now();
        assert_eq!(queue.push_timeout(2, timeout), Err(PushError::Full(2)));
        assert!(start.elapsed() >= timeout);
        assert_eq!(queue.pop_timeout(timeout), Ok(1));
    }
}

fn timed_calls_end_when_they_can() {
    for timeout in [Duration::from_secs(3600), Duration::MAX] {
        let queue = holding(1, &[1]);
        let make_room = || assert_eq!(queue.pop(), Some(1));
        assert_eq!(released_by(make_room, || queue.push_timeout(2, timeout)), Ok(()));
        assert_eq!(queue.pop(), Some(2));
        assert_eq!(released_by(|| queue.push(3).unwrap(), || queue.pop_timeout(timeout)), Ok(3));
    }
}

fn batches_keep_order_round_the_ring() {
    for capacity in [1, 3, 8] {
        for (size, limit) in (1..=capacity).flat_map(|size| (1..10).map(move |most| (size, most))) {
            let (queue, mut taken) = (Queue::new(capacity), Vec::new());
            for first in (0..5 * size).step_by(size) {
                queue.push_batch(Vec::from_iter(first..first + size)).unwrap();
                while let left @ 1.. = queue.len() {
                    assert_eq!(queue.pop_batch(&mut taken, limit), left.min(limit));
                }
            }
            assert!(taken.into_iter().eq(0..5 * size));
        }
    }
}

fn a_batch_takes_items_that_came_since_the_last_pop() {
    let (queue, mut taken) = (holding(8, &[1, 2]), Vec::new());
    assert_eq!(queue.pop(), Some(1));
    queue.push_batch([3, 4]).unwrap();
    assert_eq!(queue.pop_batch(&mut taken, usize::MAX), 3);
    assert_eq!(taken, [2, 3, 4]);
}

fn empty_batches_never_wait() {
    assert_eq!(holding(1, &[]).pop_batch(&mut Vec::new(), 0), 0);
    let full = holding(1, &[1]);
    assert_eq!(full.push_batch([]), Ok(()));
    full.close();
    assert_eq!(full.push_batch([]), Ok(()));
}

fn a_closed_batch_hands_back_the_rest() {
    let queue = Queue::new(2);
    let close_when_full = || {
        while !queue.is_full() {
            thread::yield_now();
        }
        queue.close();
    };
    let outcome = released_by(close_when_full, || queue.push_batch([1, 2, 3, 4, 5]));
    assert_eq!(outcome, Err(PushError::Closed(vec![3, 4, 5])));
    assert!(queue.into_iter().eq([1, 2]));
}

fn prints_and_iterates() {
    let queue = holding(3, &[1, 2]);
    assert_eq!(format!("{queue:?}"), "BoundedQueue { len: 2, capacity: 3, closed: false, .. }");
    let mut items = queue.into_iter();
    assert_eq!((items.next(), items.size_hint()), (Some(1), (1, Some(1))));
    assert_eq!([items.next(), items.next(), items.next()], [Some(2), None, None]);

    struct Opaque;
    let errors: [&dyn std::error::Error; 4] =
        [&PushError::Full(Opaque), &PushError::Closed(Opaque), &PopError::Empty, &PopError::Closed];
    assert_eq!(
        errors.map(|error| error.to_string().replace("the queue is ", "")),
        ["full", "closed", "empty", "closed and drained"]
    );
}

/// Each thread has its own kind of call. The timed ones give up often, and must not waste a wake-up.
fn every_kind_of_waiter_at_once() {
    const BRIEF: Duration = Duration::from_micros(20);
    let each = effort(3000, 24_000);
    for capacity in [1, 2, 64] {
        let queue = Queue::new(capacity);
        let produce = |kind| {
            let mut items = (kind * each..(kind + 1) * each).map(Item::new).peekable();
            while items.peek().is_some() {
                let mut next = || items.next().unwrap();
                match kind {
                    0 => queue.push(next()).unwrap(),
                    1 => queue.push_batch(Vec::from_iter(items.by_ref().take(5))).unwrap(),
                    _ => {
                        let mut item = next();
                        while let Err(refusal) = queue.push_timeout(item, BRIEF) {
                            item = refusal.into_inner();
                        }
                    }
                }
            }
        };
        let consume = |kind| {
            let mut taken = Vec::new();
            match kind {
                0 => taken.extend(std::iter::from_fn(|| queue.pop())),
                1 => while queue.pop_batch(&mut taken, 5) > 0 {},
                _ => loop {
                    match queue.pop_timeout(BRIEF) {
                        Ok(item) => taken.push(item),
                        Err(PopError::Closed) => break,
                        Err(_) => {}
                    }
                },
            }
            Vec::from_iter(taken.iter().map(Item::number))
        };
        let received = thread::scope(|scope| {
            scope.spawn(|| (together(3, produce), queue.close()));
            together(3, consume)
        });
        for (taken, producer) in received.iter().flat_map(|r| (0..3).map(move |p| (r, p))) {
            assert!(taken.iter().filter(|&item| item / each == producer).is_sorted());
        }
        let mut all = received.concat();
        all.sort_unstable();
        assert!(all.into_iter().eq(0..3 * each), "items were lost or repeated");
    }
    assert_all_dropped("after every kind of waiter");
}

cases!(BoundedQueue:
    conformance[
        impossible_capacities_are_refused, a_refused_allocation_leaves_it_usable,
        a_panic_hook_can_use_the_queue, a_batch_that_panics_passes_on_its_wake_up,
        a_closed_queue_refuses_pushes_and_drains, close_wakes_every_waiter,
        timed_calls_wait_out_their_time, timed_calls_end_when_they_can,
        batches_keep_order_round_the_ring, a_batch_takes_items_that_came_since_the_last_pop,
        empty_batches_never_wait, a_closed_batch_hands_back_the_rest, prints_and_iterates,
    ],
    stress[every_kind_of_waiter_at_once],
);
