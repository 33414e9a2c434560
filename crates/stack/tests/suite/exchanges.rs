//! One exchanger, on real threads and under loom.

use std::ptr;

use natpar_testkit::{Datum, Item, cases};

use crate::exchanger::{Exchanger, Visit};

/// Offers `number` once, and returns whether it was taken.
fn give(exchanger: &Exchanger<Item>, number: u64) -> bool {
    let offer = Box::into_raw(Box::new(Item::new(number)));
    if let Visit::Exchanged(theirs) = exchanger.visit(offer) {
        assert!(theirs.is_null(), "two pushes met");
        return true;
    }
    // SAFETY: without an exchange the offer is still ours.
    drop(unsafe { Box::from_raw(offer) });
    false
}

/// Asks for an item once.
fn take(exchanger: &Exchanger<Item>) -> Option<u64> {
    let Visit::Exchanged(theirs) = exchanger.visit(ptr::null_mut()) else { return None };
    assert!(!theirs.is_null(), "two pops met");
    // SAFETY: the exchange made the box ours.
    Some(unsafe { Box::from_raw(theirs) }.number())
}

/// The threads visit until enough exchanges have happened.
#[cfg(not(loom))]
fn each_item_given_is_taken_once() {
    use std::sync::atomic::AtomicU64;
    use std::sync::atomic::Ordering::Relaxed;

    let (exchanger, done) = (Exchanger::new(), AtomicU64::new(0));
    let wanted = natpar_testkit::effort(300, 2400);
    let mut numbers = natpar_testkit::threads::together(4, |thread| {
        let visits = (thread..).step_by(4).take_while(|_| done.load(Relaxed) < wanted);
        let visit = |number| match thread {
            0 | 1 => give(&exchanger, number).then_some(number),
            _ => take(&exchanger).inspect(|_| _ = done.fetch_add(1, Relaxed)),
        };
        Vec::from_iter(visits.filter_map(visit))
    });
    let (mut taken, mut given) = (numbers.split_off(2).concat(), numbers.concat());
    taken.sort_unstable();
    given.sort_unstable();
    assert_eq!(taken, given);
    assert!(taken.len() as u64 >= wanted);
    natpar_testkit::assert_all_dropped("after exchanges");
}

/// Whichever side waits, the item is published to the taker. Some schedules must reach an exchange.
#[cfg(loom)]
fn an_exchange_publishes_the_item() {
    use std::sync::Arc;
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::Relaxed;

    static EXCHANGES: AtomicUsize = AtomicUsize::new(0);
    natpar_testkit::model_within(3, || {
        let exchanger = Arc::new(Exchanger::new());
        let shared = exchanger.clone();
        let giver =
            loom::thread::spawn(move || Vec::from_iter((1..=2).filter(|&n| give(&shared, n))));
        let taken = Vec::from_iter((1..=2).filter_map(|_| take(&exchanger)));
        assert_eq!(taken, giver.join().unwrap());
        EXCHANGES.fetch_add(taken.len(), Relaxed);
    });
    assert!(EXCHANGES.load(Relaxed) > 0);
}

cases!(EliminationStack: stress[each_item_given_is_taken_once], loom[an_exchange_publishes_the_item]);
