//! The async calls. A blocking call that has to sleep polls the same futures.

use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::{fmt, mem};

use super::error::{RecvError, SendError};
use super::shared::{Shared, Wait};
use super::waiters::Ticket;

/// The future of [`Sender::send_async`](super::Sender::send_async).
#[must_use = "futures do nothing unless polled"]
pub struct SendFuture<'a, T> {
    shared: &'a Shared<T>,
    state: Sending<T>,
}

enum Sending<T> {
    Unsent(T),
    Offered(Ticket),
    Done,
}

// The item is only ever moved, and never pinned.
impl<T> Unpin for SendFuture<'_, T> {}

impl<'a, T> SendFuture<'a, T> {
    #[inline]
    pub(super) fn new(shared: &'a Shared<T>, item: T) -> Self {
        Self { shared, state: Sending::Unsent(item) }
    }

    /// Hands the item back if the receivers are gone.
    #[inline(always)]
    pub(super) fn poll_with(&mut self, waker: &Waker) -> Poll<Result<(), T>> {
        let ticket = match mem::replace(&mut self.state, Sending::Done) {
            Sending::Unsent(item) => {
                let Err(item) = self.shared.quick_send(item) else {
                    return Poll::Ready(Ok(()));
                };
                let Some(ticket) = self.shared.send_or_offer(item, waker)? else {
                    return Poll::Ready(Ok(()));
                };
                self.state = Sending::Offered(ticket);
                return Poll::Pending;
            }
            Sending::Offered(ticket) => ticket,
            Sending::Done => panic!("a send future was polled after it had finished"),
        };
        // Set first, so that the offer is withdrawn if cloning the waker panics.
        self.state = Sending::Offered(ticket);
        let outcome = self.shared.poll_offer(ticket, waker);
        if outcome.is_ready() {
            self.state = Sending::Done;
        }
        outcome
    }

    /// Gives up, and hands the item back unless it has been delivered.
    #[inline]
    pub(super) fn cancel(&mut self) -> Result<(), T> {
        match mem::replace(&mut self.state, Sending::Done) {
            Sending::Unsent(item) => Err(item),
            Sending::Offered(ticket) => self.shared.withdraw(ticket),
            Sending::Done => Ok(()),
        }
    }
}

impl<T> Future for SendFuture<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.get_mut().poll_with(context.waker()).map_err(SendError)
    }
}

impl<T> Drop for SendFuture<'_, T> {
    #[inline]
    fn drop(&mut self) {
        let _ = self.cancel();
    }
}

impl<T> fmt::Debug for SendFuture<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SendFuture").finish_non_exhaustive()
    }
}

/// The future of [`Receiver::recv_async`](super::Receiver::recv_async).
#[must_use = "futures do nothing unless polled"]
pub struct RecvFuture<'a, T> {
    shared: &'a Shared<T>,
    wait: Wait,
}

impl<'a, T> RecvFuture<'a, T> {
    #[inline]
    pub(super) fn new(shared: &'a Shared<T>) -> Self {
        Self { shared, wait: Wait::default() }
    }

    #[inline(always)]
    pub(super) fn poll_with(&mut self, waker: &Waker) -> Poll<Result<T, RecvError>> {
        self.shared.poll_recv(&mut self.wait, waker)
    }
}

impl<T> Future for RecvFuture<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.get_mut().poll_with(context.waker())
    }
}

impl<T> Drop for RecvFuture<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.shared.leave(&mut self.wait);
    }
}

impl<T> fmt::Debug for RecvFuture<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecvFuture").finish_non_exhaustive()
    }
}
