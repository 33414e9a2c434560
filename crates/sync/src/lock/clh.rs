//! The CLH queue lock (Craig, 1993; Magnusson, Landin and Hagersten, 1994): each waiter watches
//! the node of the thread ahead. Waiters may leave the queue, as in Scott (2002).
//!
//! | `wait` | `link` | The node's thread                            |
//! |--------|--------|----------------------------------------------|
//! | set    |        | holds the lock or is waiting for it          |
//! | clear  | null   | has released the lock                        |
//! | clear  | a node | gave up while it was waiting for that node   |
//!
//! Invariant: one pointer leads to each node, from the tail or from the thread or node behind it.
//! Whoever follows that pointer and finds `wait` clear frees the node.

use std::ptr::{self, NonNull};

use super::Lock;
use super::node::Node;
use super::raw::{Algorithm, Patience, starts_as};
use crate::Backoff;
use natpar_primitives::internal::switch::AtomicPtr;
use natpar_primitives::internal::switch::Ordering::{AcqRel, Acquire, Relaxed, Release};

/// A first-come, first-served spin lock of one word, in which each waiter watches the one ahead.
/// Blocking.
///
/// A timed acquire keeps its place in line like any other, and steps out when its time is up. The
/// methods are those of [`Lock`], but an attempt can fail on a free lock while another thread's
/// failed attempt is still stepping out.
///
/// ```
/// use std::time::Duration;
///
/// let printer = natpar_sync::ClhLock::new("idle");
/// let busy = printer.lock();
/// assert!(printer.try_lock_for(Duration::from_millis(1)).is_none());
/// drop(busy);
/// assert_eq!(*printer.try_lock().unwrap(), "idle");
/// ```
pub type ClhLock<T> = Lock<RawClhLock, T>;

/// The algorithm of [`ClhLock`].
#[derive(Debug)]
pub struct RawClhLock {
    tail: AtomicPtr<Node>,
}

impl RawClhLock {
    /// Takes `node` out of line, so that whoever is behind it waits for `ahead` instead.
    ///
    /// # Safety
    ///
    /// `node` is this thread's, is in this queue just behind `ahead`, and is not used again.
    #[inline]
    unsafe fn leave(&self, node: NonNull<Node>, ahead: *mut Node) {
        // Release: publishes the critical section, or `ahead`, to the swap in `acquire_within`.
        // Acquire: pairs with this exchange in a thread that watched our node and then left.
        if self.tail.compare_exchange(node.as_ptr(), ahead, AcqRel, Relaxed).is_ok() {
            // SAFETY: the tail was the one pointer to it.
            return unsafe { Node::free(node) };
        }
        // SAFETY: nobody frees a node before its `wait` is clear, which is our last use of it.
        let Node { wait, link } = unsafe { node.as_ref() };
        link.store(ahead, Relaxed);
        // Release: publishes `link` and the critical section to the load in `skip_departed`.
        wait.store(false, Release);
    }
}

/// Frees the nodes from `ahead` on whose threads have gone, and returns the first that is in use.
///
/// # Safety
///
/// `ahead` is null or the one pointer to its node, and the result takes its place.
#[inline]
unsafe fn skip_departed(mut ahead: *mut Node) -> *mut Node {
    while let Some(node) = NonNull::new(ahead) {
        // SAFETY: only the owner of the one pointer frees a node, and that is us.
        let Node { wait, link } = unsafe { node.as_ref() };
        // Acquire: pairs with the store in `leave`.
        if wait.load(Acquire) {
            break;
        }
        ahead = link.load(Relaxed);
        // SAFETY: its thread has made its last use of it, and so have we.
        unsafe { Node::free(node) };
    }
    ahead
}

// SAFETY: the swap puts threads in one order, and each gets a token only when all ahead have left.
unsafe impl Algorithm for RawClhLock {
    type Token = NonNull<Node>;

    starts_as!(Self { tail: AtomicPtr::new(ptr::null_mut()) });

    #[inline]
    fn acquire(&self) -> NonNull<Node> {
        self.acquire_within(Patience::Endless).expect("an endless wait is never given up")
    }

    /// Joins the line for one look, because the tail may be the node of a thread that has gone.
    #[inline]
    fn try_acquire(&self) -> Option<NonNull<Node>> {
        self.acquire_within(Patience::None)
    }

    #[inline]
    fn acquire_within(&self, patience: Patience) -> Option<NonNull<Node>> {
        let node = Node::allocate();
        // Release: publishes our node to the next swap. Acquire: pairs with the last, or `leave`.
        let mut ahead = self.tail.swap(node.as_ptr(), AcqRel);
        let mut backoff = Backoff::new();
        loop {
            // SAFETY: the swap moved the one pointer from the tail to us.
            ahead = unsafe { skip_departed(ahead) };
            if ahead.is_null() {
                return Some(node);
            }
            if patience.is_spent() {
                // SAFETY: the node is ours, and nothing is left between it and `ahead`.
                unsafe { self.leave(node, ahead) };
                return None;
            }
            backoff.snooze();
        }
    }

    #[inline]
    unsafe fn release(&self, node: NonNull<Node>) {
        // SAFETY: the token is the holder's node, and nothing is ahead of the holder.
        unsafe { self.leave(node, ptr::null_mut()) }
    }
}

impl Drop for RawClhLock {
    fn drop(&mut self) {
        // SAFETY: the tail is the one pointer to its node, and is not read again.
        if let Some(forgotten) = NonNull::new(unsafe { skip_departed(self.tail.load(Relaxed)) }) {
            // SAFETY: nothing borrows the lock, so this node's guard was forgotten.
            unsafe { Node::free(forgotten) };
        }
    }
}
