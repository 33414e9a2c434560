//! A sorted set under one lock.
//!
//! Every call takes effect while it holds the lock. Removed items drop after the lock is released
//! and the list is left, so that their destructors may use it.

use std::{iter, mem};

use natpar_core::Comparable;
use natpar_core::internal::{drop_each, impl_list};
use natpar_primitives::internal::switch::{Mutex, const_fn};
use natpar_table::internal::counter::Counter;
use natpar_table::internal::reentry::Inside;

use crate::IntoIter;
use crate::common::counted;

type Link<T> = Option<Box<Node<T>>>;

struct Node<T> {
    item: T,
    next: Link<T>,
}

/// A sorted set that lets in one thread at a time.
///
/// | Operation                      | Progress | Takes effect     |
/// |--------------------------------|----------|------------------|
/// | `insert`, `remove`, `contains` | blocking | under the lock   |
///
/// Every other call but [`len`](Self::len) and [`is_empty`](Self::is_empty) takes the lock too.
///
/// # Panics
///
/// Closures and the items' `Ord` run under the lock. If one of them makes a blocking call on the
/// same list, that call panics instead of hanging.
///
/// # Examples
///
/// ```
/// let list = natpar_list::CoarseList::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| list.insert('b'));
///     scope.spawn(|| list.insert('a'));
/// });
/// assert_eq!(format!("{list:?}"), "{'a', 'b'}");
/// ```
pub struct CoarseList<T> {
    head: Mutex<Link<T>>,
    len: Counter,
}

impl<T: Ord> CoarseList<T> {
    const_fn! {
        /// Creates an empty list.
        #[must_use]
        pub const fn new() -> Self {
            Self { head: Mutex::new(None), len: Counter::new() }
        }
    }

    /// Adds `item` and returns `true` if it was absent. Otherwise the list keeps the item it has.
    pub fn insert(&self, item: T) -> bool {
        let _inside = Inside::enter(self);
        let mut head = self.head.lock();
        let (link, false) = search(&mut head, &item) else { return false };
        *link = Some(Box::new(Node { item, next: link.take() }));
        self.len.add(1);
        true
    }

    /// Removes `item`, given in any borrowed form, and returns `true` if it was present.
    pub fn remove<Q: Comparable<T> + ?Sized>(&self, item: &Q) -> bool {
        let _removed;
        let _inside = Inside::enter(self);
        let mut head = self.head.lock();
        let (link, true) = search(&mut head, item) else { return false };
        _removed = unlink(link);
        self.len.add(-1);
        true
    }

    /// Returns `true` if `item`, given in any borrowed form, is present.
    pub fn contains<Q: Comparable<T> + ?Sized>(&self, item: &Q) -> bool {
        let _inside = Inside::enter(self);
        search(&mut self.head.lock(), item).1
    }

    counted!();

    /// Calls `f` on the items in ascending order, all under the lock.
    pub fn for_each(&self, mut f: impl FnMut(&T)) {
        self.retain(|item| {
            f(item);
            true
        });
    }

    /// Removes the items for which `keep` returns `false`, all under the lock.
    pub fn retain(&self, mut keep: impl FnMut(&T) -> bool) {
        let mut removed = Vec::new();
        let _inside = Inside::enter(self);
        let mut head = self.head.lock();
        let mut link = &mut *head;
        while let Some(node) = link {
            if keep(&node.item) {
                link = advance(link);
            } else {
                removed.extend(unlink(link));
                self.len.add(-1);
            }
        }
    }
}

/// The link to the first node that is not below `target`, and whether that node equals it.
fn search<'a, T, Q>(mut link: &'a mut Link<T>, target: &Q) -> (&'a mut Link<T>, bool)
where
    Q: Comparable<T> + ?Sized,
{
    while let Some(node) = link {
        let order = target.compare(&node.item);
        if order.is_le() {
            return (link, order.is_eq());
        }
        link = advance(link);
    }
    (link, false)
}

/// The link of the node that `link` leads to.
fn advance<T>(link: &mut Link<T>) -> &mut Link<T> {
    &mut link.as_mut().expect("the caller has seen a node here").next
}

/// Takes out the node that `link` leads to, if any.
fn unlink<T>(link: &mut Link<T>) -> Option<T> {
    let Node { item, next } = *link.take()?;
    *link = next;
    Some(item)
}

impl<T> CoarseList<T> {
    fn take_all(&mut self) -> impl Iterator<Item = T> {
        let mut head = mem::take(self.head.get_mut());
        iter::from_fn(move || unlink(&mut head))
    }
}

impl<T> IntoIterator for CoarseList<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(mut self) -> IntoIter<T> {
        IntoIter::new(self.take_all())
    }
}

impl<T> Drop for CoarseList<T> {
    fn drop(&mut self) {
        let mut items = self.take_all();
        drop_each(|| items.next());
    }
}

impl_list! { impl<T> CoarseList<T> where [T: Ord]: Standard, Serde }
