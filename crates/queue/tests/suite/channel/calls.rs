//! The blocking, timed and batch calls, and disconnection.

use std::thread;
use std::time::{Duration, Instant};

use natpar_queue::channel::{
    self, RecvError, RecvTimeoutError, SendError, SendTimeoutError, TryRecvError, TrySendError,
};
use natpar_testkit::{Datum, Item, assert_all_dropped, cases};

use super::{CAPACITIES, open};

const MOMENT: Duration = Duration::from_millis(20);

fn receivers_drain_and_then_learn_that_the_last_sender_left() {
    for capacity in [Some(1), Some(2), None] {
        let (tx, rx) = open(capacity);
        assert_eq!((tx.capacity(), rx.capacity()), (capacity, capacity));
        let clone = tx.clone();
        drop(tx);
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
        clone.send(1).unwrap();
        assert_eq!((rx.is_disconnected(), rx.is_full()), (false, capacity == Some(1)));
        drop(clone);
        assert!(rx.is_disconnected());
        assert_eq!([rx.recv(), rx.recv()], [Ok(1), Err(RecvError)]);
        assert_eq!(rx.try_recv(), Err(TryRecvError::Disconnected));
        assert_eq!(rx.recv_timeout(Duration::MAX), Err(RecvTimeoutError::Disconnected));
    }
}

fn items_drop_with_the_last_receiver() {
    for capacity in [Some(1), Some(2), None] {
        let (tx, rx) = open(capacity);
        tx.send(Item::new(1)).unwrap();
        drop(rx.clone());
        assert_eq!(Item::live(), 1);
        drop(rx);
        assert_all_dropped("with the receiver");
        assert_eq!(tx.send(Item::new(2)), Err(SendError(Item::new(2))));
        assert_eq!(tx.try_send(Item::new(3)), Err(TrySendError::Disconnected(Item::new(3))));
        assert!(tx.send_timeout(Item::new(4), Duration::MAX).unwrap_err().is_disconnected());
    }
}

/// The item's drop takes the channel's lock, so it must not run under it.
fn an_item_may_hold_its_own_channels_last_sender() {
    struct Holder(#[expect(dead_code, reason = "it is there to be dropped")] channel::Sender<Self>);
    for capacity in [Some(1), Some(2), None] {
        let (tx, rx) = open(capacity);
        tx.send(Holder(tx.clone())).unwrap();
        drop((tx, rx));
    }
}

fn timed_calls_wait_their_time_and_leave_nothing_behind() {
    for capacity in 0..3 {
        let (tx, rx) = channel::bounded(capacity);
        let start = Instant::now();
        assert_eq!(rx.recv_timeout(MOMENT), Err(RecvTimeoutError::Timeout));
        tx.send_batch(Vec::from_iter(0..capacity)).unwrap();
        assert_eq!(tx.send_timeout(7, MOMENT), Err(SendTimeoutError::Timeout(7)));
        assert!(start.elapsed() >= 2 * MOMENT);
        assert_eq!(tx.send_timeout(8, Duration::ZERO), Err(SendTimeoutError::Timeout(8)));
        assert_eq!(tx.try_send(9), Err(TrySendError::Full(9)));
        assert!(rx.try_iter().eq(0..capacity));
    }
}

fn batches_keep_their_order() {
    for capacity in CAPACITIES.into_iter().chain([Some(64)]) {
        let (tx, rx) = open(capacity);
        let sender = thread::spawn(move || tx.send_batch(Vec::from_iter(0..1000)));
        let mut items = Vec::new();
        assert_eq!(rx.recv_batch(&mut items, 0), 0);
        while let count @ 1.. = rx.recv_batch(&mut items, 7) {
            assert!(count <= 7);
        }
        assert!(items.into_iter().eq(0..1000));
        sender.join().unwrap().unwrap();
    }
}

fn a_batch_hands_back_what_it_could_not_send() {
    let (tx, rx) = channel::bounded(2);
    let sender = thread::spawn(move || tx.send_batch([1, 2, 3, 4]));
    while !rx.is_full() {
        thread::yield_now();
    }
    drop(rx);
    assert_eq!(sender.join().unwrap(), Err(SendError(vec![3, 4])));
}

/// A thread that only spun or yielded would always show as running.
fn an_idle_waiter_sleeps() {
    if !cfg!(all(target_os = "linux", not(natpar_hooks))) {
        return println!("{}", natpar_testkit::SKIPPED);
    }
    for capacity in CAPACITIES {
        let ((tx, rx), (report, reports)) = (open(capacity), channel::unbounded());
        let waiter = thread::spawn(move || {
            report.send(std::fs::canonicalize("/proc/thread-self").unwrap()).unwrap();
            rx.recv()
        });
        let stat = reports.recv().unwrap().join("stat");
        let is_asleep = |_: &_| {
            thread::sleep(MOMENT / 4);
            std::fs::read_to_string(&stat).unwrap().contains(") S ")
        };
        assert_eq!((0..2000).filter(is_asleep).take(3).count(), 3);
        tx.send(1).unwrap();
        assert_eq!(waiter.join().unwrap(), Ok(1));
    }
}

cases!(Channel: conformance[
    receivers_drain_and_then_learn_that_the_last_sender_left, items_drop_with_the_last_receiver,
    an_item_may_hold_its_own_channels_last_sender,
    timed_calls_wait_their_time_and_leave_nothing_behind, batches_keep_their_order,
    a_batch_hands_back_what_it_could_not_send, an_idle_waiter_sleeps,
]);
