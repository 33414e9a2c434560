//! A lock-free linked queue (Michael and Scott, 1996).
//!
//! A push takes two steps: it links its node, then swings the tail to it. Whoever finds the tail
//! lagging between the two takes the second step itself, and so nobody waits.
//!
//! Invariant: the tail is the last node or the one before it, and is never behind the head. A node
//! that the head has left is therefore out of reach from both ends, and can be retired.
//!
//! | Operation         | Progress  | Takes effect when                       |
//! |-------------------|-----------|-----------------------------------------|
//! | `push`            | lock-free | the new node is linked                  |
//! | `pop`             | lock-free | the head moves, or its link reads null  |
//! | `is_empty`        | wait-free | the head, or its null link, is read     |

use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::{iter, ptr};

use crossbeam_utils::CachePadded;
use natpar_core::internal::{MovesItems, impl_pool};
use natpar_primitives::Backoff;
use natpar_primitives::internal::switch::AtomicPtr;
use natpar_primitives::internal::switch::Ordering::{Relaxed, SeqCst};

use crate::node::Node;
use crate::{epoch, len};

/// An unbounded lock-free queue with one allocation for each item.
///
/// | Operation         | Progress  |
/// |-------------------|-----------|
/// | `push`, `pop`     | lock-free |
/// | `len`, `is_empty` | wait-free |
///
/// Prefer [`SegmentQueue`](crate::SegmentQueue) for speed.
///
/// # Examples
///
/// ```
/// use natpar_queue::LockFreeQueue;
///
/// let queue = LockFreeQueue::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| queue.push("sent"));
/// });
/// assert_eq!(queue.pop(), Some("sent"));
/// assert_eq!(queue.pop(), None);
/// ```
pub struct LockFreeQueue<T> {
    // Every shared access to an end or a link is SeqCst. Whoever reaches a node thus sees its item,
    // and a tail no older than the head; and calls on several collections fall in one order.
    head: CachePadded<AtomicPtr<Node<T>>>,
    tail: CachePadded<AtomicPtr<Node<T>>>,
    items: MovesItems<T>,
}

// A panic leaves the queue whole, and poisons nothing.
impl<T> UnwindSafe for LockFreeQueue<T> {}
impl<T> RefUnwindSafe for LockFreeQueue<T> {}

impl<T> LockFreeQueue<T> {
    /// Creates an empty queue.
    #[must_use]
    pub fn new() -> Self {
        let sentinel = Node::sentinel();
        let end = || CachePadded::new(AtomicPtr::new(sentinel));
        Self { head: end(), tail: end(), items: PhantomData }
    }

    /// Adds `item` at the back.
    pub fn push(&self, item: T) {
        let node = Node::holding(item);
        let _guard = epoch::pin();
        let mut backoff = Backoff::new();
        loop {
            let last = self.tail.load(SeqCst);
            // SAFETY: `last` was the tail after we pinned, so it had not been retired.
            let link = unsafe { &(*last).next };
            match link.compare_exchange(ptr::null_mut(), node, SeqCst, SeqCst) {
                Ok(_) => return self.swing_tail(last, node),
                Err(next) => self.swing_tail(last, next),
            }
            backoff.spin();
        }
    }

    /// Removes the item at the front, or returns `None` if the queue is empty.
    pub fn pop(&self) -> Option<T> {
        let guard = epoch::pin();
        let mut backoff = Backoff::new();
        loop {
            let sentinel = self.head.load(SeqCst);
            // SAFETY: `sentinel` was the head after we pinned, so it had not been retired.
            let first = unsafe { (*sentinel).next.load(SeqCst) };
            if first.is_null() {
                return None;
            }
            if self.tail.load(SeqCst) == sentinel {
                self.swing_tail(sentinel, first);
            }
            if self.head.compare_exchange(sentinel, first, SeqCst, SeqCst).is_ok() {
                // SAFETY: both ends have left `sentinel`, and our exchange unlinked it, so only we
                // retire it. Freeing a node touches no item.
                unsafe { guard.defer_unchecked(move || drop(Box::from_raw(sentinel))) };
                // SAFETY: our exchange made `first` the sentinel, and the guard keeps it alive.
                return Some(unsafe { (*first).take() });
            }
            backoff.spin();
        }
    }

    /// Counts the items, in linear time.
    ///
    /// The count is exact while nobody pushes or pops, and otherwise within a few calls of a
    /// length that the queue had.
    pub fn len(&self) -> usize {
        let _guard = epoch::pin();
        // The head comes first, so the tail is not behind it.
        let (head, tail) = (|| self.head.load(SeqCst), || self.tail.load(SeqCst));
        let (sentinel, last) = len::ends(head, tail, |earlier, later| earlier == later);
        // SAFETY: each node was at or after the head when we had pinned, so it had not been retired.
        let next =
            |&node: &*mut Node<T>| (node != last).then(|| unsafe { (*node).next.load(SeqCst) });
        iter::successors(Some(sentinel), next).count() - 1
    }

    /// Returns `true` if there are no items.
    pub fn is_empty(&self) -> bool {
        let _guard = epoch::pin();
        // SAFETY: the node is the head after we pinned, so it has not been retired.
        unsafe { (*self.head.load(SeqCst)).next.load(SeqCst).is_null() }
    }

    /// Moves the tail from `last` to its successor. Failure means that another thread did.
    fn swing_tail(&self, last: *mut Node<T>, next: *mut Node<T>) {
        let _ = self.tail.compare_exchange(last, next, SeqCst, SeqCst);
    }
}

impl<T> Drop for LockFreeQueue<T> {
    fn drop(&mut self) {
        // SAFETY: nobody else can reach the list any more.
        unsafe { Node::free_list(self.head.load(Relaxed)) }
    }
}

/// Owns a [`LockFreeQueue`] and yields its items as `pop` would.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<T>(LockFreeQueue<T>);

impl_pool! { impl<T> LockFreeQueue<T> where []: Standard, IntoIterator(IntoIter) }
