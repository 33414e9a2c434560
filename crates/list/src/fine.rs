//! A sorted set whose threads lock their way along it, hand over hand.

use std::iter;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;
use std::time::Duration;

use natpar_core::Comparable;
use natpar_core::internal::{drop_each, impl_list};
use natpar_primitives::internal::switch::{Mutex, MutexGuard, const_fn};
use natpar_table::internal::counter::Counter;
use natpar_table::internal::reentry::Inside;

use crate::IntoIter;

/// Owns its node, but is no `Box`: it is moved while other threads are inside that node's lock.
type Link<T> = Option<NonNull<Node<T>>>;

struct Node<T> {
    item: T,
    next: Mutex<Link<T>>,
}

/// A sorted set with a lock for each link, so that threads work on different parts of it at once.
///
/// This is fine-grained synchronization by lock coupling (Bayer and Schkolnick, 1977). Each link has
/// a lock, which guards the link and the item that it leads to. A thread acquires the next lock
/// before it releases the last, hand over hand, so threads follow each other and never overtake.
///
/// Invariant: a thread that is using a node holds the link to it, or the node's own link. A remover
/// takes both, so it has the node to itself and can free it at once.
///
/// | Operation                      | Progress | Takes effect                   |
/// |--------------------------------|----------|--------------------------------|
/// | `insert`, `remove`, `contains` | blocking | under the lock of its window   |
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

// A panic in the user's code releases the locks and leaves the list whole.
impl<T> UnwindSafe for FineList<T> {}
impl<T> RefUnwindSafe for FineList<T> {}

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
        let (mut window, found) = self.find(&item);
        if found {
            return false;
        }
        window.link(item);
        self.len.add(1);
        true
    }

    /// Removes `item`, given in any borrowed form, and returns `true` if it was present.
    pub fn remove<Q: Comparable<T> + ?Sized>(&self, item: &Q) -> bool {
        // Declared first to drop last, so that its destructor may use the list.
        let _removed;
        let _inside = Inside::enter(self);
        let (mut window, found) = self.find(item);
        if !found {
            return false;
        }
        _removed = window.unlink();
        self.len.add(-1);
        true
    }

    /// Returns `true` if `item`, given in any borrowed form, is present.
    pub fn contains<Q: Comparable<T> + ?Sized>(&self, item: &Q) -> bool {
        let _inside = Inside::enter(self);
        let (_window, found) = self.find(item);
        found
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
        let mut window = Window { pred: self.head.lock() };
        while let Some(curr) = window.curr() {
            if keep(curr) {
                window.advance();
            } else {
                removed.extend(window.unlink());
                self.len.add(-1);
            }
        }
    }

    /// Locks its way to the window of `item`, and says whether `curr` equals `item`.
    fn find<Q: Comparable<T> + ?Sized>(&self, item: &Q) -> (Window<'_, T>, bool) {
        let mut window = Window { pred: self.head.lock() };
        while let Some(curr) = window.curr() {
            let order = item.compare(curr);
            if order.is_le() {
                return (window, order.is_eq());
            }
            window.advance();
        }
        (window, false)
    }

    /// The look-up of `==`, which gives up if it has waited `timeout` for a lock.
    fn contains_within(&self, item: &T, timeout: Duration) -> Option<bool> {
        let _inside = Inside::enter(self);
        let mut window = Window { pred: self.head.try_lock_for(timeout)? };
        while window.curr().is_some_and(|curr| curr.cmp(item).is_lt()) {
            window.advance_with(|link| link.try_lock_for(timeout))?;
        }
        Some(window.curr().is_some_and(|curr| curr.cmp(item).is_eq()))
    }
}

/// A position between two neighbouring nodes, `pred` and `curr`.
struct Window<'a, T> {
    /// The locked link of `pred`, or the head. It leads to `curr`.
    pred: MutexGuard<'a, Link<T>>,
}

impl<T> Window<'_, T> {
    /// The item of `curr`, or `None` at the end of the list.
    fn curr(&self) -> Option<&T> {
        // SAFETY: we hold the link to the node, so nobody else can free it or see its item.
        self.pred.map(|curr| unsafe { &(*curr.as_ptr()).item })
    }

    /// Acquires the link of `curr`, and only then releases that of `pred`.
    fn advance(&mut self) {
        self.advance_with(|link| Some(link.lock()));
    }

    /// Advances as `advance` does, unless `acquire` gives up on the next lock.
    fn advance_with(
        &mut self,
        acquire: impl for<'l> FnOnce(&'l Mutex<Link<T>>) -> Option<MutexGuard<'l, Link<T>>>,
    ) -> Option<()> {
        if let Some(curr) = *self.pred {
            // SAFETY: the node cannot be freed while we hold the link to it, nor afterwards while
            // we hold its own.
            self.pred = acquire(unsafe { &(*curr.as_ptr()).next })?;
        }
        Some(())
    }

    /// Links a new node between `pred` and `curr`.
    fn link(&mut self, item: T) {
        let node = Box::new(Node { item, next: Mutex::new(*self.pred) });
        *self.pred = Some(NonNull::from(Box::leak(node)));
    }

    /// Unlinks `curr`, if there is one, and returns its item.
    fn unlink(&mut self) -> Option<T> {
        let curr = (*self.pred)?.as_ptr();
        // Taking the node's own lock waits for a thread ahead of us, which may be changing it.
        // SAFETY: we hold the link to the node, so it is alive.
        *self.pred = *unsafe { &(*curr).next }.lock();
        // SAFETY: `link` boxed it. Threads ahead have left it, and those behind cannot reach it.
        Some(unsafe { Box::from_raw(curr) }.item)
    }
}

impl<T> FineList<T> {
    fn take_all(&mut self) -> impl Iterator<Item = T> {
        let mut window = Window { pred: self.head.lock() };
        iter::from_fn(move || window.unlink())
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

impl_list! { impl<T> FineList<T> where [T: Ord]: StandardLocking, Serde }
