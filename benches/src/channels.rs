//! Our channel, on threads and on tasks.

use natpar_bench_harness::Contender;
use natpar_bench_harness::Role::Ours;
use natpar_bench_harness::channel::AsyncChannel;
use natpar_queue::channel;

pub(crate) fn all() -> Vec<Contender> {
    vec![
        Contender::channel(
            "channel",
            Ours,
            channel::bounded,
            |sender, item| sender.send(item).is_ok(),
            |receiver| receiver.recv().ok(),
        ),
        Contender::async_channel::<Tasks>("channel-async", Ours),
    ]
}

struct Tasks;

impl AsyncChannel for Tasks {
    type Sender = channel::Sender<u64>;
    type Receiver = channel::Receiver<u64>;

    fn open(capacity: usize, receivers: usize) -> (Self::Sender, Vec<Self::Receiver>) {
        let (sender, receiver) = channel::bounded(capacity);
        (sender, vec![receiver; receivers])
    }

    async fn send(sender: &Self::Sender, item: u64) -> bool {
        sender.send_async(item).await.is_ok()
    }

    async fn recv(receiver: &mut Self::Receiver) -> Option<u64> {
        receiver.recv_async().await.ok()
    }
}
