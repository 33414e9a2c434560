//! A skip list's nodes, and the count that says when one can be retired.

use std::sync::atomic::Ordering::{AcqRel, SeqCst};

use natpar_primitives::internal::switch::AtomicUsize;
use natpar_reclaim::internal::Guard;
use natpar_sync::{AtomicMarkedPtr, MarkedPtr};

/// A pointer to the next node of one level. Its mark removes the node that holds the link.
///
/// Every step on a link is `SeqCst`. So calls take effect in one order, and the step that links a
/// node publishes it to each load that finds it.
pub(super) type Link<T> = AtomicMarkedPtr<Node<T>>;

pub(super) struct Node<T> {
    pub item: T,
    /// One for each of the node's levels, from the bottom up.
    pub next: Box<[Link<T>]>,
    /// The levels at which the node is linked, or may yet be.
    levels_left: AtomicUsize,
}

impl<T> Node<T> {
    pub fn new(item: T, height: usize) -> Box<Self> {
        let next = (0..height).map(|_| Link::default()).collect();
        Box::new(Self { item, next, levels_left: AtomicUsize::new(height) })
    }

    /// The node that a link pointed to.
    ///
    /// # Safety
    ///
    /// It was loaded under `guard`, on a way from the head that went down only in the head or in
    /// nodes that it had found unmarked. Such a way meets only nodes that were linked under `guard`.
    pub unsafe fn of<'g>(ptr: MarkedPtr<Self>, _guard: &'g Guard<'_>) -> Option<&'g Self> {
        // SAFETY: a node is not retired while it is linked, and after that the guard keeps it.
        unsafe { ptr.ptr().as_ref() }
    }

    /// Marks the link of one level, and returns whether this call was the one that did.
    pub fn mark(&self, level: usize) -> bool {
        let mut next = self.next[level].load(SeqCst);
        while !next.is_marked() {
            match self.next[level].attempt_mark(next.ptr(), true, SeqCst, SeqCst) {
                Ok(_) => return true,
                Err(newer) => next = newer,
            }
        }
        false
    }

    /// Counts off some levels, and returns whether they were the last.
    pub fn leave(&self, levels: usize) -> bool {
        // AcqRel: pairs with itself, so the last caller has seen the node unlinked at every level.
        self.levels_left.fetch_sub(levels, AcqRel) == levels
    }
}

impl<T: Send + 'static> Node<T> {
    /// Counts off some levels, and retires the node if they were the last.
    ///
    /// # Safety
    ///
    /// `node` was linked under `guard`. The caller has unlinked it from that many levels, or is its
    /// inserter and will never link it there.
    pub unsafe fn release(node: *mut Self, levels: usize, guard: &Guard<'_>) {
        // SAFETY: the guard keeps the node.
        if unsafe { &*node }.leave(levels) {
            // SAFETY: it is a box that no level leads to, and only one caller counts off the last.
            unsafe { guard.retire(node) };
        }
    }
}
