//! A sorted set under one lock.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::Duration;
use std::{iter, mem};

use natpar_core::Comparable;
use natpar_core::internal::{drop_each, impl_list};
use natpar_primitives::internal::switch::{Mutex, const_fn};
use natpar_table::internal::counter::Counter;
use natpar_table::internal::reentry::Inside;

use crate::IntoIter;

type Link<T> = Option<Box<Node<T>>>;

struct Node<T> {
    item: T,
    next: Link<T>,
}

/// A sorted set that lets in one thread at a time.
///
/// This is coarse-grained synchronization, the first list of Herlihy and Shavit's *The Art of
/// Multiprocessor Programming*: a sequential linked list behind one lock. A removed item drops
/// after the lock is released, so its destructor may use the list.
///
/// Invariant: whenever the lock is free, the nodes are in strictly ascending order.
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

// A panic in the user's code releases the locks and leaves the list whole.
impl<T> UnwindSafe for CoarseList<T> {}
impl<T> RefUnwindSafe for CoarseList<T> {}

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
        let Window { pred, found } = find(&mut head, &item);
        if found {
            return false;
        }
        *pred = Some(Box::new(Node { item, next: pred.take() }));
        self.len.add(1);
        true
    }

    /// Removes `item`, given in any borrowed form, and returns `true` if it was present.
    pub fn remove<Q: Comparable<T> + ?Sized>(&self, item: &Q) -> bool {
        // Declared first to drop last, so that its destructor may use the list.
        let _removed;
        let _inside = Inside::enter(self);
        let mut head = self.head.lock();
        let Window { pred, found } = find(&mut head, item);
        if !found {
            return false;
        }
        _removed = unlink(pred);
        self.len.add(-1);
        true
    }

    /// Returns `true` if `item`, given in any borrowed form, is present.
    pub fn contains<Q: Comparable<T> + ?Sized>(&self, item: &Q) -> bool {
        let _inside = Inside::enter(self);
        find(&mut self.head.lock(), item).found
    }

    /// Returns the number of items: exact while nobody writes, otherwise an estimate. It takes no
    /// lock and does not walk the list.
    pub fn len(&self) -> usize {
        self.len.get()
    }

    /// Returns `true` if there are no items, with the precision of [`len`](Self::len).
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Removes every item, as a [`retain`](Self::retain) that keeps none.
    pub fn clear(&self) {
        self.retain(|_| false);
    }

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
        let mut pred = &mut *head;
        while let Some(curr) = pred {
            if keep(&curr.item) {
                pred = advance(pred);
            } else {
                removed.extend(unlink(pred));
                self.len.add(-1);
            }
        }
    }

    /// The look-up of `==`, which gives up if it has waited `timeout` for a lock.
    fn contains_within(&self, item: &T, timeout: Duration) -> Option<bool> {
        let _inside = Inside::enter(self);
        Some(find(&mut *self.head.try_lock_for(timeout)?, item).found)
    }
}

/// Where an item belongs: between the nodes `pred` and `curr`, with `pred < item <= curr`.
struct Window<'a, T> {
    /// The link of `pred`, or the head. It owns `curr`.
    pred: &'a mut Link<T>,
    /// Whether `curr` equals the item.
    found: bool,
}

/// Walks from `pred` to the window of `item`.
fn find<'a, T, Q: Comparable<T> + ?Sized>(mut pred: &'a mut Link<T>, item: &Q) -> Window<'a, T> {
    while let Some(curr) = pred {
        let order = item.compare(&curr.item);
        if order.is_le() {
            return Window { pred, found: order.is_eq() };
        }
        pred = advance(pred);
    }
    Window { pred, found: false }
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

impl_list! { impl<T> CoarseList<T> where [T: Ord]: StandardLocking, Serde }
