//! A sorted set that searches without locks, locks what it found, and then checks it.
//!
//! Invariant: a node leaves the list, and its link changes, only under that node's lock. So a locked
//! node that can be reached from the head stays in the list.

use natpar_core::Comparable;
use natpar_primitives::internal::switch::const_fn;
use natpar_reclaim::internal::Guard;
use natpar_table::internal::counter::Counter;

use crate::common::walked_without_locks;
use crate::window::{LockedChain, Locks, Window};

/// A sorted set whose calls lock only two nodes, at the price of walking the list twice.
///
/// | Operation  | Progress | Takes effect when       |
/// |------------|----------|-------------------------|
/// | `insert`   | blocking | the new node is linked  |
/// | `remove`   | blocking | the node is unlinked    |
/// | `contains` | blocking | its validation succeeds |
///
/// ```
/// let list = natpar_list::OptimisticList::from([2, 3]);
/// std::thread::scope(|scope| {
///     scope.spawn(|| list.insert(1));
///     scope.spawn(|| list.remove(&3));
/// });
/// assert!(list.into_iter().eq([1, 2]));
/// ```
pub struct OptimisticList<T> {
    chain: LockedChain<T>,
    len: Counter,
}

impl<T: Ord + Send + 'static> OptimisticList<T> {
    const_fn! {
        /// Creates an empty list.
        #[must_use]
        pub const fn new() -> Self {
            Self { chain: LockedChain::new(), len: Counter::new() }
        }
    }

    /// Adds `item` and returns `true` if it was absent. Otherwise the list keeps the item it has.
    pub fn insert(&self, item: T) -> bool {
        self.chain.collector.write(|guard| {
            let (window, _locks) = self.locate(&item, &guard);
            if window.matched().is_some() {
                return false;
            }
            window.pred.store(window.new_node(item));
            self.len.add(1);
            true
        })
    }

    /// Removes `item`, given in any borrowed form, and returns `true` if it was present.
    pub fn remove<Q: Comparable<T> + ?Sized>(&self, item: &Q) -> bool {
        self.chain.collector.write(|guard| self.unlink(self.locate(item, &guard), &guard))
    }

    /// Removes the node that a locked window has matched, if any.
    fn unlink(&self, (window, locks): (Window<'_, T>, Locks<'_>), guard: &Guard<'_>) -> bool {
        let Some(victim) = window.matched() else { return false };
        let next = victim.load();
        window.pred.store(next);
        // Only iterators, which do not validate, heed this mark.
        victim.store(next.with_mark(true));
        self.len.add(-1);
        drop(locks);
        // SAFETY: we unlinked it under both locks, so no new walk reaches it and only we retire it.
        unsafe { guard.retire(window.curr.ptr()) };
        true
    }

    /// Returns `true` if `item`, given in any borrowed form, is present.
    pub fn contains<Q: Comparable<T> + ?Sized>(&self, item: &Q) -> bool {
        let guard = self.chain.collector.pin();
        let (window, _locks) = self.locate(item, &guard);
        window.matched().is_some()
    }

    /// Searches and locks, again and again, until the two nodes are still neighbours in the list.
    fn locate<'g, Q>(&'g self, item: &Q, guard: &'g Guard<'g>) -> (Window<'g, T>, Locks<'g>)
    where
        Q: Comparable<T> + ?Sized,
    {
        loop {
            let window = self.chain.search(item, guard);
            let locks = window.lock();
            // Validation: `pred` can still be reached, and still leads to `curr`.
            if self.chain.reaches(window.pred, guard) && window.pred.load() == window.curr {
                return (window, locks);
            }
        }
    }
}

walked_without_locks!(OptimisticList);
