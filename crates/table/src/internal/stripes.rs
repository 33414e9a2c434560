//! A fixed array of locks over a table that grows, and the protocol for resizing under them.
//!
//! Invariant: a thread that holds several stripes took them in ascending order.

use std::time::Duration;

use crossbeam_utils::CachePadded;

use natpar_primitives::internal::switch::{
    CHECKING, Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard,
};

/// How many stripes a table has unless it needs some other number.
pub const DEFAULT_STRIPES: usize = if CHECKING { 2 } else { 16 };

/// A lock that can serve as a stripe.
pub trait Stripe: Default {
    /// Holds the lock until it drops.
    type Guard<'a>
    where
        Self: 'a;

    /// Waits until no other thread holds the lock in any way.
    fn exclusive(&self) -> Self::Guard<'_>;
}

/// A stripe may own the data that it guards.
impl<D: Default> Stripe for Mutex<D> {
    type Guard<'a>
        = MutexGuard<'a, D>
    where
        D: 'a;

    #[inline]
    fn exclusive(&self) -> Self::Guard<'_> {
        self.lock()
    }
}

impl Stripe for RwLock<()> {
    type Guard<'a> = RwLockWriteGuard<'a, ()>;

    #[inline]
    fn exclusive(&self) -> Self::Guard<'_> {
        self.write()
    }
}

/// A power of two of locks, of which an index takes the one named by its low bits.
///
/// If the table's size is a multiple of their number, a hash and its bucket share a stripe at
/// every size. So lock by the hash, and only then look at the table to pick the bucket.
#[derive(Debug)]
pub struct Stripes<L = Mutex<()>> {
    locks: Box<[CachePadded<L>]>,
}

impl<L: Stripe> Stripes<L> {
    /// Makes `count` stripes, which must be a power of two.
    pub fn new(count: usize) -> Self {
        assert!(count.is_power_of_two());
        Self { locks: (0..count).map(|_| CachePadded::default()).collect() }
    }

    /// The number of stripes.
    #[inline]
    pub fn count(&self) -> usize {
        self.locks.len()
    }

    /// The number of the stripe that covers `index`.
    #[inline]
    fn stripe_of(&self, index: usize) -> usize {
        index & (self.locks.len() - 1)
    }

    /// Locks the stripe that covers `index`.
    #[inline]
    pub fn lock(&self, index: usize) -> L::Guard<'_> {
        self.locks[self.stripe_of(index)].exclusive()
    }

    /// Locks the stripes that cover `indices`, in order and each once.
    #[inline]
    pub fn lock_many<const N: usize>(&self, indices: [usize; N]) -> [Option<L::Guard<'_>>; N] {
        let mut stripes = indices.map(|index| self.stripe_of(index));
        stripes.sort_unstable();
        let mut last = None;
        stripes.map(|stripe| (last.replace(stripe) != Some(stripe)).then(|| self.lock(stripe)))
    }

    /// Locks every stripe, in order. The caller holds none.
    pub fn lock_all(&self) -> Vec<L::Guard<'_>> {
        self.locks.iter().map(|lock| lock.exclusive()).collect()
    }

    /// Locks every stripe for a resize, or gives up if another thread resized first. The caller
    /// holds none.
    ///
    /// `still_needed` runs under the first stripe. Every resize needs that one, so it may read the
    /// table, and its answer holds until the guards drop.
    pub fn lock_for_resize(
        &self,
        still_needed: impl FnOnce() -> bool,
    ) -> Option<Vec<L::Guard<'_>>> {
        let mut guards = self.locks.iter().map(|lock| lock.exclusive());
        let first = guards.next()?;
        still_needed().then(|| std::iter::once(first).chain(guards).collect())
    }
}

impl<D: Default> Stripes<Mutex<D>> {
    /// Locks the stripe that covers `index`, unless that takes longer than `timeout`.
    pub fn try_lock_for(&self, index: usize, timeout: Duration) -> Option<MutexGuard<'_, D>> {
        self.locks[self.stripe_of(index)].try_lock_for(timeout)
    }
}

impl Stripes<RwLock<()>> {
    /// Locks the stripe that covers `index` against writers only.
    #[inline]
    pub fn lock_shared(&self, index: usize) -> RwLockReadGuard<'_, ()> {
        self.locks[self.stripe_of(index)].read()
    }

    /// Does the same, unless that takes longer than `timeout`.
    pub fn try_lock_shared_for(
        &self,
        index: usize,
        timeout: Duration,
    ) -> Option<RwLockReadGuard<'_, ()>> {
        self.locks[self.stripe_of(index)].try_read_for(timeout)
    }
}

impl<L: Stripe> Default for Stripes<L> {
    fn default() -> Self {
        Self::new(DEFAULT_STRIPES)
    }
}
