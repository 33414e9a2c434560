//! An unbounded queue with one lock for each end (Michael and Scott, 1996).
//!
//! Invariant: the list always has a sentinel, so a push changes only the tail and a pop only the
//! head. The two meet at one word, the last node's link, which is therefore atomic.
//!
//! | Operation | Progress | Takes effect when                          |
//! |-----------|----------|--------------------------------------------|
//! | `push`    | blocking | the new node is linked                     |
//! | `pop`     | blocking | the sentinel's link is read under the lock |

use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};

use crossbeam_utils::CachePadded;
use natpar_core::internal::{MovesItems, impl_pool};
use natpar_primitives::internal::switch::Mutex;
use natpar_primitives::internal::switch::Ordering::SeqCst;

use crate::node::Node;

/// An unbounded queue in which a push and a pop never wait for each other.
///
/// | Operation         | Progress                      |
/// |-------------------|-------------------------------|
/// | `push`            | blocking, on the tail's lock  |
/// | `pop`             | blocking, on the head's lock  |
/// | `len`, `is_empty` | blocking, on both             |
///
/// Prefer [`SegmentQueue`](crate::SegmentQueue) for speed.
///
/// # Examples
///
/// ```
/// use natpar_queue::TwoLockQueue;
///
/// let queue = TwoLockQueue::new();
/// queue.push('a');
/// queue.push('b');
/// assert_eq!(queue.pop(), Some('a'));
/// assert_eq!(queue.len(), 1);
/// ```
pub struct TwoLockQueue<T> {
    head: CachePadded<Mutex<End<T>>>,
    tail: CachePadded<Mutex<End<T>>>,
    items: MovesItems<T>,
}

// A panic leaves the queue whole, and poisons nothing.
impl<T> UnwindSafe for TwoLockQueue<T> {}
impl<T> RefUnwindSafe for TwoLockQueue<T> {}

struct End<T> {
    /// The sentinel at the head, and the last node at the tail.
    node: *mut Node<T>,
    /// How many items have passed this end, wrapping.
    passed: usize,
}

// SAFETY: the queue owns its nodes, which belong to no thread; only the items might.
unsafe impl<T: Send> Send for End<T> {}

impl<T> TwoLockQueue<T> {
    /// Creates an empty queue.
    #[must_use]
    pub fn new() -> Self {
        let sentinel = Node::sentinel();
        let end = || CachePadded::new(Mutex::new(End { node: sentinel, passed: 0 }));
        Self { head: end(), tail: end(), items: PhantomData }
    }

    /// Adds `item` at the back.
    pub fn push(&self, item: T) {
        let node = Node::holding(item);
        let mut tail = self.tail.lock();
        // SeqCst: publishes the item to the load in `pop`, ahead of this thread's next call.
        // SAFETY: a pop frees a node only after it has seen the link that we now set.
        unsafe { (*tail.node).next.store(node, SeqCst) };
        *tail = End { node, passed: tail.passed.wrapping_add(1) };
    }

    /// Removes the item at the front, or returns `None` if the queue is empty.
    pub fn pop(&self) -> Option<T> {
        let mut head = self.head.lock();
        let sentinel = head.node;
        // SeqCst: pairs with the store in `push`.
        // SAFETY: only the holder of the head lock unlinks the sentinel.
        let first = unsafe { (*sentinel).next.load(SeqCst) };
        // SAFETY: `first` is still linked, and we make it the sentinel on the next line.
        let item = unsafe { first.as_ref()?.take() };
        *head = End { node: first, passed: head.passed.wrapping_add(1) };
        drop(head);
        // SAFETY: we unlinked it, and the push that set its link will not touch it again.
        drop(unsafe { Box::from_raw(sentinel) });
        Some(item)
    }

    /// Returns the number of items. It holds both locks for a moment, so the count is exact.
    pub fn len(&self) -> usize {
        let head = self.head.lock();
        self.tail.lock().passed.wrapping_sub(head.passed)
    }

    /// Returns `true` if there are no items.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl<T> Drop for TwoLockQueue<T> {
    fn drop(&mut self) {
        // SAFETY: nobody else can reach the list any more.
        unsafe { Node::free_list(self.head.get_mut().node) }
    }
}

/// Owns a [`TwoLockQueue`] and yields its items as `pop` would.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<T>(TwoLockQueue<T>);

impl_pool! { impl<T> TwoLockQueue<T> where []: Standard, IntoIterator(IntoIter) }
