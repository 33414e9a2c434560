//! A bounded, linked queue with a lock and a condition at each end. See [`LinkedBoundedQueue`].

use std::fmt;
use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use natpar_core::Pool;
use natpar_core::internal::MovesItems;
use natpar_primitives::internal::switch::Ordering::{Relaxed, SeqCst};
use natpar_primitives::internal::switch::{AtomicBool, AtomicUsize, Condvar, Mutex, MutexGuard};

use crate::bounded::{PopError, PushError};
use crate::node::Node;

/// A linked queue of fixed capacity, whose calls can wait for room or for an item.
///
/// This is the bounded partial queue of Herlihy and Shavit's *The Art of Multiprocessor
/// Programming*. It adds an atomic size and two conditions to the
/// [`TwoLockQueue`](crate::TwoLockQueue). Pushes take turns at the tail's lock and wait on
/// *not full*; pops take turns at the head's lock and wait on *not empty*.
///
/// It allocates a node for each item. Prefer [`BoundedQueue`](crate::BoundedQueue), which has the
/// same calls, for speed.
///
/// # Invariants
///
/// - The list starts with a sentinel, and at least `size` items follow it whenever the head's lock
///   is free. A push links its node before it counts it, and a pop takes only a counted node. A pop
///   that went by the sentinel's link, as the textbook's does, could take the size below zero.
/// - A thread decides to wait while it holds its end's lock. The call that ends the emptiness or the
///   fullness takes that lock to notify, so no wake-up falls between the decision and the sleep.
/// - No thread holds both locks.
///
/// | Operation                                 | Progress  | Takes effect when                     |
/// |-------------------------------------------|-----------|---------------------------------------|
/// | every push                                | blocking  | the size goes up, or is read as full  |
/// | every pop                                 | blocking  | the size goes down, or is read as zero |
/// | `close`                                   | blocking  | the flag is set                       |
/// | `len`, `is_empty`, `is_full`, `is_closed` | wait-free | the size or the flag is read          |
///
/// # Examples
///
/// ```
/// use natpar_queue::LinkedBoundedQueue;
///
/// let queue = LinkedBoundedQueue::new(2);
/// std::thread::scope(|scope| {
///     scope.spawn(|| {
///         // The third push may have to wait for room.
///         (1..=3).for_each(|number| queue.push(number).unwrap());
///         queue.close();
///     });
///     assert!(std::iter::from_fn(|| queue.pop()).eq([1, 2, 3]));
/// });
/// ```
pub struct LinkedBoundedQueue<T> {
    /// The sentinel.
    head: CachePadded<Mutex<End<T>>>,
    /// The last node.
    tail: CachePadded<Mutex<End<T>>>,
    /// Pops wait here, with the head's lock.
    not_empty: Condvar,
    /// Pushes wait here, with the tail's lock.
    not_full: Condvar,
    // Both atomics are SeqCst throughout, so that calls on several collections fall in one order.
    size: AtomicUsize,
    /// Set under the tail's lock, so no push is half done at that moment.
    closed: AtomicBool,
    capacity: usize,
    items: MovesItems<T>,
}

struct End<T>(*mut Node<T>);

// SAFETY: the queue owns its nodes, which belong to no thread; only the items might.
unsafe impl<T: Send> Send for End<T> {}

impl<T> LinkedBoundedQueue<T> {
    /// Creates an open queue that holds at most `capacity` items.
    ///
    /// # Panics
    ///
    /// If `capacity` is zero, or that many nodes would take over `isize::MAX` bytes.
    #[must_use]
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        assert!(capacity > 0, "a bounded queue needs a capacity of at least 1");
        assert!(capacity <= isize::MAX as usize / size_of::<Node<T>>(), "capacity overflow");
        let sentinel = Node::sentinel();
        Self {
            head: CachePadded::new(Mutex::new(End(sentinel))),
            tail: CachePadded::new(Mutex::new(End(sentinel))),
            not_empty: Condvar::new(),
            not_full: Condvar::new(),
            size: AtomicUsize::new(0),
            closed: AtomicBool::new(false),
            capacity,
            items: PhantomData,
        }
    }

    fn enqueue(&self, item: T, wait: Wait) -> Result<(), PushError<T>> {
        let mut tail = self.tail.lock();
        loop {
            if self.is_closed() {
                return Err(PushError::Closed(item));
            }
            if !self.is_full() {
                break;
            }
            match wait.on(&self.not_full, tail) {
                Some(relocked) => tail = relocked,
                None => return Err(PushError::Full(item)),
            }
        }

        let node = Node::holding(item);
        // SAFETY: a pop frees the last node only once its successor has been counted, below.
        unsafe { (*tail.0).next.store(node, Relaxed) };
        tail.0 = node;
        // SeqCst: publishes the link and the item to the load of the size in `dequeue`.
        let was_empty = self.size.fetch_add(1, SeqCst) == 0;
        drop(tail);

        if was_empty {
            self.wake_pops();
        }
        Ok(())
    }

    fn dequeue(&self, wait: Wait) -> Result<T, PopError> {
        let mut head = self.head.lock();
        loop {
            // The flag is read first: once it is set, a size of zero is final.
            let closed = self.is_closed();
            if !self.is_empty() {
                break;
            }
            if closed {
                return Err(PopError::Closed);
            }
            head = wait.on(&self.not_empty, head).ok_or(PopError::Empty)?;
        }

        let sentinel = head.0;
        // SAFETY: only the holder of the head's lock unlinks the sentinel.
        head.0 = unsafe { (*sentinel).next.load(Relaxed) };
        // SAFETY: the size was not zero, so a node followed, and we have made it the sentinel.
        let item = unsafe { (*head.0).take() };
        let was_full = self.size.fetch_sub(1, SeqCst) == self.capacity;
        drop(head);

        if was_full {
            self.wake_pushes();
        }
        // SAFETY: we unlinked this box, and the push that set its link had finished with it before
        // it counted the next node.
        drop(unsafe { Box::from_raw(sentinel) });
        Ok(item)
    }

    /// Wakes all of them, since further items may come with no further notification.
    fn wake_pops(&self) {
        let _head = self.head.lock();
        self.not_empty.notify_all();
    }

    /// Wakes all of them, since further room may come with no further notification.
    fn wake_pushes(&self) {
        let _tail = self.tail.lock();
        self.not_full.notify_all();
    }

    /// Adds `item` at the back, waiting for room.
    ///
    /// # Errors
    ///
    /// [`PushError::Closed`] if the queue is closed before there is room.
    pub fn push(&self, item: T) -> Result<(), PushError<T>> {
        self.enqueue(item, Wait::Forever)
    }

    /// Adds `item` at the back, waiting at most `timeout` for room.
    ///
    /// # Errors
    ///
    /// [`PushError::Full`] if the time runs out, and [`PushError::Closed`] if the queue is closed.
    pub fn push_timeout(&self, item: T, timeout: Duration) -> Result<(), PushError<T>> {
        self.enqueue(item, Wait::at_most(timeout))
    }

    /// Adds `item` at the back, if there is room now.
    ///
    /// # Errors
    ///
    /// [`PushError::Closed`] if the queue is closed, and otherwise [`PushError::Full`].
    pub fn try_push(&self, item: T) -> Result<(), PushError<T>> {
        self.enqueue(item, Wait::Never)
    }

    /// Removes the item at the front, waiting for one. Returns `None` once the queue is closed and
    /// drained.
    pub fn pop(&self) -> Option<T> {
        self.dequeue(Wait::Forever).ok()
    }

    /// Removes the item at the front, waiting at most `timeout` for one.
    ///
    /// # Errors
    ///
    /// [`PopError::Empty`] if the time runs out, and [`PopError::Closed`] once the queue is closed
    /// and drained.
    pub fn pop_timeout(&self, timeout: Duration) -> Result<T, PopError> {
        self.dequeue(Wait::at_most(timeout))
    }

    /// Removes the item at the front, if there is one now.
    ///
    /// # Errors
    ///
    /// [`PopError::Closed`] once the queue is closed and drained, and otherwise [`PopError::Empty`].
    pub fn try_pop(&self) -> Result<T, PopError> {
        self.dequeue(Wait::Never)
    }

    /// Refuses all further pushes and wakes every waiter. The items inside can still be popped.
    ///
    /// Returns `true` if this call closed the queue, and `false` if it was closed already.
    pub fn close(&self) -> bool {
        let tail = self.tail.lock();
        // SeqCst: a `dequeue` that loads this flag also sees the count of every earlier push.
        let was_open = !self.closed.swap(true, SeqCst);
        self.not_full.notify_all();
        drop(tail);
        self.wake_pops();
        was_open
    }

    /// Returns `true` if the queue has been closed. It may still hold items.
    pub fn is_closed(&self) -> bool {
        // SeqCst: pairs with the swap in `close`.
        self.closed.load(SeqCst)
    }

    /// Returns the most items that the queue can hold.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Returns the number of items at one moment during the call, without taking a lock.
    pub fn len(&self) -> usize {
        // SeqCst: pairs with the increment in `enqueue`.
        self.size.load(SeqCst)
    }

    /// Returns `true` if there are no items.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns `true` if there is no room.
    pub fn is_full(&self) -> bool {
        self.len() == self.capacity
    }
}

/// How long a call may wait for room or for an item.
#[derive(Clone, Copy)]
enum Wait {
    Never,
    Until(Instant),
    Forever,
}

impl Wait {
    fn at_most(timeout: Duration) -> Self {
        Instant::now().checked_add(timeout).map_or(Self::Forever, Self::Until)
    }

    /// Sleeps on `condition` and returns the lock again, or returns `None` if no time is left.
    fn on<'a, E>(self, condition: &Condvar, end: MutexGuard<'a, E>) -> Option<MutexGuard<'a, E>> {
        match self {
            Self::Forever => Some(condition.wait(end)),
            Self::Until(deadline) if Instant::now() < deadline => {
                Some(condition.wait_until(end, deadline).0)
            }
            Self::Until(_) | Self::Never => None,
        }
    }
}

impl<T> Drop for LinkedBoundedQueue<T> {
    fn drop(&mut self) {
        // SAFETY: nobody else can reach the list any more.
        unsafe { Node::free_list(self.head.get_mut().0) }
    }
}

// Items only move in and out, and none of their code runs under a lock, so a panic cannot leave
// the queue or an item half changed.
impl<T> UnwindSafe for LinkedBoundedQueue<T> {}
impl<T> RefUnwindSafe for LinkedBoundedQueue<T> {}

impl<T> Pool<T> for LinkedBoundedQueue<T> {
    fn try_put(&self, item: T) -> Result<(), T> {
        self.try_push(item).map_err(PushError::into_inner)
    }

    fn try_take(&self) -> Option<T> {
        self.try_pop().ok()
    }
}

impl<T> fmt::Debug for LinkedBoundedQueue<T> {
    /// Shows no items, since another thread could take one while it is being printed.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LinkedBoundedQueue")
            .field("len", &self.len())
            .field("capacity", &self.capacity)
            .field("closed", &self.is_closed())
            .finish_non_exhaustive()
    }
}

impl<T> IntoIterator for LinkedBoundedQueue<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self)
    }
}

/// Owns a [`LinkedBoundedQueue`] and yields its items from the front, without waiting for more.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<T>(LinkedBoundedQueue<T>);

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
