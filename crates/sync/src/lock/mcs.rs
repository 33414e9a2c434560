//! The MCS queue lock (Mellor-Crummey and Scott, 1991): each waiter watches its own node, and the
//! holder hands the lock to the next in line.
//!
//! Invariant: the tail is null exactly when nobody holds the lock or waits for it. A node's `link`
//! is the node behind it, from shortly after that one has joined.

use std::ptr::{self, NonNull};

use super::Lock;
use super::node::Node;
use super::raw::{Algorithm, starts_as};
use crate::Backoff;
use natpar_primitives::internal::switch::AtomicPtr;
use natpar_primitives::internal::switch::Ordering::{AcqRel, Acquire, Relaxed, Release};

/// A first-come, first-served spin lock of one word, in which each waiter watches its own memory.
/// Blocking.
///
/// A waiter cannot leave the queue, so a timed acquire stays outside and polls for a moment when
/// nobody is in line; [`ClhLock`](super::ClhLock) has a fair one. The methods are those of [`Lock`].
///
/// ```
/// static JOBS: natpar_sync::McsLock<Vec<u32>> = natpar_sync::McsLock::new(Vec::new());
///
/// std::thread::spawn(|| JOBS.lock().push(7)).join().unwrap();
/// assert_eq!(JOBS.lock().pop(), Some(7));
/// ```
pub type McsLock<T> = Lock<RawMcsLock, T>;

/// The algorithm of [`McsLock`].
#[derive(Debug)]
pub struct RawMcsLock {
    tail: AtomicPtr<Node>,
}

// SAFETY: the swap puts threads in one order, and each gets a token only from the one ahead.
unsafe impl Algorithm for RawMcsLock {
    type Token = NonNull<Node>;

    starts_as!(Self { tail: AtomicPtr::new(ptr::null_mut()) });

    #[inline]
    fn acquire(&self) -> NonNull<Node> {
        let node = Node::allocate();
        // Release: publishes our node to the next swap. Acquire: pairs with the last, or `release`.
        let ahead = self.tail.swap(node.as_ptr(), AcqRel);
        if !ahead.is_null() {
            // SAFETY: its thread frees that node only after it has seen this link.
            // Release: publishes our node to the load in `release`.
            unsafe { (*ahead).link.store(node.as_ptr(), Release) };
            let mut backoff = Backoff::new();
            // SAFETY: only we free our node. Acquire: pairs with the store in `release`.
            while unsafe { node.as_ref() }.wait.load(Acquire) {
                backoff.snooze();
            }
        }
        node
    }

    #[inline]
    fn try_acquire(&self) -> Option<NonNull<Node>> {
        if !self.tail.load(Relaxed).is_null() {
            return None;
        }
        let node = Node::allocate();
        // AcqRel: as for the swap in `acquire`.
        if self.tail.compare_exchange(ptr::null_mut(), node.as_ptr(), AcqRel, Relaxed).is_ok() {
            return Some(node);
        }
        // SAFETY: it was never shared.
        unsafe { Node::free(node) };
        None
    }

    #[inline]
    unsafe fn release(&self, node: NonNull<Node>) {
        // SAFETY: the token is our node. Acquire: pairs with the store of the link in `acquire`.
        let behind = || unsafe { node.as_ref() }.link.load(Acquire);
        // Release: publishes the critical section to the next thread that finds the tail null.
        let close = || self.tail.compare_exchange(node.as_ptr(), ptr::null_mut(), Release, Relaxed);

        if !behind().is_null() || close().is_err() {
            // A thread has joined, though it may not have linked itself yet.
            let mut backoff = Backoff::new();
            while behind().is_null() {
                backoff.snooze();
            }
            // SAFETY: that thread keeps its node until it has seen this store.
            // Release: publishes the critical section to its load in `acquire`.
            unsafe { (*behind()).wait.store(false, Release) };
        }
        // SAFETY: the tail has moved on, and the thread behind, if any, has written its link.
        unsafe { Node::free(node) };
    }
}

impl Drop for RawMcsLock {
    fn drop(&mut self) {
        if let Some(forgotten) = NonNull::new(self.tail.load(Relaxed)) {
            // SAFETY: nothing borrows the lock, so nobody waits and this node's guard was forgotten.
            unsafe { Node::free(forgotten) };
        }
    }
}
