//! A striped cuckoo set whose evicted items wait in a buffer beside their slot.

use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use natpar_core::internal::{impl_set, reserve_failed};
use natpar_core::{DefaultHashBuilder, Equivalent, TryReserveError};

use super::IntoIter;
use super::entry::Entry;
use super::raw::{LIMIT, RawSet};
use super::slot::Slot;

/// A concurrent cuckoo hash set with one item in a slot, and a small overflow buffer beside each.
///
/// This is cuckoo hashing (Pagh and Rodler, 2001) under lock striping. Each of the two tables has
/// a fixed array of locks, and a call acquires one lock from each. An evicted item needs a lock of
/// its own, which may come before those that the inserting thread holds. So that thread leaves it
/// in the buffer of the slot that it lost, releases its locks, and then relocates it under the
/// item's own. Meanwhile the item can be found and removed as usual.
///
/// A buffer holds two items. A full buffer, or too long a chain of evictions, doubles the tables;
/// see [when displacement fails](crate::classic#when-displacement-fails).
///
/// # Invariants
///
/// - Each item is in one of its two slots, in the buffer of one of them, or in the stash. It moves
///   only under both of its locks.
/// - A buffer is guarded by the lock of its slot, and is empty while no insert is in progress.
/// - Locks are taken in one order, those of table 0 first, and a resize takes them all.
///
/// # Progress
///
/// | Operation  | Progress | Takes effect when                 |
/// |------------|----------|-----------------------------------|
/// | `insert`   | blocking | the item is first stored          |
/// | `remove`   | blocking | the item is taken out             |
/// | `contains` | blocking | both of the item's locks are held |
///
/// # Panics
///
/// If a closure, or an item's `Eq` or `Clone`, calls back into the set that is running it. `len`,
/// `is_empty` and `capacity` always work.
///
/// # Examples
///
/// ```
/// let ringed = natpar_cuckoo::OverflowCuckooSet::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| (&ringed).extend(0..60));
///     scope.spawn(|| (&ringed).extend(40..100));
/// });
/// assert!(ringed.remove(&50) && !ringed.contains(&50));
/// assert_eq!(ringed.len(), 99);
/// ```
pub struct OverflowCuckooSet<T, S = DefaultHashBuilder> {
    pub(super) raw: RawSet<T, S, Slot<T>>,
}

impl<T: Hash + Eq> OverflowCuckooSet<T> {
    /// Creates an empty set with the default hasher.
    #[must_use]
    pub fn new() -> Self {
        Self::with_hasher(DefaultHashBuilder::new())
    }

    /// Creates an empty set sized for `capacity` items, with the default hasher.
    ///
    /// # Panics
    ///
    /// If `capacity` is too large to allocate.
    #[must_use]
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, DefaultHashBuilder::new())
    }
}

impl<T: Hash + Eq, S: BuildHasher> OverflowCuckooSet<T, S> {
    /// Creates an empty set that hashes with `hasher`.
    #[must_use]
    pub fn with_hasher(hasher: S) -> Self {
        Self { raw: RawSet::with_hasher(hasher) }
    }

    /// Creates an empty set sized for `capacity` items, that hashes with `hasher`.
    ///
    /// # Panics
    ///
    /// If `capacity` is too large to allocate.
    #[must_use]
    #[track_caller]
    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        let set = Self::with_hasher(hasher);
        set.reserve(capacity);
        set
    }

    /// Adds `item` and returns `true` if it was absent. Otherwise the set keeps the item it has.
    pub fn insert(&self, item: T) -> bool {
        let entry = Entry::new(item, &self.raw.hasher);
        loop {
            let mut locked = self.raw.acquire(entry.hash);
            if locked.contains(&entry.item) {
                return false;
            }
            let [first, second] = locked.buckets();
            let slot = if !first.is_vacant() && second.is_vacant() { second } else { first };
            if slot.has_room() {
                let evicted = slot.push(entry);
                self.raw.count_insertion();
                drop(locked);
                if let Some(hash) = evicted {
                    self.relocate(0, hash);
                }
                return true;
            }
            // Both slots are taken, and the buffer in table 0 is full.
            let waiting = slot.waiting().next().expect("a full buffer holds an item");
            drop(locked);
            if !self.raw.grow() {
                // The tables are mostly empty, so the buffer is full only because other inserts are
                // slow. Doing the work of one of them makes room.
                self.relocate(0, waiting);
            }
            // Another thread may have added the item meanwhile, so the next round searches again.
        }
    }

    /// Moves the item with `hash` out of its buffer in table `side` and into its slot in the other
    /// table, then does the same for the item that this evicts, and so on.
    ///
    /// Any waiting item with that hash will do, since all of them have the same slots and locks.
    fn relocate(&self, mut side: usize, mut hash: u64) {
        for _ in 0..LIMIT {
            let mut locked = self.raw.acquire(hash);
            let [from, to] = locked.buckets_from(side);
            if !to.has_room() && from.waiting().any(|waiting| waiting == hash) {
                break;
            }
            // While no lock was held, another thread may have removed or relocated the item.
            let Some(entry) = from.take_waiting(|entry| entry.hash == hash) else { return };
            let Some(evicted) = to.push(entry) else { return };
            // The tables alternate, or two items would trade one slot for ever.
            (side, hash) = (1 - side, evicted);
        }
        // A buffer was full, or the chain was too long. A resize empties every buffer.
        if !self.raw.grow() {
            let mut locked = self.raw.acquire(hash);
            let entry = locked.buckets()[side].take_waiting(|entry| entry.hash == hash);
            locked.stash().extend(entry);
        }
    }

    /// Removes `item`, given in any borrowed form, and returns `true` if it was present.
    #[inline]
    pub fn remove<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        self.raw.remove(item)
    }

    /// Returns `true` if `item`, given in any borrowed form, is present.
    pub fn contains<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        self.raw.contains(item)
    }

    /// Calls `f` once on each item, in no particular order. The whole set is locked meanwhile, so
    /// `f` sees it as it was at one moment.
    pub fn for_each(&self, mut f: impl FnMut(&T)) {
        self.retain(|item| {
            f(item);
            true
        });
    }

    /// Removes the items for which `keep` returns `false`, with the whole set locked.
    pub fn retain(&self, keep: impl FnMut(&T) -> bool) {
        self.raw.retain(keep);
    }

    /// Removes every item, as a [`retain`](Self::retain) that keeps none.
    pub fn clear(&self) {
        self.retain(|_| false);
    }

    /// Returns the number of items: exact while nobody writes, otherwise an estimate.
    pub fn len(&self) -> usize {
        self.raw.len()
    }

    /// Returns `true` if there are no items, with the precision of [`len`](Self::len).
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns the number of items that the set is sure to hold without growing.
    pub fn capacity(&self) -> usize {
        self.raw.capacity()
    }

    /// Makes room for `additional` more items.
    ///
    /// # Panics
    ///
    /// If [`try_reserve`](Self::try_reserve) would fail.
    #[track_caller]
    pub fn reserve(&self, additional: usize) {
        if let Err(error) = self.try_reserve(additional) {
            reserve_failed(error);
        }
    }

    /// Makes room for `additional` more items.
    ///
    /// # Errors
    ///
    /// If the capacity would overflow or the allocator refuses. The set keeps its items.
    pub fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError> {
        self.raw.try_reserve(additional)
    }

    /// Gives back the memory that the present items do not need.
    pub fn shrink_to_fit(&self) {
        self.raw.shrink_to_fit();
    }

    /// Returns the set's hasher.
    pub fn hasher(&self) -> &S {
        &self.raw.hasher
    }

    /// The look-up of `==`, which gives up if it has waited `timeout` for a lock.
    fn contains_within(&self, item: &T, timeout: Duration) -> Option<bool> {
        self.raw.contains_within(item, timeout)
    }
}

impl<T, S> IntoIterator for OverflowCuckooSet<T, S> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self.raw.into_items().into_iter())
    }
}

impl_set! {
    impl<T, S> OverflowCuckooSet<T, S> where [T: Hash + Eq, S: BuildHasher]: StandardLocking, Serde
}
