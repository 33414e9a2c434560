//! What the five resizable sets differ in: the `acquire` and `release` of Herlihy and Shavit's
//! `BaseHashSet`.

use std::time::Duration;

use natpar_core::TryReserveError;
use natpar_reclaim::internal::Collector;

/// A way to lock a [`RawSet`](super::raw::RawSet). Dropping a method's result releases its locks.
///
/// # Safety
///
/// The locks must exclude each other as described, for every two hashes that share a bucket. If
/// `contains` reads without them, it holds a guard of `collector`, and `T` is `Send + 'static`.
pub(super) unsafe trait Locking<T>: Default {
    /// Keeps everyone else from the bucket of `hash`.
    fn acquire(&self, hash: u64) -> impl Sized;

    /// Keeps writers from the bucket of `hash`.
    fn acquire_shared(&self, hash: u64) -> impl Sized {
        self.acquire(hash)
    }

    /// Does the same, or gives up if it has waited `timeout` for a lock.
    fn acquire_shared_within(&self, hash: u64, timeout: Duration) -> Option<impl Sized>;

    /// Keeps everyone else from the whole table, or gives up if that is no longer needed.
    /// `still_needed` runs once no other thread can be resizing.
    fn acquire_all(&self, still_needed: impl FnOnce() -> bool) -> Option<impl Sized>;

    /// Prepares for a table of `buckets`.
    ///
    /// # Safety
    ///
    /// The caller holds the result of `acquire_all`, and on success installs such a table before
    /// dropping it.
    unsafe fn refine(&self, _buckets: usize) -> Result<(), TryReserveError> {
        Ok(())
    }

    /// Where unlinked nodes and tables wait, if `contains` reads them without a lock.
    fn collector(&self) -> Option<&Collector> {
        None
    }
}
