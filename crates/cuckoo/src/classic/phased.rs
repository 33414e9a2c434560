//! A striped cuckoo set whose buckets are small probe sets, and whose moves are separate phases.

use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use natpar_core::internal::{impl_set, reserve_failed};
use natpar_core::{DefaultHashBuilder, Equivalent, TryReserveError};

use super::IntoIter;
use super::entry::Entry;
use super::probe_set::ProbeSet;
use super::raw::{LIMIT, RawSet};
use super::table::Bucket;

/// A concurrent cuckoo hash set that keeps up to four items in each bucket.
///
/// This is the striped, phased cuckoo set of Herlihy and Shavit's *The Art of Multiprocessor
/// Programming*. Each of the two tables has a fixed array of locks, and a call acquires one lock
/// from each. A bucket, or *probe set*, has room for four items and a *threshold* of two. An insert
/// that takes a probe set above its threshold releases its locks, and then relocates the oldest
/// item to its other probe set, which may need a relocation in turn. Each such phase holds the
/// locks of one item only.
///
/// If both probe sets are full or the relocations do not end, the tables double; see
/// [when displacement fails](crate::classic#when-displacement-fails).
///
/// # Invariants
///
/// - Each item is in one of its two probe sets, or in the stash.
/// - An item leaves one probe set and enters the other under both of its locks.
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
/// let hosts = natpar_cuckoo::PhasedCuckooSet::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| hosts.insert("dunnock".to_string()));
///     scope.spawn(|| hosts.insert("reed warbler".to_string()));
/// });
/// assert!(hosts.contains("dunnock") && hosts.remove("reed warbler"));
/// ```
pub struct PhasedCuckooSet<T, S = DefaultHashBuilder> {
    pub(super) raw: RawSet<T, S, ProbeSet<T>>,
}

impl<T: Hash + Eq> PhasedCuckooSet<T> {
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

impl<T: Hash + Eq, S: BuildHasher> PhasedCuckooSet<T, S> {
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
        let mut entry = Entry::new(item, &self.raw.hasher);
        let hash = entry.hash;
        loop {
            let mut locked = self.raw.acquire(hash);
            if locked.contains(&entry.item) {
                return false;
            }
            let sets = locked.buckets();
            if let Some(side) = sets.iter().position(|set| set.is_below_threshold()) {
                sets[side].push(entry);
                self.raw.count_insertion();
                return true;
            }
            if let Some(side) = sets.iter().position(|set| set.has_room()) {
                sets[side].push(entry);
                self.raw.count_insertion();
                drop(locked);
                // The item is in the set, whether or not the relocation succeeds.
                if !self.relocate(side, hash) {
                    self.raw.grow();
                }
                return true;
            }
            // Another thread may add the item during the resize, so the next round searches again.
            let Some(retry) = self.raw.grow_or_stash(locked, entry) else { return true };
            entry = retry;
        }
    }

    /// Moves an item out of the probe set that `hash` names in table `side`, and goes on from any
    /// probe set that this takes above its threshold. Returns `false` if it has to give up.
    fn relocate(&self, mut side: usize, mut hash: u64) -> bool {
        for _ in 0..LIMIT {
            let Some(oldest) = self.oldest_above_threshold(side, hash) else { return true };
            let mut locked = self.raw.acquire(oldest);
            let [from, to] = locked.buckets_from(side);
            // While no lock was held, another thread may have removed or relocated the item.
            let Some(entry) = from.take_if(|entry| entry.hash == oldest) else { continue };
            if to.is_below_threshold() {
                to.push(entry);
                return true;
            } else if to.has_room() {
                to.push(entry);
                (side, hash) = (1 - side, oldest);
            } else {
                from.push(entry);
                return false;
            }
        }
        false
    }

    /// The hash of the item to move. Even choosing it takes a lock, since others change the set.
    fn oldest_above_threshold(&self, side: usize, hash: u64) -> Option<u64> {
        let mut locked = self.raw.acquire(hash);
        let set = &locked.buckets()[side];
        set.oldest().filter(|_| set.is_above_threshold()).map(|oldest| oldest.hash)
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

impl<T, S> IntoIterator for PhasedCuckooSet<T, S> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self.raw.into_items().into_iter())
    }
}

impl_set! {
    impl<T, S> PhasedCuckooSet<T, S> where [T: Hash + Eq, S: BuildHasher]: StandardLocking, Serde
}
