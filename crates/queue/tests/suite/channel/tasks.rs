//! Threads and tokio's tasks on one channel, with calls that are cancelled or time out.

use std::thread;
use std::time::Duration;

use natpar_queue::channel::{Receiver, RecvTimeoutError, SendTimeoutError, Sender};
use natpar_testkit::{Datum, Item, assert_all_dropped, cases, effort};
use tokio::task::yield_now;

use super::open;

const BRIEFLY: Duration = Duration::from_micros(20);

fn send_with_timeouts(tx: &Sender<Item>, mut item: Item) {
    while let Err(error) = tx.send_timeout(item, BRIEFLY) {
        let SendTimeoutError::Timeout(back) = error else { panic!("{error}") };
        item = back;
    }
}

fn receive_with_timeouts(rx: &Receiver<Item>) -> Vec<Item> {
    let answers = std::iter::repeat_with(|| rx.recv_timeout(BRIEFLY));
    answers.take_while(|it| *it != Err(RecvTimeoutError::Disconnected)).flatten().collect()
}

async fn receive_in_a_select_loop(rx: Receiver<Item>) -> Vec<Item> {
    let mut items = Vec::new();
    loop {
        tokio::select! {
            item = rx.recv_async() => match item {
                Ok(item) => items.push(item),
                Err(_) => return items,
            },
            () = yield_now() => {}
        }
    }
}

/// Returns the numbers whose sends were cancelled.
async fn send_in_a_select_loop(tx: Sender<Item>, numbers: impl Iterator<Item = u64>) -> Vec<u64> {
    let mut cancelled = Vec::new();
    for number in numbers {
        tokio::select! {
            outcome = tx.send_async(Item::new(number)) => outcome.unwrap(),
            () = yield_now() => cancelled.push(number),
        }
    }
    cancelled
}

fn mixed_and_cancelled_calls_deliver_each_item_once() {
    let each = effort(3_000, 24_000);
    let numbers = move |sender: u64| sender * each..(sender + 1) * each;
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).build().unwrap();
    for capacity in [Some(0), Some(1), Some(16), None] {
        let (tx, rx) = open(capacity);
        let [a, b, c] = [(); 3].map(|()| tx.clone());
        let senders = [
            thread::spawn(move || numbers(0).for_each(|it| a.send(Item::new(it)).unwrap())),
            thread::spawn(move || numbers(1).for_each(|it| send_with_timeouts(&b, Item::new(it)))),
        ];
        let steady = runtime.spawn(async move {
            for number in numbers(2) {
                c.send_async(Item::new(number)).await.unwrap();
            }
        });
        let fickle = runtime.spawn(send_in_a_select_loop(tx, numbers(3)));
        let tasks = [(); 2].map(|()| runtime.spawn(receive_in_a_select_loop(rx.clone())));
        let timed = rx.clone();
        let timed = thread::spawn(move || receive_with_timeouts(&timed));

        let mut received = vec![Vec::from_iter(rx), timed.join().unwrap()];
        received.extend(tasks.map(|task| runtime.block_on(task).unwrap()));
        senders.into_iter().for_each(|sender| sender.join().unwrap());
        runtime.block_on(steady).unwrap();
        let cancelled = runtime.block_on(fickle).unwrap();

        let mut counts = vec![0; 4 * each as usize];
        for items in received {
            let mut next = [0; 4];
            for number in items.iter().map(Item::number) {
                let least = std::mem::replace(&mut next[(number / each) as usize], number + 1);
                assert!(least <= number, "{number} came out of order");
                counts[number as usize] += 1;
            }
        }
        for (number, count) in (0..).zip(counts) {
            let may_be_missing = cancelled.binary_search(&number).is_ok();
            assert!(count == 1 || count == 0 && may_be_missing, "{number} came {count} times");
        }
        assert_all_dropped(format_args!("at capacity {capacity:?}"));
    }
}

cases!(Channel: stress[mixed_and_cancelled_calls_deliver_each_item_once]);
