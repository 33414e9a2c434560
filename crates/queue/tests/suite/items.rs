//! Items and callers that the shared checks do not try.

use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use natpar_queue::Pool;
use natpar_testkit::{Datum, Item, assert_all_dropped, cases};

type Queue = natpar_queue::SegmentQueue<Item>;

static WEIGHTLESS_DROPS: AtomicUsize = AtomicUsize::new(0);

struct Weightless;

impl Drop for Weightless {
    fn drop(&mut self) {
        WEIGHTLESS_DROPS.fetch_add(1, Relaxed);
    }
}

struct Borrowing<'a>(&'a Cell<usize>);

impl Drop for Borrowing<'_> {
    fn drop(&mut self) {
        self.0.set(self.0.get() + 1);
    }
}

/// Takes 2,000 items through `queue`, and leaves 1,000 more to its drop.
fn use_and_drop<T>(queue: impl Pool<T>, make: impl Fn() -> T) {
    (0..3000).for_each(|_| assert!(queue.try_put(make()).is_ok()));
    (0..2000).for_each(|_| assert!(queue.try_take().is_some()));
}

/// Runs `use_and_drop` on the queue that an expression makes, with two awkward types of item.
macro_rules! awkward_items {
    ($($module:ident: $name:ident($($capacity:literal)?)),+) => {$(
        mod $module {
            use super::*;

            fn zero_sized_items_drop_once() {
                use_and_drop(natpar_queue::$name::new($($capacity)?), || Weightless);
                natpar_reclaim::reclaim();
                assert_eq!(WEIGHTLESS_DROPS.load(Relaxed), 3000);
            }

            /// What they borrow may be gone by the time that deferred work runs.
            fn borrowing_items_drop_with_the_queue() {
                let drops = Cell::new(0);
                use_and_drop(natpar_queue::$name::new($($capacity)?), || Borrowing(&drops));
                assert_eq!(drops.get(), 3000);
                natpar_reclaim::reclaim();
                assert_eq!(drops.get(), 3000);
            }

            cases!($name: conformance[
                zero_sized_items_drop_once, borrowing_items_drop_with_the_queue,
            ]);
        }
    )+};
}

awkward_items!(
    bounded: BoundedQueue(3000), two_lock: TwoLockQueue(), lock_free: LockFreeQueue(),
    segment: SegmentQueue(), linked_bounded: LinkedBoundedQueue(3000)
);

/// A thread's leases follow it from queue to queue, and must never lead it into the wrong one.
fn one_thread_uses_many_queues() {
    let (words, items) = (natpar_queue::SegmentQueue::new(), [(); 2].map(|()| Queue::new()));
    for burst in [1, 2, 15, 16, 17, 100, 3000] {
        for (queue, numbers) in items.iter().zip([0..burst, burst..2 * burst]) {
            numbers.clone().for_each(|number| queue.push(Item::new(number)));
            numbers.for_each(|number| words.push(number));
        }
        let taken = items.iter().flat_map(|queue| std::iter::from_fn(|| queue.pop()));
        assert!(
            taken.map(|item| (item.number(), words.pop().unwrap())).eq((0..2 * burst).zip(0..))
        );
    }
}

/// Thread-local destructors run in either order, so one of the two comes after the leases have gone.
fn works_while_a_thread_exits() {
    static QUEUE: Queue = Queue::new();
    struct Farewell;
    impl Drop for Farewell {
        fn drop(&mut self) {
            (0..100).for_each(|number| QUEUE.push(Item::new(number)));
            (0..100).for_each(|number| assert_eq!(QUEUE.pop(), Some(Item::new(number))));
        }
    }
    thread_local! {
        static EARLY: Farewell = const { Farewell };
        static LATE: Farewell = const { Farewell };
    }
    let thread = thread::spawn(|| {
        EARLY.with(|_| drop(Farewell));
        LATE.with(|_| ());
    });
    thread.join().unwrap();
    assert_all_dropped("after a thread's exit");
}

cases!(SegmentQueue: conformance[one_thread_uses_many_queues, works_while_a_thread_exits]);
