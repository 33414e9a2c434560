//! One lock for everything.

use natpar_primitives::internal::switch::Mutex;

use super::base::Locking;
use super::declare::declare_set;

declare_set! {
    /// A hash set behind a single lock. Every call is blocking, and only one runs at a time.
    ///
    /// # Examples
    ///
    /// ```
    /// let primes = natpar_chained::CoarseSet::new();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| primes.insert(2));
    ///     scope.spawn(|| primes.insert(3));
    /// });
    /// assert!(primes.contains(&2) && primes.remove(&3));
    /// ```
    CoarseSet, Coarse, [], "blocking"
}

#[derive(Default)]
struct Coarse(Mutex<()>);

// SAFETY: every acquisition excludes every other.
unsafe impl<T> Locking<T> for Coarse {
    fn acquire(&self, _hash: u64) -> impl Sized {
        self.0.lock()
    }

    fn acquire_all(&self, still_needed: impl FnOnce() -> bool) -> Option<impl Sized> {
        let lock = self.0.lock();
        still_needed().then_some(lock)
    }
}
