//! A sorted set whose threads lock their way along it, hand over hand (Bayer and Schkolnick, 1977).
//!
//! Each link has a lock, which guards the link and the item that it leads to. A thread takes the
//! next lock before it lets go of the last, so threads follow each other and never overtake. Every
//! call takes effect while it holds the link to its item's place.
//!
//! Invariant: a thread that is using a node holds the link to it, or the node's own link. A remover
//! takes both, so it has the node to itself and can free it at once.

use std::iter;
use std::ptr::NonNull;

use natpar_core::Comparable;
use natpar_core::internal::{drop_each, impl_list};
use natpar_primitives::internal::switch::{Mutex, MutexGuard, const_fn};
use natpar_table::internal::counter::Counter;
use natpar_table::internal::reentry::Inside;

use crate::IntoIter;
use crate::common::counted;

/// Owns its node, but is no `Box`: it is moved while other threads are inside that node's lock.
type Link<T> = Option<NonNull<Node<T>>>;

struct Node<T> {
    item: T,
    next: Mutex<Link<T>>,
}

/// A sorted set with a lock for each link, so that threads work on different parts of it at once.
///
/// | Operation                      | Progress | Takes effect                       |
/// |--------------------------------|----------|------------------------------------|
/// | `insert`, `remove`, `contains` | blocking | under the lock of the item's place |
///
/// Every other call but [`len`](Self::len) and [`is_empty`](Self::is_empty) takes locks too. A slow
/// thread holds up all who need to get past it.
///
/// # Panics
///
/// Closures and the items' `Ord` run under a lock. If one of them makes a blocking call on the
/// same list, that call panics instead of hanging.
///
/// # Examples
///
/// ```
/// let list = natpar_list::FineList::from([10, 20, 30]);
/// std::thread::scope(|scope| {
///     scope.spawn(|| list.remove(&10));
///     scope.spawn(|| list.insert(25));
/// });
/// assert!(list.into_iter().eq([20, 25, 30]));
/// ```
pub struct FineList<T> {
    head: Mutex<Link<T>>,
    len: Counter,
}

// SAFETY: sending the list sends its items.
unsafe impl<T: Send> Send for FineList<T> {}
// SAFETY: as in a mutex, only one thread at a time can see an item.
unsafe impl<T: Send> Sync for FineList<T> {}

impl<T: Ord> FineList<T> {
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
        let (mut hand, false) = self.search(&item) else { return false };
        hand.link(item);
        self.len.add(1);
        true
    }

    /// Removes `item`, given in any borrowed form, and returns `true` if it was present.
    pub fn remove<Q: Comparable<T> + ?Sized>(&self, item: &Q) -> bool {
        // Declared first to drop last, so that its destructor may use the list.
        let _removed;
        let _inside = Inside::enter(self);
        let (mut hand, true) = self.search(item) else { return false };
        _removed = hand.unlink();
        self.len.add(-1);
        true
    }

    /// Returns `true` if `item`, given in any borrowed form, is present.
    pub fn contains<Q: Comparable<T> + ?Sized>(&self, item: &Q) -> bool {
        let _inside = Inside::enter(self);
        self.search(item).1
    }

    counted!();

    /// Calls `f` on the items in ascending order, each under the lock of the link to it.
    pub fn for_each(&self, mut f: impl FnMut(&T)) {
        self.retain(|item| {
            f(item);
            true
        });
    }

    /// Removes the items for which `keep` returns `false`. `keep` runs as in
    /// [`for_each`](Self::for_each).
    pub fn retain(&self, mut keep: impl FnMut(&T) -> bool) {
        let mut removed = Vec::new();
        let _inside = Inside::enter(self);
        let mut hand = Hand(self.head.lock());
        while let Some(item) = hand.item() {
            if keep(item) {
                hand.advance();
            } else {
                removed.extend(hand.unlink());
                self.len.add(-1);
            }
        }
    }

    /// Holds the link to the first node that is not below `target`, and says if that node equals it.
    fn search<Q: Comparable<T> + ?Sized>(&self, target: &Q) -> (Hand<'_, T>, bool) {
        let mut hand = Hand(self.head.lock());
        while let Some(item) = hand.item() {
            let order = target.compare(item);
            if order.is_le() {
                return (hand, order.is_eq());
            }
            hand.advance();
        }
        (hand, false)
    }
}

/// A thread's hold on one link.
struct Hand<'a, T>(MutexGuard<'a, Link<T>>);

impl<T> Hand<'_, T> {
    /// The item that the link leads to.
    fn item(&self) -> Option<&T> {
        // SAFETY: we hold the link to the node, so nobody else can free it or see its item.
        self.0.map(|node| unsafe { &(*node.as_ptr()).item })
    }

    /// Takes the next link, and only then lets go of this one.
    fn advance(&mut self) {
        if let Some(node) = *self.0 {
            // SAFETY: the node cannot be freed while we hold the link to it, nor afterwards while
            // we hold its own.
            self.0 = unsafe { &(*node.as_ptr()).next }.lock();
        }
    }

    /// Puts a new node behind the link.
    fn link(&mut self, item: T) {
        let node = Box::new(Node { item, next: Mutex::new(*self.0) });
        *self.0 = Some(NonNull::from(Box::leak(node)));
    }

    /// Takes out the node that the link leads to, if any.
    fn unlink(&mut self) -> Option<T> {
        let node = (*self.0)?.as_ptr();
        // Taking the node's own lock waits for a thread ahead of us, which may be changing it.
        // SAFETY: we hold the link to the node, so it is alive.
        *self.0 = *unsafe { &(*node).next }.lock();
        // SAFETY: `link` boxed it. Threads ahead have left it, and those behind cannot reach it.
        Some(unsafe { Box::from_raw(node) }.item)
    }
}

impl<T> FineList<T> {
    fn take_all(&mut self) -> impl Iterator<Item = T> {
        let mut hand = Hand(self.head.lock());
        iter::from_fn(move || hand.unlink())
    }
}

impl<T> IntoIterator for FineList<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(mut self) -> IntoIter<T> {
        IntoIter::new(self.take_all())
    }
}

impl<T> Drop for FineList<T> {
    fn drop(&mut self) {
        let mut items = self.take_all();
        drop_each(|| items.next());
    }
}

impl_list! { impl<T> FineList<T> where [T: Ord]: Standard, Serde }
