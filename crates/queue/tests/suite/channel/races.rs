//! Races between waiting calls, under loom and under the scheduler. In both, a lost wake-up leaves
//! threads that cannot finish.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

use natpar_primitives::internal::switch::{self, Condvar};
use natpar_queue::channel::{Receiver, RecvError, Sender};
use natpar_testkit::{Datum, Item, cases};

use super::{CAPACITIES, open};

type Work = Box<dyn FnOnce() -> Vec<u64> + Send>;
type Calls = fn(&Sender<Item>, &Receiver<Item>) -> Vec<u64>;

/// Runs the threads that `race` makes, and checks the numbers that they return between them.
fn explore(
    capacities: &[Option<usize>],
    race: fn(Sender<Item>, Receiver<Item>) -> Vec<Work>,
    is_right: fn(&[u64]) -> bool,
) {
    for &capacity in capacities {
        let check = move |mut numbers: Vec<u64>| {
            numbers.sort_unstable();
            assert!(is_right(&numbers), "{numbers:?} at capacity {capacity:?}");
        };
        let threads = move || {
            let (tx, rx) = open(capacity);
            race(tx, rx)
        };
        #[cfg(loom)]
        natpar_testkit::model(move || {
            let mut threads = threads().into_iter();
            let ours = threads.next().unwrap();
            let others = Vec::from_iter(threads.map(loom::thread::spawn));
            let mut numbers = ours();
            numbers.extend(others.into_iter().flat_map(|thread| thread.join().unwrap()));
            check(numbers);
        });
        #[cfg(not(loom))]
        for seed in natpar_testkit::seeds(natpar_testkit::effort(400, 3200)) {
            use std::sync::Mutex;

            use natpar_testkit::schedule::{Policy, run};
            let threads = Vec::from_iter(threads().into_iter().map(|it| Mutex::new(Some(it))));
            let numbers = Mutex::new(Vec::new());
            run(threads.len(), Policy::Random(seed), &capacity, &|thread| {
                let work = threads[thread].lock().unwrap().take().unwrap();
                let found = work();
                numbers.lock().unwrap().extend(found);
            });
            check(numbers.into_inner().unwrap());
        }
    }
}

#[derive(Default)]
struct Signal(switch::Mutex<bool>, Condvar);

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        *self.0.lock() = true;
        self.1.notify_one();
    }
}

fn block_on<F: Future + Unpin>(mut future: F) -> F::Output {
    let signal = Arc::new(Signal::default());
    let waker = Waker::from(signal.clone());
    loop {
        if let Poll::Ready(output) = Pin::new(&mut future).poll(&mut Context::from_waker(&waker)) {
            return output;
        }
        let mut is_woken = signal.0.lock();
        while !std::mem::take(&mut *is_woken) {
            is_woken = signal.1.wait(is_woken);
        }
    }
}

fn poll_once<F: Future + Unpin>(future: &mut F) -> Option<F::Output> {
    match Pin::new(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => Some(output),
        Poll::Pending => None,
    }
}

fn numbers(items: impl IntoIterator<Item = Result<Item, RecvError>>) -> Vec<u64> {
    items.into_iter().flatten().map(|item| item.number()).collect()
}

/// A thread that runs `work` on the handles. They outlast every such thread, so that disconnection
/// cannot hide a lost wake-up.
fn on(handles: &Arc<(Sender<Item>, Receiver<Item>)>, work: Calls) -> Work {
    let handles = handles.clone();
    Box::new(move || work(&handles.0, &handles.1))
}

/// The numbers of one item more than fit, or of one if the channel is unbounded.
fn overfill(tx: &Sender<Item>) -> std::ops::RangeInclusive<u64> {
    0..=tx.capacity().unwrap_or(0) as u64
}

fn a_thread_and_a_task_wake_each_other() {
    let race = |tx, rx| {
        let handles = Arc::new((tx, rx));
        let sender = on(&handles, |tx, _| {
            overfill(tx).for_each(|number| tx.send(Item::new(number)).unwrap());
            vec![]
        });
        let receiver = on(&handles, |tx, rx| {
            let found = numbers(overfill(tx).map(|_| block_on(rx.recv_async())));
            assert!(found.iter().copied().eq(overfill(tx)));
            found
        });
        vec![sender, receiver]
    };
    explore(&CAPACITIES, race, |numbers| !numbers.is_empty());
}

/// A future is first in line, and is dropped as the item comes.
fn a_cancelled_receive_leaves_the_item_to_a_sleeping_thread() {
    let race = |tx, rx| {
        let handles = Arc::new((tx, rx));
        let fickle = on(&handles, |tx, rx| {
            let mut future = rx.recv_async();
            assert!(poll_once(&mut future).is_none());
            tx.try_send(Item::new(1)).unwrap();
            vec![]
        });
        vec![fickle, on(&handles, |_, rx| numbers([rx.recv()]))]
    };
    explore(&CAPACITIES, race, |numbers| numbers == [1]);
}

fn a_cancelled_send_delivers_at_most_once() {
    let race = |tx: Sender<Item>, rx: Receiver<Item>| -> Vec<Work> {
        (0..tx.capacity().unwrap()).for_each(|_| tx.send(Item::new(0)).unwrap());
        let fickle = move || {
            let was_sent = poll_once(&mut tx.send_async(Item::new(1))).is_some();
            if was_sent { vec![2] } else { vec![] }
        };
        let receiver = move || numbers(rx.iter().filter(|item| item.number() > 0).map(Ok));
        vec![Box::new(fickle), Box::new(receiver)]
    };
    explore(&CAPACITIES[..3], race, |numbers| matches!(numbers, [] | [1] | [1, 2]));
}

fn the_last_sender_wakes_the_receiver_and_strands_nothing() {
    let race = |tx: Sender<Item>, rx: Receiver<Item>| -> Vec<Work> {
        let sender = move || tx.send(Item::new(1)).map(|()| vec![]).unwrap();
        vec![Box::new(sender), Box::new(move || numbers(rx.iter().map(Ok)))]
    };
    explore(&CAPACITIES, race, |numbers| numbers == [1]);
}

/// Whoever finishes last finds no item alive, though the sender is still there.
fn the_last_receiver_wakes_the_sender_and_leaves_no_item() {
    let race = |tx: Sender<Item>, rx: Receiver<Item>| -> Vec<Work> {
        let tx = Arc::new(tx);
        let finish = |tx| Vec::from_iter(Arc::into_inner(tx).map(|_alive| Item::live() as u64));
        let other = tx.clone();
        let sender = move || {
            let _ = overfill(&tx).try_for_each(|number| tx.send(Item::new(number)));
            finish(tx)
        };
        let leaver = move || {
            drop(rx);
            finish(other)
        };
        vec![Box::new(sender), Box::new(leaver)]
    };
    explore(&CAPACITIES, race, |numbers| numbers == [0]);
}

/// The future loses an item, which in these builds is enough for the next to be left to it.
fn a_starving_receiver_that_gives_up_wakes_the_others() {
    let race = |tx, rx| {
        let handles = Arc::new((tx, rx));
        let starving = on(&handles, |tx, rx| {
            let mut future = rx.recv_async();
            assert!(poll_once(&mut future).is_none());
            tx.try_send(Item::new(1)).unwrap();
            let mut found = numbers(rx.try_recv().ok().map(Ok));
            found.extend(numbers(poll_once(&mut future)));
            if !found.is_empty() {
                tx.send(Item::new(1)).unwrap();
            }
            vec![]
        });
        vec![starving, on(&handles, |_, rx| numbers([rx.recv()]))]
    };
    explore(&CAPACITIES[..3], race, |numbers| numbers == [1]);
}

fn two_hand_overs_wake_a_thread_and_a_task() {
    two_sends_wake_a_thread_and_a_task(&CAPACITIES[..1]);
}

fn two_items_wake_a_thread_and_a_task() {
    two_sends_wake_a_thread_and_a_task(&CAPACITIES[1..2]);
}

fn two_sends_wake_a_thread_and_a_task(capacities: &[Option<usize>]) {
    let race = |tx, rx| {
        let handles = Arc::new((tx, rx));
        let works: [Calls; 3] = [
            |tx, _| tx.send_batch([1, 2].map(Item::new)).map(|()| vec![]).unwrap(),
            |_, rx| numbers([rx.recv()]),
            |_, rx| numbers([block_on(rx.recv_async())]),
        ];
        works.map(|work| on(&handles, work)).into()
    };
    explore(capacities, race, |numbers| numbers == [1, 2]);
}

/// Too many threads for loom.
#[cfg(not(loom))]
fn threads_tasks_and_cancellations_all_finish() {
    let race = |tx, rx| {
        let handles = Arc::new((tx, rx));
        let works: [Calls; 5] = [
            |_, rx| numbers([rx.recv(), rx.recv()]),
            |_, rx| numbers([(); 2].map(|()| block_on(rx.recv_async()))),
            |_, rx| {
                let tries = (0..3).find_map(|_| poll_once(&mut rx.recv_async()));
                numbers([tries.unwrap_or_else(|| rx.recv())])
            },
            |tx, _| tx.send_batch([1, 2, 3].map(Item::new)).map(|()| vec![]).unwrap(),
            |tx, _| {
                [4, 5].into_iter().for_each(|it| block_on(tx.send_async(Item::new(it))).unwrap());
                vec![]
            },
        ];
        works.map(|work| on(&handles, work)).into()
    };
    explore(&CAPACITIES, race, |numbers| numbers == [1, 2, 3, 4, 5]);
}

cases!(Channel:
    linearizability[
        a_thread_and_a_task_wake_each_other, two_items_wake_a_thread_and_a_task,
        two_hand_overs_wake_a_thread_and_a_task,
        a_cancelled_receive_leaves_the_item_to_a_sleeping_thread,
        a_cancelled_send_delivers_at_most_once,
        the_last_sender_wakes_the_receiver_and_strands_nothing,
        the_last_receiver_wakes_the_sender_and_leaves_no_item,
        a_starving_receiver_that_gives_up_wakes_the_others,
        threads_tasks_and_cancellations_all_finish,
    ],
    loom[
        a_thread_and_a_task_wake_each_other, two_items_wake_a_thread_and_a_task,
        two_hand_overs_wake_a_thread_and_a_task,
        a_cancelled_receive_leaves_the_item_to_a_sleeping_thread,
        a_cancelled_send_delivers_at_most_once,
        the_last_sender_wakes_the_receiver_and_strands_nothing,
        the_last_receiver_wakes_the_sender_and_leaves_no_item,
        a_starving_receiver_that_gives_up_wakes_the_others,
    ],
);
