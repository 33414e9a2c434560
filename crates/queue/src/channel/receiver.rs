//! The receiving handle and its iterators.

use std::fmt;
use std::iter::FusedIterator;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::time::{Duration, Instant};

use natpar_primitives::internal::switch::Ordering::{AcqRel, Relaxed};

use super::error::{RecvError, RecvTimeoutError, TryRecvError};
use super::future::RecvFuture;
use super::park::{Patience, block_on};
use super::shared::Shared;
use crate::bounded::wait::deadline_in;

/// Receives from a [channel](super). Each item goes to one receiver, however many clones there are.
pub struct Receiver<T> {
    pub(super) shared: Arc<Shared<T>>,
}

impl<T> Receiver<T> {
    /// Receives the oldest item, blocking until there is one.
    ///
    /// # Errors
    ///
    /// Once the senders are gone and the channel is drained.
    #[inline]
    pub fn recv(&self) -> Result<T, RecvError> {
        self.shared.quick_recv().or_else(|| self.recv_by(None).ok()).ok_or(RecvError)
    }

    /// Receives the oldest item, blocking for at most `timeout`.
    ///
    /// # Errors
    ///
    /// If the time runs out, or once the senders are gone and the channel is drained.
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.shared.quick_recv().map_or_else(|| self.recv_by(deadline_in(timeout)), Ok)
    }

    /// Receives the oldest item, if there is one now or, at a rendezvous, a sender is waiting.
    ///
    /// # Errors
    ///
    /// If there is none. The error says whether one may still come.
    #[inline]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        self.shared.quick_recv().map_or_else(|| self.shared.try_recv(), Ok)
    }

    /// Receives the oldest item once there is one. The future fails once the senders are gone and
    /// the channel is drained.
    ///
    /// Dropping the future never loses an item, so it is safe in a `select!` loop.
    #[inline]
    pub fn recv_async(&self) -> RecvFuture<'_, T> {
        RecvFuture::new(&self.shared)
    }

    /// Blocks until there is an item, and then moves up to `limit` to the end of `items`.
    ///
    /// Returns how many. That is zero only if `limit` is, or the channel is disconnected and drained.
    ///
    /// # Examples
    ///
    /// ```
    /// let (sender, receiver) = natpar_queue::channel::bounded(8);
    /// sender.send_batch([1, 2, 3]).unwrap();
    /// let mut items = Vec::new();
    /// assert_eq!(receiver.recv_batch(&mut items, 2), 2);
    /// assert_eq!(items, [1, 2]);
    /// ```
    pub fn recv_batch(&self, items: &mut Vec<T>, limit: usize) -> usize {
        let before = items.len();
        if limit > 0 {
            // Room comes first, so that no item is in hand if the vector cannot grow.
            items.reserve(1);
            if let Ok(first) = self.recv() {
                items.push(first);
                let more = self.len().min(limit - 1);
                items.reserve(more);
                self.shared.quick_recv_many(items, more);
            }
        }
        items.len() - before
    }

    /// Blocks for each item, and ends once the channel is disconnected and drained.
    pub fn iter(&self) -> Iter<'_, T> {
        Iter(self)
    }

    /// Yields items for as long as that takes no waiting.
    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter(self)
    }

    #[inline(never)]
    fn recv_by(&self, deadline: Option<Instant>) -> Result<T, RecvTimeoutError> {
        let is_rendezvous = self.shared.buffer.is_rendezvous();
        let mut patience = Patience::until(deadline);
        while !is_rendezvous && !self.is_disconnected() && patience.pause() {
            if let Some(item) = self.shared.quick_recv() {
                return Ok(item);
            }
        }
        let mut future = self.recv_async();
        if let Some(outcome) = block_on(deadline, is_rendezvous, |waker| future.poll_with(waker)) {
            return Ok(outcome?);
        }
        drop(future);
        // A sender may have met us at a rendezvous just as the time ran out.
        self.shared.try_recv().map_err(|error| match error {
            TryRecvError::Empty => RecvTimeoutError::Timeout,
            TryRecvError::Disconnected => RecvTimeoutError::Disconnected,
        })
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

    /// Returns `true` if every sender has been dropped.
    pub fn is_disconnected(&self) -> bool {
        self.shared.is_disconnected()
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Self {
        // The `Arc` aborts before its own count, which is the larger, can overflow.
        let shared = self.shared.clone();
        shared.receivers.fetch_add(1, Relaxed);
        Self { shared }
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        // AcqRel: pairs with itself, so that the disconnection follows the calls on every clone.
        if self.shared.receivers.fetch_sub(1, AcqRel) == 1 {
            self.shared.disconnect_receivers();
        }
    }
}

// A panic leaves the channel whole, and poisons nothing.
impl<T> UnwindSafe for Receiver<T> {}
impl<T> RefUnwindSafe for Receiver<T> {}

impl<T> fmt::Debug for Receiver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver")
            .field("len", &self.len())
            .field("capacity", &self.capacity())
            .finish_non_exhaustive()
    }
}

impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self)
    }
}

/// The iterator of [`Receiver::iter`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Iter<'a, T>(&'a Receiver<T>);

impl<T> Iterator for Iter<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.recv().ok()
    }
}

impl<T> FusedIterator for Iter<'_, T> {}

impl<T> fmt::Debug for Iter<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Iter").field(&self.0).finish()
    }
}

/// The iterator of [`Receiver::try_iter`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct TryIter<'a, T>(&'a Receiver<T>);

impl<T> Iterator for TryIter<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.try_recv().ok()
    }
}

impl<T> fmt::Debug for TryIter<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TryIter").field(&self.0).finish()
    }
}

/// Owns a [`Receiver`], and blocks for each item as [`Receiver::iter`] does.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<T>(Receiver<T>);

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.recv().ok()
    }
}

impl<T> FusedIterator for IntoIter<T> {}

impl<T> fmt::Debug for IntoIter<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("IntoIter").field(&self.0).finish()
    }
}
