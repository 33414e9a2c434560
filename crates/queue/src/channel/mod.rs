//! A channel for threads and async tasks, with any number of senders and receivers.
//!
//! | | Blocks | Blocks for a time | Never waits | Async | Many items |
//! |---|---|---|---|---|---|
//! | [`Sender`] | [`send`](Sender::send) | [`send_timeout`](Sender::send_timeout) | [`try_send`](Sender::try_send) | [`send_async`](Sender::send_async) | [`send_batch`](Sender::send_batch) |
//! | [`Receiver`] | [`recv`](Receiver::recv) | [`recv_timeout`](Receiver::recv_timeout) | [`try_recv`](Receiver::try_recv) | [`recv_async`](Receiver::recv_async) | [`recv_batch`](Receiver::recv_batch) |
//!
//! All the calls work on the same handles, so a thread can feed a task. The futures need no
//! particular runtime. The feature `stream` adds `Receiver::into_stream`.
//!
//! ```
//! use natpar_queue::channel;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() {
//! let (sender, receiver) = channel::bounded(4);
//! std::thread::spawn(move || (1..=100).try_for_each(|number| sender.send(number)));
//!
//! let mut sum = 0;
//! while let Ok(number) = receiver.recv_async().await {
//!     sum += number;
//! }
//! assert_eq!(sum, 5050);
//! # }
//! ```
//!
//! # Disconnection
//!
//! When the last sender drops, receivers get what is left and then an error. When the last receiver
//! drops, so do the items in the channel, and each send fails and hands its item back.
//!
//! # Cancellation
//!
//! A receive future takes an item only in the poll that returns it, so dropping one loses nothing.
//! If it had been woken, it passes the wake-up on. A send future that is dropped has delivered its
//! item once, or drops it.
//!
//! Forgetting a future is sound. A receive future that is neither polled nor dropped keeps its place
//! in line, so the other receivers may sleep beside one item that is meant for it.
//!
//! If a task's waker panics, the panic hook reports it and the call that was waking it goes on.
//!
//! # Fairness and progress
//!
//! Waiting senders are served in order, and later sends do not pass them. Waiting receivers are
//! woken in order, but a running one may take the item first, which keeps a busy channel fast. Once
//! a receiver has lost eight items in that way, the others leave one for it. Only `try_recv`,
//! `try_iter` and a call whose time has run out do not, since they never report a false "empty".
//!
//! Every call is blocking in the formal sense: it may take a spin lock, under which no code of the
//! user's runs. A waiting thread spins and yields briefly and then parks, as in std's
//! channels. A future returns `Pending` instead.

mod buffer;
mod error;
mod future;
mod park;
mod receiver;
mod sender;
mod shared;
#[cfg(feature = "stream")]
mod stream;
mod waiters;

use std::sync::Arc;

use buffer::Buffer;
pub use error::{
    RecvError, RecvTimeoutError, SendError, SendTimeoutError, TryRecvError, TrySendError,
};
pub use future::{RecvFuture, SendFuture};
pub use receiver::{IntoIter, Iter, Receiver, TryIter};
pub use sender::Sender;
use shared::Shared;
#[cfg(feature = "stream")]
pub use stream::RecvStream;

/// Creates a channel that holds exactly `capacity` items. The first send allocates room for them.
///
/// At zero it is a rendezvous: a send completes only when it meets a receive. If that receive is
/// then cancelled, the channel keeps the item for the next one.
///
/// # Panics
///
/// If that many items would take over `isize::MAX` bytes. If the allocator refuses a smaller
/// capacity, it is the first send that panics.
///
/// # Examples
///
/// ```
/// use natpar_queue::channel::{self, TrySendError};
///
/// let (sender, receiver) = channel::bounded(0);
/// assert_eq!(sender.try_send('a'), Err(TrySendError::Full('a')));
/// std::thread::spawn(move || sender.send('b'));
/// assert_eq!(receiver.recv(), Ok('b'));
/// ```
#[must_use]
#[track_caller]
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    handles(Buffer::bounded(capacity))
}

/// Creates a channel whose sends never wait, on a [`SegmentQueue`](crate::SegmentQueue).
///
/// On Linux the first call in a process with several threads takes some ten milliseconds. It
/// registers for `membarrier`, so that no receive has to.
///
/// # Examples
///
/// ```
/// let (sender, receiver) = natpar_queue::channel::unbounded();
/// sender.send_batch([1, 2, 3]).unwrap();
/// drop(sender);
/// assert!(receiver.iter().eq([1, 2, 3]));
/// ```
#[must_use]
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    handles(Buffer::unbounded())
}

fn handles<T>(buffer: Buffer<T>) -> (Sender<T>, Receiver<T>) {
    let shared = Arc::new(Shared::new(buffer));
    (Sender { shared: shared.clone() }, Receiver { shared })
}
