//! Pushes that evict the oldest item of a full bounded queue.

use std::collections::VecDeque;

use natpar_queue::PushError;
use natpar_testkit::threads::together;
use natpar_testkit::{Datum, Item, assert_all_dropped, cases};

type Queue<T> = natpar_queue::BoundedQueue<T>;

fn force_push_evicts_the_oldest() {
    for capacity in [1, 2, 5] {
        let (queue, mut model) = (Queue::new(capacity), VecDeque::new());
        for number in 0..100 {
            if number % 11 > 7 {
                assert_eq!(queue.try_pop().ok(), model.pop_front());
            } else {
                let oldest = if model.len() == capacity { model.pop_front() } else { None };
                model.push_back(number);
                assert_eq!(queue.force_push(number), Ok(oldest));
            }
            assert_eq!(queue.len(), model.len());
        }
        queue.close();
        assert_eq!(queue.force_push(7), Err(PushError::Closed(7)));
        assert!(queue.into_iter().eq(model));
    }
}

fn each_item_is_popped_or_evicted_once() {
    const EACH: u64 = 20_000;
    let queue = Queue::new(3);
    let step = |thread, index| match thread {
        0 | 1 => queue.force_push(Item::new(thread * EACH + index)).unwrap(),
        _ => queue.try_pop().ok(),
    };
    let out = together(4, |thread| Vec::from_iter((0..EACH).filter_map(|at| step(thread, at))));
    let mut all = Vec::from_iter(out.into_iter().flatten().chain(queue).map(|it| it.number()));
    all.sort_unstable();
    assert!(all.into_iter().eq(0..2 * EACH));
    assert_all_dropped("after forced pushes");
}

cases!(BoundedQueue:
    conformance[force_push_evicts_the_oldest],
    stress[each_item_is_popped_or_evicted_once],
);
