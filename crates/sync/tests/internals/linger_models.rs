//! loom's view of a lingering item, with real fences in place of the process-wide barrier.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use natpar_primitives::internal::switch::UnsafeCell;
use natpar_sync::internal::epoch::linger::{Linger, take_from_idle};

/// Whether it has been given up. loom reports any two uses that are not ordered.
struct Item(&'static UnsafeCell<bool>);

// SAFETY: loom's threads share one real thread, and it checks each use of the cell.
unsafe impl Send for Item {}

impl Item {
    fn set(&self, given_up: bool) {
        // SAFETY: loom checks that nothing else touches the cell.
        assert!(!self.0.with_mut(|flag| unsafe { flag.replace(given_up) }), "it was given up");
    }
}

/// Makes one call as the owner, and returns whether it needed a new item.
fn call(place: &Linger<Item>) -> bool {
    // SAFETY: one thread calls this, and it goes through the steps in their order.
    unsafe {
        let mut lost = false;
        if !place.enter() {
            lost = place.settle();
            if place.item().is_none() {
                place.replace(Some(Box::new(Item(Box::leak(Box::new(UnsafeCell::new(false)))))));
            }
            place.linger();
        }
        place.item().expect("a call has an item").set(false);
        place.leave();
        lost
    }
}

fn take(place: &Linger<Item>) -> usize {
    take_from_idle([place].into_iter()).iter().map(|item| item.set(true)).count()
}

/// An owner makes two calls while each of `takers` tries `attempts` times.
fn race(takers: usize, attempts: usize) {
    let runs_with_a_take = Arc::new(AtomicUsize::new(0));
    let count = runs_with_a_take.clone();
    natpar_testkit::model_within(3, move || {
        let place: &Linger<Item> = Box::leak(Box::default());
        call(place);
        let taker = move || (0..attempts).map(|_| take(place)).sum::<usize>();
        let takers: Vec<_> = (0..takers).map(|_| loom::thread::spawn(taker)).collect();
        let lost = usize::from(call(place)) + usize::from(call(place));
        let taken: usize = takers.into_iter().map(|taker| taker.join().unwrap()).sum();
        assert_eq!(lost + usize::from(call(place)), taken);
        count.fetch_add(taken, Relaxed);
    });
    assert!(runs_with_a_take.load(Relaxed) > 0);
}

#[test]
fn an_item_is_never_taken_from_a_call() {
    race(1, 3);
}

#[test]
fn two_takers_take_an_item_once() {
    race(2, 2);
}
