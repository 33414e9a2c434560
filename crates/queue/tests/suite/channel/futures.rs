//! Futures polled by hand: who is woken, and what cancelling leaves behind.

use std::mem;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll::{self, Pending, Ready};
use std::task::{Context, Wake, Waker};

use natpar_queue::channel::{self, RecvError, SendError, TryRecvError, TrySendError};
use natpar_testkit::{Datum, Item, assert_all_dropped, cases};

use super::{CAPACITIES, open};

#[derive(Default)]
struct Flag(AtomicBool);

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

/// A future that gets a new waker at each poll, so that only the latest one counts.
struct Task<F>(F, Arc<Flag>);

impl<F: Future + Unpin> Task<F> {
    fn waiting(future: F) -> Self {
        let mut task = Self(future, Arc::default());
        assert!(task.poll().is_pending());
        task
    }

    fn poll(&mut self) -> Poll<F::Output> {
        self.1 = Arc::default();
        Pin::new(&mut self.0).poll(&mut Context::from_waker(&Waker::from(self.1.clone())))
    }

    fn is_woken(&self) -> bool {
        self.1.0.load(Relaxed)
    }
}

fn a_dropped_receive_passes_its_wake_up_on() {
    for capacity in CAPACITIES {
        let (tx, rx) = open(capacity);
        let [mut first, mut second] = [(); 2].map(|()| Task::waiting(rx.recv_async()));
        assert_eq!(first.poll(), Pending);
        tx.try_send(1).unwrap();
        assert_eq!((first.is_woken(), second.is_woken()), (true, false));
        drop(first);
        assert!(second.is_woken());
        assert_eq!(second.poll(), Ready(Ok(1)));
    }
}

fn a_dropped_send_has_delivered_once_or_not_at_all() {
    for capacity in 0..3 {
        let (tx, rx) = channel::bounded(capacity as usize);
        (0..capacity).for_each(|number| tx.send(Item::new(number)).unwrap());
        let [served, withdrawn] =
            [capacity, 9].map(|number| Task::waiting(tx.send_async(Item::new(number))));
        assert_eq!(rx.try_recv(), Ok(Item::new(0)));
        assert_eq!((served.is_woken(), withdrawn.is_woken()), (true, false));
        drop((served, withdrawn));
        assert!(rx.try_iter().map(|item| item.number()).eq(1..=capacity));
        assert_all_dropped("after cancelled sends");
    }
}

fn waiting_senders_are_served_in_order() {
    for capacity in 0..3 {
        let (tx, rx) = channel::bounded(capacity);
        tx.send_batch(Vec::from_iter(0..capacity)).unwrap();
        let mut tasks = [0, 1, 2].map(|index| Task::waiting(tx.send_async(capacity + index)));
        for (number, task) in tasks.iter_mut().enumerate() {
            assert_eq!(task.poll(), Pending);
            assert_eq!(rx.try_recv(), Ok(number));
            assert_eq!(tx.try_send(9), Err(TrySendError::Full(9)));
            assert!(task.is_woken());
            assert_eq!(task.poll(), Ready(Ok(())));
        }
        assert!(rx.try_iter().eq(3..capacity + 3));
    }
}

/// The rival always comes between the wake-up and the poll.
fn a_receiver_that_keeps_losing_is_left_an_item() {
    for (capacity, gives_up) in CAPACITIES.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let (tx, rx) = open(capacity);
        let mut loser = Task::waiting(rx.recv_async());
        let deferred = (0..=8).find_map(|number| {
            tx.try_send(number).unwrap();
            let mut rival = Task(rx.recv_async(), Arc::default());
            if rival.poll().is_pending() {
                return Some((number, rival));
            }
            assert_eq!(loser.poll(), Pending);
            None
        });
        let (number, mut rival) = deferred.expect("the receiver starves");
        assert!(loser.is_woken());
        if !gives_up {
            assert_eq!(loser.poll(), Ready(Ok(number)));
            tx.try_send(number).unwrap();
        }
        drop(loser);
        assert!(rival.is_woken());
        assert_eq!(rival.poll(), Ready(Ok(number)));
    }
}

fn disconnection_wakes_every_waiter() {
    for capacity in CAPACITIES {
        let (tx, rx) = open::<u8>(capacity);
        let tasks = [(); 4].map(|()| Task::waiting(rx.recv_async()));
        drop(tx);
        for mut task in tasks {
            assert!(task.is_woken());
            assert_eq!(task.poll(), Ready(Err(RecvError)));
        }
    }
    for capacity in 0..3 {
        let (tx, rx) = channel::bounded(capacity);
        tx.send_batch(vec![9; capacity]).unwrap();
        let tasks = [0, 1, 2, 3].map(|number| Task::waiting(tx.send_async(number)));
        drop(rx);
        for (number, mut task) in tasks.into_iter().enumerate() {
            assert!(task.is_woken());
            assert_eq!(task.poll(), Ready(Err(SendError(number))));
        }
    }
}

fn forgotten_futures_leave_the_channel_usable() {
    let (tx, rx) = channel::bounded(1);
    mem::forget(Task::waiting(rx.recv_async()).0);
    tx.send(Item::new(1)).unwrap();
    for number in [2, 3, 4] {
        mem::forget(Task::waiting(tx.send_async(Item::new(number))).0);
    }
    assert!(rx.iter().take(2).map(|item| item.number()).eq([1, 2]));
    drop((tx, rx));
    assert_all_dropped("with the channel");
}

fn a_waker_may_call_the_channel() {
    struct Taker(channel::Receiver<u8>);
    impl Wake for Taker {
        fn wake(self: Arc<Self>) {
            assert_eq!(self.0.try_recv(), Ok(1));
        }
    }
    for capacity in CAPACITIES {
        let (tx, rx) = open(capacity);
        let (waker, mut future) = (Waker::from(Arc::new(Taker(rx.clone()))), rx.recv_async());
        assert_eq!(Pin::new(&mut future).poll(&mut Context::from_waker(&waker)), Pending);
        tx.send(1).unwrap();
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
    }
}

fn a_stalled_receive_holds_up_only_one_item() {
    for capacity in [1, 2] {
        let (tx, rx) = channel::bounded(capacity);
        let (_stalled, mut next) = (Task::waiting(rx.recv_async()), Task::waiting(rx.recv_async()));
        tx.try_send(1).unwrap();
        let mut second = Task(tx.send_async(2), Arc::default());
        let _ = second.poll();
        assert!(next.is_woken(), "at capacity {capacity}");
        assert_eq!(next.poll(), Ready(Ok(1)));
    }
}

fn a_stalled_starving_receive_blocks_no_sender_at_a_rendezvous() {
    let (tx, rx) = channel::bounded(0);
    let mut stalled = Task::waiting(rx.recv_async());
    let starves = (0..=8).any(|number| {
        let mut send = Task(tx.send_async(number), Arc::default());
        let _ = send.poll();
        let starves = Task(rx.recv_async(), Arc::default()).poll().is_pending();
        starves || stalled.poll().is_ready()
    });
    assert!(starves && stalled.is_woken());
    assert!(rx.try_recv().is_ok());

    let send = Task::waiting(tx.send_async(20));
    let mut rival = Task::waiting(rx.recv_async());
    assert!(send.is_woken());
    drop(send);
    tx.try_send(21).unwrap();
    assert_eq!([rival.poll(), stalled.poll()], [Ready(Ok(20)), Ready(Ok(21))]);
}

fn another_tasks_panicking_waker_loses_nothing() {
    struct Panicking;
    impl Wake for Panicking {
        fn wake(self: Arc<Self>) {
            std::panic::resume_unwind(Box::new("the waker panics"));
        }
    }
    let waker = Waker::from(Arc::new(Panicking));
    let context = &mut Context::from_waker(&waker);
    for capacity in 0..3 {
        let (tx, rx) = channel::bounded(capacity);
        tx.send_batch(Vec::from_iter(0..capacity)).unwrap();
        let mut send = tx.send_async(capacity);
        assert_eq!(Pin::new(&mut send).poll(context), Pending);
        assert!(rx.try_iter().eq(0..=capacity));
        assert_eq!(Pin::new(&mut send).poll(context), Ready(Ok(())));

        let mut receive = rx.recv_async();
        assert_eq!(Pin::new(&mut receive).poll(context), Pending);
        assert_eq!(tx.try_send(7), Ok(()));
        assert_eq!(Pin::new(&mut receive).poll(context), Ready(Ok(7)));
    }
}

#[cfg(feature = "stream")]
#[test]
fn a_stream_yields_until_disconnection_and_passes_its_wake_up_on() {
    use futures_core::Stream;

    let (tx, rx) = channel::bounded(2);
    let poll = |stream: &mut channel::RecvStream<u8>| {
        Pin::new(stream).poll_next(&mut Context::from_waker(Waker::noop()))
    };
    let mut stream = rx.clone().into_stream();
    assert_eq!(poll(&mut stream), Pending);
    let next = Task::waiting(rx.recv_async());
    tx.send(1).unwrap();
    drop(stream);
    assert!(next.is_woken());
    drop((next, tx));
    let mut stream = rx.into_stream();
    assert_eq!([poll(&mut stream), poll(&mut stream)], [Ready(Some(1)), Ready(None)]);
}

cases!(Channel: conformance[
    a_dropped_receive_passes_its_wake_up_on, a_dropped_send_has_delivered_once_or_not_at_all,
    waiting_senders_are_served_in_order, a_receiver_that_keeps_losing_is_left_an_item,
    disconnection_wakes_every_waiter, forgotten_futures_leave_the_channel_usable,
    a_waker_may_call_the_channel, a_stalled_receive_holds_up_only_one_item,
    a_stalled_starving_receive_blocks_no_sender_at_a_rendezvous,
    another_tasks_panicking_waker_loses_nothing,
]);
