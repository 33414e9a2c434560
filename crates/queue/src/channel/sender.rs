//! The sending handle.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::time::{Duration, Instant};

use natpar_primitives::internal::switch::Ordering::{AcqRel, Relaxed};

use super::error::{SendError, SendTimeoutError, TrySendError};
use super::future::SendFuture;
use super::park::{Patience, block_on};
use super::shared::Shared;
use crate::bounded::wait::deadline_in;

/// Sends into a [channel](super). Clone it, or share it by reference.
pub struct Sender<T> {
    pub(super) shared: Arc<Shared<T>>,
}

impl<T> Sender<T> {
    /// Sends `item`, blocking until there is room.
    ///
    /// # Errors
    ///
    /// If the last receiver drops first.
    #[inline]
    pub fn send(&self, item: T) -> Result<(), SendError<T>> {
        let Err(item) = self.shared.quick_send(item) else { return Ok(()) };
        self.send_by(None, item).map_err(|error| SendError(error.into_inner()))
    }

    /// Sends `item`, blocking for at most `timeout`.
    ///
    /// # Errors
    ///
    /// If the time runs out, or the last receiver drops first.
    pub fn send_timeout(&self, item: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        let Err(item) = self.shared.quick_send(item) else { return Ok(()) };
        self.send_by(deadline_in(timeout), item)
    }

    /// Sends `item` if there is room now or, at a rendezvous, a receiver is waiting.
    ///
    /// # Errors
    ///
    /// If there is no room, or the receivers are gone.
    #[inline]
    pub fn try_send(&self, item: T) -> Result<(), TrySendError<T>> {
        self.shared.quick_send(item).or_else(|item| self.shared.try_send(item))
    }

    /// Sends `item` once there is room. The future fails if the last receiver drops first.
    ///
    /// Once polled, the future may deliver its item at any time, without being polled again. If it
    /// is dropped, the item has been delivered once or drops with it. So to send exactly once from
    /// a `select!` loop, keep the future across rounds; it is `Unpin`.
    #[inline]
    pub fn send_async(&self, item: T) -> SendFuture<'_, T> {
        SendFuture::new(&self.shared, item)
    }

    /// Sends all of `items` in order, blocking for room. Other senders' items may come between them.
    ///
    /// # Errors
    ///
    /// With the items that were not sent, if the last receiver drops first.
    pub fn send_batch(&self, items: impl Into<Vec<T>>) -> Result<(), SendError<Vec<T>>> {
        let mut items = items.into().into_iter();
        while let Some(item) = items.next() {
            if let Err(SendError(item)) = self.send(item) {
                return Err(SendError([item].into_iter().chain(items).collect()));
            }
            if items.len() > 0 {
                self.shared.quick_send_many(&mut items);
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn send_by(&self, deadline: Option<Instant>, mut item: T) -> Result<(), SendTimeoutError<T>> {
        let is_rendezvous = self.shared.buffer.is_rendezvous();
        let mut patience = Patience::until(deadline);
        while !is_rendezvous && !self.is_disconnected() && patience.pause() {
            let Err(refusal) = self.shared.quick_send(item) else { return Ok(()) };
            item = refusal;
        }
        let mut future = self.send_async(item);
        match block_on(deadline, is_rendezvous, |waker| future.poll_with(waker)) {
            Some(outcome) => outcome.map_err(SendTimeoutError::Disconnected),
            None => future.cancel().map_err(SendTimeoutError::Timeout),
        }
    }

    /// Returns the number of items in the channel, not counting those of waiting senders.
    ///
    /// The count is exact while nobody sends or receives, and otherwise within a few calls of a
    /// length that the channel had. At a rendezvous it is always zero.
    pub fn len(&self) -> usize {
        self.shared.len()
    }

    /// Returns `true` if [`len`](Self::len) is zero.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns `true` if [`len`](Self::len) is the capacity.
    pub fn is_full(&self) -> bool {
        self.capacity() == Some(self.len())
    }

    /// Returns the most items that the channel can hold, or `None` if it is unbounded.
    pub fn capacity(&self) -> Option<usize> {
        self.shared.buffer.capacity()
    }

    /// Returns `true` if every receiver has been dropped.
    pub fn is_disconnected(&self) -> bool {
        self.shared.is_disconnected()
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        // The `Arc` aborts before its own count, which is the larger, can overflow.
        let shared = self.shared.clone();
        shared.senders.fetch_add(1, Relaxed);
        Self { shared }
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        // AcqRel: pairs with itself, so that the disconnection follows the calls on every clone.
        if self.shared.senders.fetch_sub(1, AcqRel) == 1 {
            self.shared.disconnect_senders();
        }
    }
}

// A panic leaves the channel whole, and poisons nothing.
impl<T> UnwindSafe for Sender<T> {}
impl<T> RefUnwindSafe for Sender<T> {}

impl<T> fmt::Debug for Sender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sender")
            .field("len", &self.len())
            .field("capacity", &self.capacity())
            .finish_non_exhaustive()
    }
}
