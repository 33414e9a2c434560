//! What the concurrent cuckoo sets share: two tables of probe sets under two arrays of locks.
//!
//! Invariants:
//! - Each item is in one of its two probe sets, in the overflow buffer, or in the stash. A thread
//!   that holds both of its locks therefore finds it, and nobody else can move it.
//! - Locks are taken in one order: those of table 0, those of table 1, then the buffer's.

use std::hash::{BuildHasher, Hash};
use std::mem;
use std::sync::atomic::Ordering::Relaxed;

use natpar_core::internal::reserve_failed;
use natpar_core::{Equivalent, TryReserveError};
use natpar_primitives::internal::switch::{AtomicUsize, CHECKING, Mutex, MutexGuard};
use natpar_table::internal::reentry::Inside;
use natpar_table::internal::stripes::Stripes;

use super::buffer::Buffer;
use super::entry::{Entry, Functions};
use super::size::{MIN_SIZE, capacity_of, empty_places, size_for};
use super::stripe::{ProbeSet, Stripe};
use super::{Census, IntoIter};

/// The most items that one insert moves.
pub(super) const LIMIT: usize = if CHECKING { 3 } else { 32 };

/// The locks of each table.
const STRIPES: usize = MIN_SIZE;

type Guard<'a, T, const SIZE: usize> = MutexGuard<'a, Stripe<T, SIZE>>;

pub(super) struct Base<T, S, const SIZE: usize> {
    tables: [Stripes<Mutex<Stripe<T, SIZE>>>; 2],
    /// The phased set leaves it empty.
    pub buffer: Buffer<T>,
    /// They choose the locks too, so they never change.
    functions: Functions,
    /// The probe sets in each table. It changes under all the locks.
    size: AtomicUsize,
    /// Threads change it under different locks, so it has to be atomic.
    len: AtomicUsize,
    pub hasher: S,
}

/// Both locks of the items that have one hash.
pub(super) struct Locked<'a, T, const SIZE: usize> {
    stripes: [Guard<'a, T, SIZE>; 2],
    indices: [usize; 2],
    buffer: &'a Buffer<T>,
    hash: u64,
    _inside: Inside,
}

impl<T, const SIZE: usize> Locked<'_, T, SIZE> {
    /// The probe set in each table. They are chosen only now, when no resize can intervene.
    pub fn sets(&mut self) -> [&mut ProbeSet<T, SIZE>; 2] {
        let [first, second] = &mut self.stripes;
        [first.set(self.indices[0]), second.set(self.indices[1])]
    }

    pub fn stash(&mut self) -> &mut Vec<Entry<T>> {
        &mut self.stripes[0].stash
    }

    pub fn contains<Q: Equivalent<T> + ?Sized>(&mut self, item: &Q) -> bool {
        let hash = self.hash;
        let is_item = |entry: &Entry<T>| entry.is(hash, item);
        self.sets().iter().any(|set| set.entries().any(is_item))
            || self.buffer.search(|waiting| waiting.iter().position(is_item)).is_some()
            || self.stash().iter().any(is_item)
    }

    fn take<Q: Equivalent<T> + ?Sized>(&mut self, item: &Q) -> Option<Entry<T>> {
        let hash = self.hash;
        let is_item = |entry: &Entry<T>| entry.is(hash, item);
        let take_from = |list: &mut Vec<_>| Some(list.swap_remove(list.iter().position(is_item)?));
        let placed = self.sets().into_iter().find_map(|set| set.take_if(is_item));
        placed.or_else(|| self.buffer.search(take_from)).or_else(|| take_from(self.stash()))
    }
}

impl<T, S, const SIZE: usize> Base<T, S, SIZE> {
    pub fn new(hasher: S) -> Self {
        Self {
            tables: [Stripes::new(STRIPES), Stripes::new(STRIPES)],
            buffer: Buffer::new(),
            functions: Functions::new(),
            size: AtomicUsize::new(MIN_SIZE),
            len: AtomicUsize::new(0),
            hasher,
        }
    }

    /// Takes both locks of the items that have `hash`. The caller holds none.
    pub fn acquire(&self, hash: u64) -> Locked<'_, T, SIZE> {
        let inside = Inside::enter(self);
        let indices = self.functions.indices(hash);
        let stripes = [self.tables[0].lock(indices[0]), self.tables[1].lock(indices[1])];
        Locked { stripes, indices, buffer: &self.buffer, hash, _inside: inside }
    }

    pub fn contains<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool
    where
        S: BuildHasher,
    {
        self.acquire(self.hasher.hash_one(item)).contains(item)
    }

    pub fn remove<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool
    where
        S: BuildHasher,
    {
        let mut locked = self.acquire(self.hasher.hash_one(item));
        let Some(_removed) = locked.take(item) else { return false };
        self.len.fetch_sub(1, Relaxed);
        // The item's destructor may call back.
        drop(locked);
        true
    }

    /// Counts a new item. The caller still holds its locks, so no removal is counted first.
    pub fn count_in(&self) {
        self.len.fetch_add(1, Relaxed);
    }

    /// Doubles the tables after a failed displacement, and returns whether there was a resize, by
    /// this thread or another. The caller holds no lock.
    pub fn grow(&self) -> bool {
        self.outgrown_size().is_some_and(|size| self.double(size).is_ok())
    }

    /// Deals with a new item that has no place. It either doubles the tables and hands the item
    /// back for another try, or adds the item to the stash.
    pub fn grow_or_stash(
        &self,
        mut locked: Locked<'_, T, SIZE>,
        new: Entry<T>,
    ) -> Option<Entry<T>> {
        let Some(size) = self.outgrown_size() else {
            locked.stash().push(new);
            self.count_in();
            return None;
        };
        drop(locked);
        self.double(size).unwrap_or_else(|error| reserve_failed(error));
        Some(new)
    }

    /// The present size, unless the tables are too empty for doubling to be the cure.
    fn outgrown_size(&self) -> Option<usize> {
        let size = self.size.load(Relaxed);
        (self.len() > capacity_of(size, SIZE)).then_some(size)
    }

    fn double(&self, outgrown_size: usize) -> Result<(), TryReserveError> {
        self.resize(|size| (size == outgrown_size).then_some(2 * size))
    }

    /// Moves the items to tables of the size that `wanted` gives for the present one, if it gives
    /// any. It is asked under a lock, so that a thread gives up if another has resized first.
    fn resize(&self, wanted: impl FnOnce(usize) -> Option<usize>) -> Result<(), TryReserveError> {
        let _inside = Inside::enter(self);
        let mut size = None;
        let first = self.tables[0].lock_for_resize(|| {
            size = wanted(self.size.load(Relaxed));
            size.is_some()
        });
        let (Some(first), Some(size)) = (first, size) else { return Ok(()) };
        let mut tables = [first, self.tables[1].lock_all()];

        let fresh = empty_places(2 * STRIPES, size / STRIPES)?;
        let renew = |(stripe, sets): (&mut Guard<'_, T, SIZE>, _)| {
            mem::replace(&mut **stripe, Stripe { sets, stash: Vec::new() })
        };
        let old: Vec<_> = tables.iter_mut().flatten().zip(fresh).map(renew).collect();
        // The items are not inserted again: `insert` would wait for the locks that we hold.
        let waiting = mem::take(&mut **self.buffer.lock());
        for entry in old.into_iter().flat_map(Stripe::into_entries).chain(waiting) {
            self.settle(&mut tables, entry);
        }
        self.size.store(size, Relaxed);
        Ok(())
    }

    /// Places an item as the sequential set does, with every lock held.
    fn settle(&self, tables: &mut [Vec<Guard<'_, T, SIZE>>; 2], mut entry: Entry<T>) {
        for side in [0, 1].into_iter().cycle().take(LIMIT) {
            let index = self.functions.indices(entry.hash)[side];
            let set = tables[side][index % STRIPES].set(index);
            let displaced = if set.is_below_threshold() { None } else { set.take_oldest() };
            set.push(entry);
            let Some(displaced) = displaced else { return };
            entry = displaced;
        }
        tables[0][self.functions.indices(entry.hash)[0] % STRIPES].stash.push(entry);
    }

    fn lock_all(&self) -> Vec<Guard<'_, T, SIZE>> {
        let mut stripes = self.tables[0].lock_all();
        stripes.extend(self.tables[1].lock_all());
        stripes
    }

    /// Returns the items that it removed, to be dropped under no lock.
    pub fn retain(&self, mut keep: impl FnMut(&T) -> bool) -> Vec<Entry<T>> {
        let mut removed = Vec::new();
        let _inside = Inside::enter(self);
        let mut stripes = self.lock_all();
        let mut keep = |entry: &Entry<T>| {
            let kept = keep(&entry.item);
            if !kept {
                self.len.fetch_sub(1, Relaxed);
            }
            kept
        };
        for stripe in &mut stripes {
            for set in &mut stripe.sets {
                set.retain(&mut keep, |entry| removed.push(entry));
            }
            removed.extend(stripe.stash.extract_if(.., |entry| !keep(entry)));
        }
        removed.extend(self.buffer.lock().extract_if(.., |entry| !keep(entry)));
        removed
    }

    pub fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    pub fn capacity(&self) -> usize {
        capacity_of(self.size.load(Relaxed), SIZE).max(self.len())
    }

    pub fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError> {
        let needed = size_for(self.len(), additional, SIZE)?;
        self.resize(|size| (additional > 0 && needed > size).then_some(needed))
    }

    pub fn shrink_to_fit(&self) {
        // If there is no memory for smaller tables, these still serve.
        let _ = self.resize(|size| size_for(self.len(), 0, SIZE).ok().filter(|&few| few < size));
    }

    pub fn into_items(self) -> IntoIter<T> {
        IntoIter(self.retain(|_| false).into_iter())
    }

    pub fn census(&self) -> Census {
        let stripes = self.lock_all();
        let sets = || stripes.iter().flat_map(|stripe| &stripe.sets);
        Census {
            slots: sets().count() * SIZE,
            stashed: stripes.iter().map(|stripe| stripe.stash.len()).sum(),
            waiting: self.buffer.lock().len(),
            crowded: sets().filter(|set| set.is_above_threshold()).count(),
        }
    }
}

/// Gives `struct $name<T, S>(Base<T, S, _>)` all of its interface but `insert`.
macro_rules! impl_on_base {
    ($name:ident) => {
        impl<T: Hash + Eq, S: BuildHasher> $name<T, S> {
            /// Creates an empty set that hashes with `hasher`.
            #[must_use]
            pub fn with_hasher(hasher: S) -> Self {
                Self(Base::new(hasher))
            }

            /// Returns `true` if `item`, given in any borrowed form, is present.
            pub fn contains<Q: Hash + $crate::Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
                self.0.contains(item)
            }

            /// Returns the number of items that the set is sure to hold without growing.
            pub fn capacity(&self) -> usize {
                self.0.capacity()
            }
        }

        impl<T, S> IntoIterator for $name<T, S> {
            type Item = T;
            type IntoIter = $crate::classic::IntoIter<T>;

            fn into_iter(self) -> Self::IntoIter {
                self.0.into_items()
            }
        }

        natpar_core::internal::impl_set! {
            impl<T, S> $name<T, S> where [T: Hash + Eq, S: BuildHasher]:
            WrapLocked, New, Standard, Serde,
        }
    };
}
pub(super) use impl_on_base;
