//! The iterators of a [`LockFreeSkipList`].

use std::convert::identity;
use std::marker::PhantomData;
use std::sync::atomic::Ordering::SeqCst;
use std::vec;

use natpar_core::internal::impl_iterator;
use natpar_reclaim::Ref;
use natpar_reclaim::internal::{Guard, new_ref};
use natpar_sync::MarkedPtr;

use super::LockFreeSkipList;
use super::node::Node;

/// The unmarked nodes of the bottom level.
pub(super) struct Walk<'l, T> {
    curr: MarkedPtr<Node<T>>,
    guard: Guard<'l>,
    list: PhantomData<&'l LockFreeSkipList<T>>,
}

impl<'l, T> Walk<'l, T> {
    pub fn new(list: &'l LockFreeSkipList<T>) -> Self {
        let guard = list.collector.pin();
        Self { curr: list.head[0].load(SeqCst), guard, list: PhantomData }
    }

    pub fn next_node(&mut self) -> Option<(&Node<T>, &Guard<'l>)> {
        loop {
            // SAFETY: we came along the bottom level from the head, under the guard.
            let node = unsafe { Node::of(self.curr, &self.guard) }?;
            self.curr = node.next[0].load(SeqCst);
            if !self.curr.is_marked() {
                return Some((node, &self.guard));
            }
        }
    }
}

impl<'l, T> Iterator for Walk<'l, T> {
    type Item = Ref<'l, T>;

    fn next(&mut self) -> Option<Ref<'l, T>> {
        let (node, guard) = self.next_node()?;
        // SAFETY: the list keeps a node while it is linked, and the pin from then on.
        Some(unsafe { new_ref(guard.share_pin(), &node.item, &node.item) })
    }
}

/// The items of a [`LockFreeSkipList`], in ascending order.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Iter<'l, T>(Walk<'l, T>);

impl_iterator!(Iter['l, T] where [] => Ref<'l, T>, identity);

impl<'l, T> IntoIterator for &'l LockFreeSkipList<T> {
    type Item = Ref<'l, T>;
    type IntoIter = Iter<'l, T>;

    fn into_iter(self) -> Iter<'l, T> {
        Iter(Walk::new(self))
    }
}

/// The items of a [`LockFreeSkipList`] that has been consumed, in ascending order.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<T>(vec::IntoIter<Box<Node<T>>>);

impl_iterator!(double_ended IntoIter[T] where [] => T, |node| node.item);

impl<T> ExactSizeIterator for IntoIter<T> {}

impl<T> IntoIterator for LockFreeSkipList<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(mut self) -> IntoIter<T> {
        let mut nodes = self.take_nodes();
        nodes.retain(|node| !node.next[0].load(SeqCst).is_marked());
        IntoIter(nodes.into_iter())
    }
}
