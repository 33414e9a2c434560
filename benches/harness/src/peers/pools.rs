//! The peers of the queues and stacks.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Mutex, mpsc};

use crossbeam_queue::{ArrayQueue, SegQueue};
use crossbeam_utils::CachePadded;

use crate::Family::{Queues, Stacks};
use crate::Role::Peer;
use crate::pool::{CAPACITY, Pool};
use crate::{Contender, Subject};

pub(super) fn all() -> Vec<Contender> {
    vec![
        Contender::pool(
            "SegQueue",
            Peer,
            Queues,
            SegQueue::new,
            |queue, item| {
                queue.push(item);
                true
            },
            SegQueue::pop,
        ),
        Contender::pool(
            "ArrayQueue",
            Peer,
            Queues,
            || ArrayQueue::new(CAPACITY),
            |queue, item| queue.push(item).is_ok(),
            ArrayQueue::pop,
        ),
        Contender::pool(
            "crossbeam::bounded",
            Peer,
            Queues,
            || crossbeam_channel::bounded(CAPACITY),
            |(sender, _), item| sender.send(item).is_ok(),
            |(_, receiver)| receiver.recv().ok(),
        ),
        Contender {
            name: "sync_channel",
            role: Peer,
            family: Queues,
            subject: Subject::Pool(Box::new(|| Box::new(SyncChannel::new()))),
        },
        Contender::pool(
            "Mutex<VecDeque>",
            Peer,
            Queues,
            || Mutex::new(VecDeque::new()),
            |queue, item| {
                queue.lock().unwrap().push_back(item);
                true
            },
            |queue| queue.lock().unwrap().pop_front(),
        ),
        Contender::pool(
            "Mutex<Vec>",
            Peer,
            Stacks,
            || Mutex::new(Vec::new()),
            |stack, item| {
                stack.lock().unwrap().push(item);
                true
            },
            |stack| stack.lock().unwrap().pop(),
        ),
    ]
}

/// std's channel has one receiver. Consumers take turns with it, a block at a time, so that a
/// lone consumer does not pay for a lock that it would not need.
struct SyncChannel {
    sender: mpsc::SyncSender<u64>,
    receiver: CachePadded<Mutex<mpsc::Receiver<u64>>>,
}

impl SyncChannel {
    fn new() -> Self {
        let (sender, receiver) = mpsc::sync_channel(CAPACITY);
        Self { sender, receiver: Mutex::new(receiver).into() }
    }
}

impl Pool for SyncChannel {
    fn put(&self, items: Range<u64>) {
        items.for_each(|item| self.sender.send(item).expect("we hold the receiver"));
    }

    fn take(&self, items: &mut [u64]) {
        let receiver = self.receiver.lock().unwrap();
        items.fill_with(|| receiver.recv().expect("we hold the sender"));
    }
}
