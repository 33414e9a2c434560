//! Why a bounded queue moved no item.

use std::error::Error;
use std::fmt;

/// Why a push failed, with what it could not add.
///
/// `Debug` and `Display` leave the item out, so this is an [`Error`] for any `T`.
///
/// # Examples
///
/// ```
/// use natpar_queue::{BoundedQueue, PushError};
///
/// let queue = BoundedQueue::new(1);
/// assert_eq!(queue.try_push('a'), Ok(()));
/// assert_eq!(queue.try_push('b'), Err(PushError::Full('b')));
/// queue.close();
/// assert_eq!(queue.push('c').unwrap_err().into_inner(), 'c');
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum PushError<T> {
    /// The queue was open, but had no room for as long as the call could wait.
    Full(T),
    /// The queue was closed.
    Closed(T),
}

impl<T> PushError<T> {
    /// Returns what could not be added.
    pub fn into_inner(self) -> T {
        let (Self::Full(item) | Self::Closed(item)) = self;
        item
    }
}

impl<T> fmt::Debug for PushError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Full(_) => "Full(..)",
            Self::Closed(_) => "Closed(..)",
        })
    }
}

impl<T> fmt::Display for PushError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Full(_) => "the queue is full",
            Self::Closed(_) => "the queue is closed",
        })
    }
}

impl<T> Error for PushError<T> {}

/// Why a pop gave no item.
///
/// # Examples
///
/// ```
/// use natpar_queue::{BoundedQueue, PopError};
///
/// let queue = BoundedQueue::<u8>::new(1);
/// assert_eq!(queue.try_pop(), Err(PopError::Empty));
/// queue.close();
/// assert_eq!(queue.try_pop(), Err(PopError::Closed));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PopError {
    /// The queue was open, but had no item for as long as the call could wait.
    Empty,
    /// The queue was closed and drained, so no item will ever come.
    Closed,
}

impl fmt::Display for PopError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Empty => "the queue is empty",
            Self::Closed => "the queue is closed and drained",
        })
    }
}

impl Error for PopError {}
