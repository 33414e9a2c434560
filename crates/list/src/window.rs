//! What the optimistic and lazy lists share: nodes with a lock each, and a search that takes none.
//!
//! A node's lock guards its link against other writers. Locks are taken in list order, and none of
//! the user's code runs under them.

use std::cmp::Ordering;
use std::ptr;

use natpar_core::Comparable;
use natpar_primitives::internal::switch::{Mutex, MutexGuard, const_fn};
use natpar_reclaim::internal::{Collector, Guard};

use crate::chain::{Head, Link, Next, Node, Ptr, Route};

/// An item beside the lock of its node.
pub(crate) struct Lockable<T> {
    pub(crate) value: T,
    lock: Mutex<()>,
}

/// A chain whose head has a lock too, so that no value is needed to stand for the smallest.
pub(crate) struct LockedChain<T> {
    head: Head<Lockable<T>>,
    lock: Mutex<()>,
    pub(crate) collector: Collector,
}

/// The locks of a window's two nodes.
pub(crate) type Locks<'g> = (MutexGuard<'g, ()>, Option<MutexGuard<'g, ()>>);

/// Two nodes that were neighbours when a search passed: `pred < target <= curr`.
pub(crate) struct Window<'g, T> {
    /// The link of the last node before the target, or the head.
    pub(crate) pred: &'g Link<Lockable<T>>,
    pred_lock: &'g Mutex<()>,
    /// What `pred` held, without its mark.
    pub(crate) curr: Ptr<Lockable<T>>,
    /// The node at `curr`, unless that is the end.
    curr_node: Option<&'g Node<Lockable<T>>>,
    is_match: bool,
}

impl<T> LockedChain<T> {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self { head: Head::new(), lock: Mutex::new(()), collector: Collector::new() }
        }
    }

    pub(crate) fn head(&self) -> &Link<Lockable<T>> {
        &self.head
    }

    /// Walks to `target`, through removed nodes too, without a lock and without turning back.
    #[inline]
    pub(crate) fn find<'g, Q>(&'g self, target: &Q, guard: &'g Guard<'g>) -> Window<'g, T>
    where
        Q: Comparable<T> + ?Sized,
    {
        let (mut pred, mut pred_lock) = (self.head(), &self.lock);
        loop {
            let (curr, curr_node) = follow(pred, guard);
            match curr_node.map(|node| (node, target.compare(&node.item.value))) {
                Some((node, Ordering::Greater)) => {
                    (pred, pred_lock) = (&node.next, &node.item.lock)
                }
                last => {
                    let is_match = matches!(last, Some((_, Ordering::Equal)));
                    return Window { pred, pred_lock, curr, curr_node, is_match };
                }
            }
        }
    }

    /// Whether a walk from the head comes to `link`.
    pub(crate) fn reaches(&self, link: &Link<Lockable<T>>, guard: &Guard<'_>) -> bool {
        let mut at = self.head();
        while !ptr::eq(at, link) {
            let (_, Some(node)) = follow(at, guard) else { return false };
            at = &node.next;
        }
        true
    }

    pub(crate) fn items<'g>(&'g self, guard: &'g Guard<'g>) -> impl Iterator<Item = &'g T> {
        self.head().walk(guard).map(|node| &node.value)
    }

    pub(crate) fn into_items(self) -> impl Iterator<Item = T> {
        self.head.into_items().map(|node| node.value)
    }
}

/// Reads a link: its value without the mark, and the node that it leads to.
#[inline]
fn follow<'g, T>(link: &'g Link<T>, _guard: &'g Guard<'g>) -> (Ptr<T>, Option<&'g Node<T>>) {
    let value = link.load().with_mark(false);
    // SAFETY: we reached it under the guard.
    match unsafe { Next::of(value) } {
        Next::Node(node) => (value, Some(node)),
        Next::Stop(_) | Next::End => (value, None),
    }
}

impl<'g, T> Window<'g, T> {
    /// The link of `curr`, if its item equals the target.
    pub(crate) fn matched(&self) -> Option<&'g Link<Lockable<T>>> {
        self.curr_node.filter(|_| self.is_match).map(|node| &node.next)
    }

    /// Whether `item` is the very one at `curr`, and not just equal to it.
    pub(crate) fn is_at(&self, item: &T) -> bool {
        self.curr_node.is_some_and(|node| ptr::eq(&node.item.value, item))
    }

    /// Locks `pred` and then `curr`. They may no longer be neighbours, or in the list.
    pub(crate) fn lock(&self) -> Locks<'g> {
        (self.pred_lock.lock(), self.curr_node.map(|node| node.item.lock.lock()))
    }

    /// A node for `value` that leads to `curr`, and that nothing leads to yet.
    pub(crate) fn new_node(&self, value: T) -> Ptr<Lockable<T>> {
        Node::allocate(Lockable { value, lock: Mutex::new(()) }, self.curr)
    }
}
