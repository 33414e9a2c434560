//! A fixed array of locks over a table that grows.
//!
//! With `n` locks, lock `i` guards the buckets `i`, `i + n`, `i + 2n` and so on. The table's size
//! is always a multiple of `n`, so an item keeps its lock when a resize changes its bucket. A
//! resize takes the locks in ascending order, and gives up if another thread resized first.

use natpar_primitives::internal::switch::RwLock;
use natpar_table::internal::stripes::Stripes;

use super::base::Locking;
use super::declare::declare_set;

declare_set! {
    /// A hash set with a fixed array of locks. Every call is blocking, but calls on items under
    /// different locks run in parallel.
    ///
    /// # Examples
    ///
    /// ```
    /// let primes = natpar_chained::StripedSet::new();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| primes.insert(5));
    ///     scope.spawn(|| primes.insert(7));
    /// });
    /// assert!(primes.contains(&5) && primes.remove(&7));
    /// ```
    StripedSet, Stripes, [], "blocking"
}

// SAFETY: hashes that share a bucket agree in their low bits, and so share a stripe.
unsafe impl<T> Locking<T> for Stripes {
    fn acquire(&self, hash: u64) -> impl Sized {
        self.lock(hash as usize)
    }

    fn acquire_all(&self, still_needed: impl FnOnce() -> bool) -> Option<impl Sized> {
        self.lock_for_resize(still_needed)
    }
}

declare_set! {
    /// A [`StripedSet`] with read-write locks. Every call is blocking, but look-ups run in parallel
    /// even under the same lock.
    ///
    /// # Examples
    ///
    /// ```
    /// let primes = natpar_chained::RwStripedSet::new();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| primes.insert(11));
    ///     scope.spawn(|| primes.insert(13));
    /// });
    /// assert!(primes.contains(&11) && primes.remove(&13));
    /// ```
    RwStripedSet, Stripes<RwLock<()>>, [], "blocking, but shares its lock"
}

// SAFETY: as for plain stripes. A shared lock keeps writers out.
unsafe impl<T> Locking<T> for Stripes<RwLock<()>> {
    fn acquire(&self, hash: u64) -> impl Sized {
        self.lock(hash as usize)
    }

    fn acquire_shared(&self, hash: u64) -> impl Sized {
        self.lock_shared(hash as usize)
    }

    fn acquire_all(&self, still_needed: impl FnOnce() -> bool) -> Option<impl Sized> {
        self.lock_for_resize(still_needed)
    }
}
