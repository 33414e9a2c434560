//! The iterators that the lists share.

use std::fmt;
use std::iter::FusedIterator;

use natpar_reclaim::Ref;
use natpar_reclaim::internal::Guard;

use crate::chain::{Handles, Link};
use crate::window::{Lockable, LockedChain};

/// The items of a shared list, in ascending order.
///
/// It sees once each item that is present throughout, and may or may not see the others. It blocks
/// nobody, but like a [`Ref`] it puts off the dropping of removed items while it lives.
///
/// ```
/// let list = natpar_list::LazyList::from([3, 1, 2]);
/// for item in &list {
///     list.remove(&*item);
/// }
/// assert!(list.is_empty());
/// ```
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct Iter<'a, T>(Nodes<'a, T>);

enum Nodes<'a, T> {
    Plain(Handles<'a, T>),
    Locked(Handles<'a, Lockable<T>>),
}

impl<'a, T> Iter<'a, T> {
    pub(crate) fn plain(head: &'a Link<T>, guard: Guard<'a>) -> Self {
        Self(Nodes::Plain(Handles::new(head, guard)))
    }

    pub(crate) fn locked(chain: &'a LockedChain<T>) -> Self {
        Self(Nodes::Locked(Handles::new(chain.head(), chain.collector.pin())))
    }
}

impl<'a, T> Iterator for Iter<'a, T> {
    type Item = Ref<'a, T>;

    #[inline]
    fn next(&mut self) -> Option<Ref<'a, T>> {
        match &mut self.0 {
            Nodes::Plain(nodes) => nodes.next(|item| (item, item)),
            Nodes::Locked(nodes) => nodes.next(|node| (&node.value, &node.value)),
        }
    }
}

impl<T> FusedIterator for Iter<'_, T> {}

impl<T> fmt::Debug for Iter<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}

/// The items that a list held, by value and in ascending order.
///
/// ```
/// let list = natpar_list::LockFreeList::from([3, 1, 2]);
/// assert!(list.into_iter().rev().eq([3, 2, 1]));
/// ```
#[derive(Clone, Debug)]
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<T>(std::vec::IntoIter<T>);

impl<T> IntoIter<T> {
    pub(crate) fn new(items: impl Iterator<Item = T>) -> Self {
        Self(Vec::from_iter(items).into_iter())
    }
}

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<T> DoubleEndedIterator for IntoIter<T> {
    fn next_back(&mut self) -> Option<T> {
        self.0.next_back()
    }
}

impl<T> ExactSizeIterator for IntoIter<T> {}

impl<T> FusedIterator for IntoIter<T> {}
