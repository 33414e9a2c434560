//! The probing set: a [`Table`] under a fixed array of locks, of which a hash takes its home's.
//!
//! A home's reach never falls by itself, so under churn it would creep up for ever. The table is
//! therefore rebuilt, at the same size, once it has seen as many removals as it has slots.
//!
//! Invariant: the table is replaced only under all the locks.
//!
//! | Operation  | Progress | Takes effect when       |
//! |------------|----------|-------------------------|
//! | `insert`   | blocking | the slot is claimed     |
//! | `remove`   | blocking | the slot is freed       |
//! | `contains` | blocking | the home's lock is held |

use std::hash::{BuildHasher, Hash};
use std::mem;
use std::sync::atomic::Ordering::Relaxed;

use natpar_core::internal::reserve_failed;
use natpar_core::{Equivalent, TryReserveError};
use natpar_primitives::internal::switch::{AtomicUsize, UnsafeCell};
use natpar_table::internal::mix::{mix, new_salt};
use natpar_table::internal::reentry::Inside;
use natpar_table::internal::stripes::{DEFAULT_STRIPES, Stripes};

use super::sequence::Sequence;
use super::table::{HashCode, Table};
use crate::size::{MIN_SLOTS, capacity_of, slots_for};

const _: () = assert!(MIN_SLOTS >= DEFAULT_STRIPES, "a home must be under one stripe only");

pub(super) struct Striped<T, S, P> {
    locks: Stripes,
    table: UnsafeCell<Table<T, P>>,
    // Threads change these two under different locks, so they have to be atomic.
    len: AtomicUsize,
    /// Since the table was built.
    removals: AtomicUsize,
    /// The table's size, for those who hold no lock.
    slots: AtomicUsize,
    salt: u64,
    pub(super) hasher: S,
}

// SAFETY: the locks guard the cells. Threads share the hasher, and use and drop each other's items.
unsafe impl<T: Send + Sync, S: Sync, P> Sync for Striped<T, S, P> {}

impl<T: Hash + Eq, S: BuildHasher, P: Sequence> Striped<T, S, P> {
    pub(super) fn with_hasher(hasher: S) -> Self {
        let table = Table::try_new(MIN_SLOTS).unwrap_or_else(|error| reserve_failed(error));
        Self {
            locks: Stripes::default(),
            table: UnsafeCell::new(table),
            len: AtomicUsize::new(0),
            removals: AtomicUsize::new(0),
            slots: AtomicUsize::new(MIN_SLOTS),
            salt: new_salt(),
            hasher,
        }
    }

    fn hash<Q: Hash + ?Sized>(&self, item: &Q) -> HashCode {
        HashCode::new(mix(self.hasher.hash_one(item), self.salt)).unwrap_or(HashCode::MAX)
    }

    /// Runs `work` under the lock for `hash`, which is taken before the table is looked at.
    fn locked<R>(&self, hash: HashCode, work: impl FnOnce(&Table<T, P>) -> R) -> R {
        let _inside = Inside::enter(self);
        let _lock = self.locks.lock(hash.get() as usize);
        // SAFETY: replacing the table takes every lock, ours too.
        self.table.with(|table| work(unsafe { &*table }))
    }

    pub(super) fn contains<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        let hash = self.hash(item);
        // SAFETY: we hold the lock for `hash`.
        self.locked(hash, |table| unsafe { table.find(hash, item) }.is_some())
    }

    pub(super) fn insert(&self, item: T) -> bool {
        let hash = self.hash(&item);
        // It stays out here until it is stored, so that it never drops under the lock.
        let mut pending = Some(item);
        loop {
            let present = self.locked(hash, |table| {
                // SAFETY: we hold the lock for `hash`.
                let present = pending.iter().any(|new| unsafe { table.find(hash, new) }.is_some());
                let has_room = self.len() < capacity_of(table.slots.len());
                if let Some(item) = pending.take_if(|_| !present && has_room) {
                    // SAFETY: we hold the lock for `hash`.
                    match unsafe { table.put(hash, item) } {
                        Ok(()) => _ = self.len.fetch_add(1, Relaxed),
                        Err(item) => pending = Some(item),
                    }
                }
                present
            });
            if present || pending.is_none() {
                return !present;
            }
            self.try_reserve(1).unwrap_or_else(|error| reserve_failed(error));
        }
    }

    pub(super) fn remove<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        let hash = self.hash(item);
        let removed = self.locked(hash, |table| {
            // SAFETY: we hold the lock for `hash`, which is the hash of the slot that is found.
            unsafe { table.find(hash, item)?.take() }.inspect(|_| self.count_removal())
        });
        self.rebuild_if_worn();
        removed.is_some()
    }

    pub(super) fn retain(&self, mut keep: impl FnMut(&T) -> bool) {
        // Declared first, so that the items drop after the locks.
        let mut removed = Vec::new();
        {
            let _inside = Inside::enter(self);
            let _locks = self.locks.lock_all();
            // SAFETY: we hold every lock.
            self.table.with(|table| unsafe {
                for slot in (*table).slots.iter().filter(|slot| slot.holds(|item| !keep(item))) {
                    removed.push(slot.take());
                    self.count_removal();
                }
            });
        }
        self.rebuild_if_worn();
    }

    fn count_removal(&self) {
        self.len.fetch_sub(1, Relaxed);
        self.removals.fetch_add(1, Relaxed);
    }

    fn rebuild_if_worn(&self) {
        // If there is no memory for a fresh table, this one still serves.
        let _ = self.rebuild(|slots| (self.removals.load(Relaxed) >= slots).then_some(slots));
    }

    pub(super) fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError> {
        let needed = slots_for(self.len(), additional)?;
        self.rebuild(|slots| (needed > slots).then_some(needed))
    }

    pub(super) fn shrink_to_fit(&self) {
        // If there is no memory for a smaller table, this one still serves.
        let _ = self.rebuild(|slots| slots_for(self.len(), 0).ok().filter(|&few| few < slots));
    }

    /// Moves the items to a table of the size that `wanted` gives for the present one, if it gives
    /// any. A thread gives up as soon as it sees that another has done the work.
    fn rebuild(&self, wanted: impl Fn(usize) -> Option<usize>) -> Result<(), TryReserveError> {
        let wanted = || wanted(self.slots.load(Relaxed));
        let Some(_inside) = wanted().map(|_| Inside::enter(self)) else { return Ok(()) };
        let Some(_locks) = self.locks.lock_for_resize(|| wanted().is_some()) else { return Ok(()) };
        // Asked again, because `len` is exact only under all the locks.
        let Some(size) = wanted() else { return Ok(()) };

        let new = Table::try_new(size)?;
        self.table.with_mut(|table| {
            // SAFETY: we hold every lock.
            let table = unsafe { &mut *table };
            for (hash, item) in mem::replace(table, new).into_entries() {
                // SAFETY: the same. `insert` would wait for the locks that we hold.
                let stored = unsafe { table.put(hash, item) };
                assert!(stored.is_ok(), "the items fit, and a sequence reaches every slot");
            }
        });
        self.slots.store(size, Relaxed);
        self.removals.store(0, Relaxed);
        Ok(())
    }

    pub(super) fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    pub(super) fn capacity(&self) -> usize {
        capacity_of(self.slots.load(Relaxed)).max(self.len())
    }
}

impl<T, S, P: Sequence> Striped<T, S, P> {
    pub(super) fn into_items(self) -> Vec<T> {
        self.table.into_inner().into_entries().map(|(_, item)| item).collect()
    }
}
