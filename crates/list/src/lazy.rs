//! A sorted set whose removals mark a node before they unlink it (Heller et al., 2005).
//!
//! Invariant: every unmarked node is reachable from the head. So one look at a mark does the work
//! of the optimistic list's second walk.

use natpar_core::Comparable;
use natpar_primitives::internal::switch::const_fn;
use natpar_reclaim::internal::Guard;
use natpar_table::internal::counter::Counter;

use crate::common::walked_without_locks;
use crate::window::{LockedChain, Locks, Window};

/// A sorted set whose writers lock two nodes, and whose readers lock nothing.
///
/// | Operation  | Progress  | Takes effect when      |
/// |------------|-----------|------------------------|
/// | `insert`   | blocking  | the new node is linked |
/// | `remove`   | blocking  | the mark is set        |
/// | `contains` | wait-free | the mark is read       |
///
/// `contains` makes one pass and writes nothing. Its steps are bounded by the number of values
/// that sort before its argument.
///
/// ```
/// let banned = natpar_list::LazyList::new();
/// banned.insert("mallory".to_owned());
/// std::thread::scope(|scope| {
///     scope.spawn(|| assert!(banned.contains("mallory")));
///     scope.spawn(|| banned.insert("eve".to_owned()));
/// });
/// assert_eq!(banned.len(), 2);
/// ```
pub struct LazyList<T> {
    chain: LockedChain<T>,
    len: Counter,
}

impl<T: Ord + Send + 'static> LazyList<T> {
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
        // The mark removes the item. Unlinking only tidies up.
        victim.store(next.with_mark(true));
        window.pred.store(next);
        self.len.add(-1);
        drop(locks);
        // SAFETY: we unlinked it under both locks, so no new walk reaches it and only we retire it.
        unsafe { guard.retire(window.curr.ptr()) };
        true
    }

    /// Returns `true` if `item`, given in any borrowed form, is present.
    pub fn contains<Q: Comparable<T> + ?Sized>(&self, item: &Q) -> bool {
        let guard = self.chain.collector.pin();
        self.chain.search(item, &guard).matched().is_some_and(|link| !link.load().is_marked())
    }

    /// Searches and locks, again and again, until the two nodes are still neighbours in the list.
    fn locate<'g, Q>(&'g self, item: &Q, guard: &'g Guard<'g>) -> (Window<'g, T>, Locks<'g>)
    where
        Q: Comparable<T> + ?Sized,
    {
        loop {
            let window = self.chain.search(item, guard);
            let locks = window.lock();
            // Validation: `pred` is unmarked and still leads to `curr`. Then `curr` is unmarked
            // too, since its remover would have unlinked it before letting go of `pred`.
            let link = window.pred.load();
            if !link.is_marked() && link.ptr() == window.curr.ptr() {
                return (window, locks);
            }
        }
    }
}

walked_without_locks!(LazyList);
