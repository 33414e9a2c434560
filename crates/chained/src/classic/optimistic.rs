//! Striped locks for writers, and a search that first tries without any.
//!
//! A hit is always right: a search reaches only nodes that were in the set at some time during the
//! call. A miss can be wrong, because a resize may have carried the search off into another bucket.
//! So a miss that overlapped a resize is repeated under the lock.

use std::hash::{BuildHasher, Hash};

use natpar_core::Equivalent;
use natpar_reclaim::internal::Collector;
use natpar_table::internal::reentry::Inside;
use natpar_table::internal::stripes::Stripes;

use super::base::{BaseSet, Locking};
use super::declare::declare_set;

declare_set! {
    /// A [`StripedSet`](crate::StripedSet) whose `contains` takes no lock, except to repeat a miss
    /// that overlapped a resize. The other calls are blocking.
    ///
    /// A removed item drops once no search can be reading it; see [`reclaim`](crate::reclaim).
    ///
    /// # Examples
    ///
    /// ```
    /// let primes = natpar_chained::OptimisticSet::new();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| primes.insert(17));
    ///     scope.spawn(|| primes.insert(19));
    /// });
    /// assert!(primes.contains(&17) && primes.remove(&19));
    /// ```
    OptimisticSet, Optimistic, [+ Send + 'static], "blocks only on a miss that met a resize"
}

#[derive(Default)]
struct Optimistic(Stripes, Collector);

// SAFETY: the locks are plain stripes. `contains` reads under a guard of the collector.
unsafe impl<T: Send + 'static> Locking<T> for Optimistic {
    fn acquire(&self, hash: u64) -> impl Sized {
        self.0.lock(hash as usize)
    }

    fn acquire_all(&self, still_needed: impl FnOnce() -> bool) -> Option<impl Sized> {
        self.0.lock_for_resize(still_needed)
    }

    fn contains<S, Q>(set: &BaseSet<T, S, Self>, item: &Q) -> bool
    where
        S: BuildHasher,
        Q: Hash + Equivalent<T> + ?Sized,
    {
        let _guard = set.locks.1.pin();
        let _inside = Inside::enter(set);
        let hash = set.hash(item);

        let version = set.version();
        // SAFETY: we hold a guard.
        if unsafe { set.table() }.bucket(hash).find(hash, item).is_some() {
            return true;
        }
        let undisturbed = version % 2 == 0 && set.version() == version;
        !undisturbed && set.contains_under_lock(hash, item)
    }

    fn collector(&self) -> Option<&Collector> {
        Some(&self.1)
    }
}
