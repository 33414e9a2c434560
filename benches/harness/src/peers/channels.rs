//! Other crates' bounded channels. Where a crate has several, it is the one for many senders and
//! many receivers.

use crate::Contender;
use crate::Role::Peer;
use crate::channel::AsyncChannel;

pub(super) fn all() -> Vec<Contender> {
    vec![
        Contender::channel(
            "crossbeam-channel",
            Peer,
            crossbeam_channel::bounded,
            |sender, item| sender.send(item).is_ok(),
            |receiver| receiver.recv().ok(),
        ),
        Contender::channel(
            "kanal",
            Peer,
            kanal::bounded,
            |sender, item| sender.send(item).is_ok(),
            |receiver| receiver.recv().ok(),
        ),
        Contender::channel(
            "crossfire",
            Peer,
            crossfire::mpmc::bounded_blocking,
            |sender, item| sender.send(item).is_ok(),
            |receiver| receiver.recv().ok(),
        ),
        Contender::async_channel::<Kanal>("kanal-async", Peer),
        Contender::async_channel::<Flume>("flume", Peer),
        Contender::async_channel::<Smol>("async-channel", Peer),
        Contender::async_channel::<Tokio>("tokio::mpsc", Peer),
    ]
}

struct Kanal;

impl AsyncChannel for Kanal {
    type Sender = kanal::AsyncSender<u64>;
    type Receiver = kanal::AsyncReceiver<u64>;

    fn open(capacity: usize, receivers: usize) -> (Self::Sender, Vec<Self::Receiver>) {
        let (sender, receiver) = kanal::bounded_async(capacity);
        (sender, vec![receiver; receivers])
    }

    async fn send(sender: &Self::Sender, item: u64) -> bool {
        sender.send(item).await.is_ok()
    }

    async fn recv(receiver: &mut Self::Receiver) -> Option<u64> {
        receiver.recv().await.ok()
    }
}

struct Flume;

impl AsyncChannel for Flume {
    type Sender = flume::Sender<u64>;
    type Receiver = flume::Receiver<u64>;

    fn open(capacity: usize, receivers: usize) -> (Self::Sender, Vec<Self::Receiver>) {
        let (sender, receiver) = flume::bounded(capacity);
        (sender, vec![receiver; receivers])
    }

    async fn send(sender: &Self::Sender, item: u64) -> bool {
        sender.send_async(item).await.is_ok()
    }

    async fn recv(receiver: &mut Self::Receiver) -> Option<u64> {
        receiver.recv_async().await.ok()
    }
}

struct Smol;

impl AsyncChannel for Smol {
    type Sender = async_channel::Sender<u64>;
    type Receiver = async_channel::Receiver<u64>;

    fn open(capacity: usize, receivers: usize) -> (Self::Sender, Vec<Self::Receiver>) {
        let (sender, receiver) = async_channel::bounded(capacity);
        (sender, vec![receiver; receivers])
    }

    async fn send(sender: &Self::Sender, item: u64) -> bool {
        sender.send(item).await.is_ok()
    }

    async fn recv(receiver: &mut Self::Receiver) -> Option<u64> {
        receiver.recv().await.ok()
    }
}

struct Tokio;

impl AsyncChannel for Tokio {
    const MANY_RECEIVERS: bool = false;
    type Sender = tokio::sync::mpsc::Sender<u64>;
    type Receiver = tokio::sync::mpsc::Receiver<u64>;

    fn open(capacity: usize, _: usize) -> (Self::Sender, Vec<Self::Receiver>) {
        let (sender, receiver) = tokio::sync::mpsc::channel(capacity);
        (sender, vec![receiver])
    }

    async fn send(sender: &Self::Sender, item: u64) -> bool {
        sender.send(item).await.is_ok()
    }

    async fn recv(receiver: &mut Self::Receiver) -> Option<u64> {
        receiver.recv().await
    }
}
