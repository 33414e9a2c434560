//! A receiver as a `Stream`.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_core::Stream;

use super::Receiver;
use super::shared::Wait;

/// The stream of [`Receiver::into_stream`].
#[must_use = "streams do nothing unless polled"]
pub struct RecvStream<T> {
    receiver: Receiver<T>,
    wait: Wait,
}

impl<T> Receiver<T> {
    /// Makes a stream that ends once the channel is disconnected and drained.
    ///
    /// After `Pending` it is the stream that has a place in line, until it is polled or dropped. A
    /// receiver that shares the channel and often stops waiting should use
    /// [`recv_async`](Self::recv_async), whose future gives up its place.
    pub fn into_stream(self) -> RecvStream<T> {
        RecvStream { receiver: self, wait: Wait::default() }
    }
}

impl<T> Stream for RecvStream<T> {
    type Item = T;

    #[inline]
    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<T>> {
        let Self { receiver, wait } = self.get_mut();
        receiver.shared.poll_recv(wait, context.waker()).map(Result::ok)
    }
}

impl<T> Drop for RecvStream<T> {
    fn drop(&mut self) {
        self.receiver.shared.leave(&mut self.wait);
    }
}

impl<T> fmt::Debug for RecvStream<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RecvStream").field(&self.receiver).finish()
    }
}
