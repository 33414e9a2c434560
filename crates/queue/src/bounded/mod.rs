//! A bounded, closable queue: the waiting, timed and batch calls on top of a two-lock ring.

pub(crate) mod end;
mod error;
pub(crate) mod ring;
pub(crate) mod wait;

use std::fmt;
use std::iter::FusedIterator;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::{Duration, Instant};

pub use error::{PopError, PushError};
use natpar_core::Pool;
use natpar_primitives::internal::switch::const_fn;
use ring::{LockedTail, Ring, Stock, Stop};
use wait::{deadline_in, persist};

/// A queue of fixed capacity, whose calls can wait for room or for an item.
///
/// | | Waits | Waits for a time | Never waits | Many items |
/// |---|---|---|---|---|
/// | Add | [`push`](Self::push) | [`push_timeout`](Self::push_timeout) | [`try_push`](Self::try_push) | [`push_batch`](Self::push_batch) |
/// | Remove | [`pop`](Self::pop) | [`pop_timeout`](Self::pop_timeout) | [`try_pop`](Self::try_pop) | [`pop_batch`](Self::pop_batch) |
///
/// Unlike a channel it has no handles to drop, so call [`close`](Self::close) to end the waiting.
/// Waiters are served in no particular order.
///
/// | Operation                                 | Progress                               |
/// |-------------------------------------------|----------------------------------------|
/// | every push                                | blocking: they take turns at one lock  |
/// | every pop                                 | blocking: they take turns at another   |
/// | `force_push`                              | blocking, on both locks if it is full  |
/// | `close`                                   | blocking, on each lock in turn         |
/// | `len`, `is_empty`, `is_full`, `is_closed` | wait-free                              |
///
/// # Examples
///
/// ```
/// use natpar_queue::BoundedQueue;
///
/// static LINES: BoundedQueue<&str> = BoundedQueue::new(2);
///
/// let writer = std::thread::spawn(|| {
///     // The third line has to wait for room.
///     LINES.push_batch(["one", "two", "three"]).unwrap();
///     LINES.close();
/// });
/// let lines: Vec<_> = std::iter::from_fn(|| LINES.pop()).collect();
/// assert_eq!(lines, ["one", "two", "three"]);
/// writer.join().unwrap();
/// ```
pub struct BoundedQueue<T> {
    ring: Ring<T>,
}

// A panic leaves the queue whole, and poisons nothing.
impl<T> UnwindSafe for BoundedQueue<T> {}
impl<T> RefUnwindSafe for BoundedQueue<T> {}

impl<T> BoundedQueue<T> {
    const_fn! {
        /// Creates an open queue that holds exactly `capacity` items.
        ///
        /// The first push allocates room for all of them, and no later one allocates.
        ///
        /// # Panics
        ///
        /// If `capacity` is zero, or that many items would take over `isize::MAX` bytes. If the
        /// allocator refuses a smaller capacity, it is the first push that panics.
        #[must_use]
        #[track_caller]
        pub const fn new(capacity: usize) -> Self {
            Self { ring: Ring::new(capacity) }
        }
    }

    /// Adds `item` at the back, waiting for room.
    ///
    /// # Errors
    ///
    /// [`PushError::Closed`] if the queue is closed before there is room.
    #[inline]
    pub fn push(&self, item: T) -> Result<(), PushError<T>> {
        put(self.room_by(None, 1), item)
    }

    /// Adds `item` at the back, waiting at most `timeout` for room.
    ///
    /// # Errors
    ///
    /// [`PushError::Full`] if the time runs out, and [`PushError::Closed`] if the queue is closed.
    pub fn push_timeout(&self, item: T, timeout: Duration) -> Result<(), PushError<T>> {
        put(self.room_by(deadline_in(timeout), 1), item)
    }

    /// Adds `item` at the back, if there is room now.
    ///
    /// # Errors
    ///
    /// [`PushError::Closed`] if the queue is closed, and otherwise [`PushError::Full`].
    #[inline]
    pub fn try_push(&self, item: T) -> Result<(), PushError<T>> {
        put(self.ring.lock_room(1), item)
    }

    /// Adds `item` at the back without waiting for room. If the queue is full, the oldest item
    /// leaves it in the same step, and is returned.
    ///
    /// # Errors
    ///
    /// [`PushError::Closed`] if the queue is closed.
    ///
    /// # Examples
    ///
    /// ```
    /// let latest = natpar_queue::BoundedQueue::new(2);
    /// assert_eq!([1, 2, 3].map(|item| latest.force_push(item)), [Ok(None), Ok(None), Ok(Some(1))]);
    /// assert!(latest.into_iter().eq([2, 3]));
    /// ```
    pub fn force_push(&self, item: T) -> Result<Option<T>, PushError<T>> {
        self.ring.force_put(item).map_err(PushError::Closed)
    }

    /// Adds all of `items` in order, waiting for room.
    ///
    /// As many as fit go in at once. Other threads' items can come between them only where the
    /// call had to stop for lack of room. An empty batch always succeeds.
    ///
    /// # Errors
    ///
    /// [`PushError::Closed`], with the items that were not added, if the queue is closed first.
    pub fn push_batch(&self, items: impl Into<Vec<T>>) -> Result<(), PushError<Vec<T>>> {
        let mut items = items.into().into_iter();
        while items.len() > 0 {
            match self.room_by(None, items.len()) {
                Ok(room) => room.put_many(&mut items),
                Err(stop) => return Err(push_error(stop, items.collect())),
            }
        }
        Ok(())
    }

    /// Removes the item at the front, waiting for one. Returns `None` once the queue is closed and
    /// drained.
    #[inline]
    pub fn pop(&self) -> Option<T> {
        self.stock_by(None, 1).ok().map(Stock::take)
    }

    /// Removes the item at the front, waiting at most `timeout` for one.
    ///
    /// # Errors
    ///
    /// [`PopError::Empty`] if the time runs out, and [`PopError::Closed`] once the queue is closed
    /// and drained.
    pub fn pop_timeout(&self, timeout: Duration) -> Result<T, PopError> {
        self.stock_by(deadline_in(timeout), 1).map(Stock::take).map_err(pop_error)
    }

    /// Removes the item at the front, if there is one now.
    ///
    /// # Errors
    ///
    /// [`PopError::Closed`] once the queue is closed and drained, and otherwise [`PopError::Empty`].
    #[inline]
    pub fn try_pop(&self) -> Result<T, PopError> {
        self.ring.lock_stock(1).map(Stock::take).map_err(pop_error)
    }

    /// Waits for an item, then moves up to `limit` consecutive ones to the end of `items`.
    ///
    /// Returns how many. That is zero only if `limit` is, or the queue is closed and drained.
    ///
    /// # Panics
    ///
    /// If `items` cannot grow. The queue is then unchanged.
    pub fn pop_batch(&self, items: &mut Vec<T>, limit: usize) -> usize {
        if limit == 0 {
            return 0;
        }
        self.stock_by(None, limit).map_or(0, |stock| stock.take_many(items, limit))
    }

    /// Refuses all further pushes and wakes every waiter. The items inside can still be popped.
    ///
    /// Returns `true` if this call closed the queue, and `false` if it was closed already.
    pub fn close(&self) -> bool {
        self.ring.close()
    }

    /// Returns `true` if the queue has been closed. It may still hold items.
    pub fn is_closed(&self) -> bool {
        self.ring.is_closed()
    }

    /// Returns the most items that the queue can hold.
    pub fn capacity(&self) -> usize {
        self.ring.capacity()
    }

    /// Returns the number of items, without taking a lock.
    ///
    /// The count is exact while nobody pushes or pops, and otherwise within a few calls of a length
    /// that the queue had.
    pub fn len(&self) -> usize {
        self.ring.recent_len()
    }

    /// Returns `true` if there are no items, with the same precision as [`len`](Self::len).
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns `true` if there is no room, with the same precision as [`len`](Self::len).
    pub fn is_full(&self) -> bool {
        self.len() == self.capacity()
    }

    #[inline]
    fn room_by(&self, deadline: Option<Instant>, wanted: usize) -> Result<LockedTail<'_, T>, Stop> {
        persist(deadline, || self.ring.lock_room(wanted), |until| self.ring.await_room(until))
    }

    #[inline]
    fn stock_by(&self, deadline: Option<Instant>, wanted: usize) -> Result<Stock<'_, T>, Stop> {
        persist(deadline, || self.ring.lock_stock(wanted), |until| self.ring.await_item(until))
    }
}

#[inline]
fn put<T>(room: Result<LockedTail<'_, T>, Stop>, item: T) -> Result<(), PushError<T>> {
    match room {
        Ok(room) => room.put(item),
        Err(stop) => return Err(push_error(stop, item)),
    }
    Ok(())
}

fn push_error<T>(stop: Stop, item: T) -> PushError<T> {
    match stop {
        Stop::WouldBlock { .. } => PushError::Full(item),
        Stop::Closed => PushError::Closed(item),
    }
}

fn pop_error(stop: Stop) -> PopError {
    match stop {
        Stop::WouldBlock { .. } => PopError::Empty,
        Stop::Closed => PopError::Closed,
    }
}

impl<T> Pool<T> for BoundedQueue<T> {
    #[inline]
    fn try_put(&self, item: T) -> Result<(), T> {
        self.try_push(item).map_err(PushError::into_inner)
    }

    #[inline]
    fn try_take(&self) -> Option<T> {
        self.try_pop().ok()
    }
}

impl<T> fmt::Debug for BoundedQueue<T> {
    /// Shows no items, since another thread could take one while it is being printed.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BoundedQueue")
            .field("len", &self.len())
            .field("capacity", &self.capacity())
            .field("closed", &self.is_closed())
            .finish_non_exhaustive()
    }
}

impl<T> IntoIterator for BoundedQueue<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self)
    }
}

/// Owns a [`BoundedQueue`] and yields its items from the front, without waiting for more.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<T>(BoundedQueue<T>);

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.try_take()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.len(), Some(self.0.len()))
    }
}

impl<T> FusedIterator for IntoIter<T> {}

impl<T> fmt::Debug for IntoIter<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("IntoIter").field(&self.0).finish()
    }
}
