use super::AsyncChannel;
use crate::Workload::{PingPong, Stream};
use crate::{Contender, Role, Subject};

/// Flips the bits of `MASK` in one item.
struct Flipping<const MASK: u64>;

impl<const MASK: u64> AsyncChannel for Flipping<MASK> {
    type Sender = flume::Sender<u64>;
    type Receiver = flume::Receiver<u64>;

    fn open(capacity: usize, receivers: usize) -> (Self::Sender, Vec<Self::Receiver>) {
        let (sender, receiver) = flume::bounded(capacity);
        (sender, vec![receiver; receivers])
    }

    async fn send(sender: &Self::Sender, item: u64) -> bool {
        sender.send_async(if item == 7 { item ^ MASK } else { item }).await.is_ok()
    }

    async fn recv(receiver: &mut Self::Receiver) -> Option<u64> {
        receiver.recv_async().await.ok()
    }
}

/// Whether it is accepted on threads and on tasks, in each workload.
fn verdicts<const MASK: u64>() -> Vec<bool> {
    let send = |sender: &flume::Sender<u64>, item| {
        sender.send(if item == 7 { item ^ MASK } else { item }).is_ok()
    };
    let contenders = [
        Contender::channel("faulty", Role::Ours, flume::bounded, send, |it| it.recv().ok()),
        Contender::async_channel::<Flipping<MASK>>("faulty", Role::Ours),
    ];
    let judge = |contender: Contender| {
        let Subject::Channel { run, .. } = contender.subject else { panic!("it is a channel") };
        [run(Stream(4), 2, 100).is_ok(), run(PingPong, 1, 100).is_ok()]
    };
    contenders.into_iter().flat_map(judge).collect()
}

#[test]
fn only_a_channel_that_delivers_what_was_sent_is_accepted() {
    assert_eq!(verdicts::<0>(), [true; 4]);
    assert_eq!(verdicts::<1>(), [false; 4]);
}
