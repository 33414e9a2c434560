//! The segment queue's abandoned slots, under loom.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use natpar_testkit::{Datum, Item, cases, model};

/// The consumer has pushed too, so it must get an item, even if that means passing the other push.
fn a_pop_takes_or_abandons_the_slot_of_a_racing_push() {
    static CAME_FIRST: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];
    for moved in 1..=2 {
        model(move || {
            let queue = Arc::new(natpar_queue::SegmentQueue::from_iter((0..moved).map(Item::new)));
            (0..moved).for_each(|_| assert!(queue.pop().is_some()));
            let shared = queue.clone();
            let producer = loom::thread::spawn(move || shared.push(Item::new(0)));
            queue.push(Item::new(1));
            let first = queue.pop().expect("our own push has finished").number();
            producer.join().unwrap();
            assert_eq!(queue.len(), 1);
            assert_eq!([queue.pop(), queue.pop()], [Some(Item::new(1 - first)), None]);
            CAME_FIRST[first as usize].store(true, Relaxed);
        });
    }
    assert!(CAME_FIRST.iter().all(|seen| seen.load(Relaxed)));
}

cases!(SegmentQueue: loom[a_pop_takes_or_abandons_the_slot_of_a_racing_push]);
