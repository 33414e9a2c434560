//! Why a channel moved no item.
//!
//! The enums are exhaustive, as std's are, so that a `match` written for those still compiles. `Debug`
//! and `Display` leave the item out, so each type is an `Error` for any `T`.

use std::error::Error;
use std::fmt;

const NO_RECEIVERS: &str = "the channel's receivers are gone";
const NO_SENDERS: &str = "the channel is empty and its senders are gone";

/// The receivers are gone. This holds what could not be sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SendError<T>(pub T);

impl<T> SendError<T> {
    /// Returns what could not be sent.
    pub fn into_inner(self) -> T {
        self.0
    }
}

impl<T> fmt::Debug for SendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SendError(..)")
    }
}

impl<T> fmt::Display for SendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NO_RECEIVERS)
    }
}

impl<T> Error for SendError<T> {}

/// The senders are gone and the channel is drained, so no item will ever come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecvError;

impl fmt::Display for RecvError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NO_SENDERS)
    }
}

impl Error for RecvError {}

/// Why [`try_send`](super::Sender::try_send) failed, with the item.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TrySendError<T> {
    /// There was no room.
    Full(T),
    /// The receivers are gone.
    Disconnected(T),
}

impl<T> TrySendError<T> {
    /// Returns the item that could not be sent.
    pub fn into_inner(self) -> T {
        let (Self::Full(item) | Self::Disconnected(item)) = self;
        item
    }

    /// Returns `true` for [`Full`](Self::Full).
    pub fn is_full(&self) -> bool {
        matches!(self, Self::Full(_))
    }

    /// Returns `true` for [`Disconnected`](Self::Disconnected).
    pub fn is_disconnected(&self) -> bool {
        matches!(self, Self::Disconnected(_))
    }
}

impl<T> From<SendError<T>> for TrySendError<T> {
    fn from(error: SendError<T>) -> Self {
        Self::Disconnected(error.0)
    }
}

impl<T> fmt::Debug for TrySendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_disconnected() { "Disconnected(..)" } else { "Full(..)" })
    }
}

impl<T> fmt::Display for TrySendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_disconnected() { NO_RECEIVERS } else { "the channel is full" })
    }
}

impl<T> Error for TrySendError<T> {}

/// Why [`send_timeout`](super::Sender::send_timeout) failed, with the item.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SendTimeoutError<T> {
    /// The time ran out.
    Timeout(T),
    /// The receivers are gone.
    Disconnected(T),
}

impl<T> SendTimeoutError<T> {
    /// Returns the item that could not be sent.
    pub fn into_inner(self) -> T {
        let (Self::Timeout(item) | Self::Disconnected(item)) = self;
        item
    }

    /// Returns `true` for [`Timeout`](Self::Timeout).
    pub fn is_timeout(&self) -> bool {
        matches!(self, Self::Timeout(_))
    }

    /// Returns `true` for [`Disconnected`](Self::Disconnected).
    pub fn is_disconnected(&self) -> bool {
        matches!(self, Self::Disconnected(_))
    }
}

impl<T> From<SendError<T>> for SendTimeoutError<T> {
    fn from(error: SendError<T>) -> Self {
        Self::Disconnected(error.0)
    }
}

impl<T> fmt::Debug for SendTimeoutError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_disconnected() { "Disconnected(..)" } else { "Timeout(..)" })
    }
}

impl<T> fmt::Display for SendTimeoutError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_disconnected() {
            NO_RECEIVERS
        } else {
            "the channel stayed full until the time ran out"
        })
    }
}

impl<T> Error for SendTimeoutError<T> {}

/// Why [`try_recv`](super::Receiver::try_recv) failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TryRecvError {
    /// There was no item, but one may still come.
    Empty,
    /// The senders are gone and the channel is drained.
    Disconnected,
}

impl TryRecvError {
    /// Returns `true` for [`Empty`](Self::Empty).
    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Empty)
    }

    /// Returns `true` for [`Disconnected`](Self::Disconnected).
    pub fn is_disconnected(&self) -> bool {
        matches!(self, Self::Disconnected)
    }
}

impl From<RecvError> for TryRecvError {
    fn from(_: RecvError) -> Self {
        Self::Disconnected
    }
}

impl fmt::Display for TryRecvError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_disconnected() { NO_SENDERS } else { "the channel is empty" })
    }
}

impl Error for TryRecvError {}

/// Why [`recv_timeout`](super::Receiver::recv_timeout) failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecvTimeoutError {
    /// The time ran out.
    Timeout,
    /// The senders are gone and the channel is drained.
    Disconnected,
}

impl RecvTimeoutError {
    /// Returns `true` for [`Timeout`](Self::Timeout).
    pub fn is_timeout(&self) -> bool {
        matches!(self, Self::Timeout)
    }

    /// Returns `true` for [`Disconnected`](Self::Disconnected).
    pub fn is_disconnected(&self) -> bool {
        matches!(self, Self::Disconnected)
    }
}

impl From<RecvError> for RecvTimeoutError {
    fn from(_: RecvError) -> Self {
        Self::Disconnected
    }
}

impl fmt::Display for RecvTimeoutError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_disconnected() {
            NO_SENDERS
        } else {
            "the channel stayed empty until the time ran out"
        })
    }
}

impl Error for RecvTimeoutError {}
