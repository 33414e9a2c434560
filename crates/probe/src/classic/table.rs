//! An array of slots, in which each item takes the first free one along its probe sequence.
//!
//! A search goes as far as its home's `reach`, and does not stop at a free slot. So a removal just
//! frees its slot, and there are no tombstones.
//!
//! Invariants:
//! - Every item lies within the first `reach` probes from its home.
//! - A home's lock guards its `reach` and its items, wherever they lie. Threads with different
//!   locks can want the same free slot, and settle that by a compare-and-swap on its `hash`.

use std::marker::PhantomData;
use std::num::NonZero;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use natpar_core::{Equivalent, TryReserveError};
use natpar_primitives::internal::switch::{AtomicU64, AtomicUsize, UnsafeCell};

use super::sequence::Sequence;

/// A mixed hash. Its low bits name the home slot.
pub(crate) type HashCode = NonZero<u64>;

const FREE: u64 = 0;

pub(crate) struct Slot<T> {
    /// The most probes that any item whose home is this slot has needed in this table.
    reach: AtomicUsize,
    /// The hash of `item`, or `FREE`. It is kept so that a resize runs none of the user's code.
    hash: AtomicU64,
    item: UnsafeCell<Option<T>>,
}

impl<T> Slot<T> {
    pub(crate) fn hash(&self) -> Option<HashCode> {
        NonZero::new(self.hash.load(Relaxed))
    }

    /// Whether there is an item here that passes `test`.
    ///
    /// # Safety
    ///
    /// The caller holds the lock for this slot's hash, or all the locks.
    pub(super) unsafe fn holds(&self, test: impl FnOnce(&T) -> bool) -> bool {
        // SAFETY: the item changes only under that lock.
        self.item.with(|item| unsafe { &*item }.as_ref().is_some_and(test))
    }

    /// Frees the slot.
    ///
    /// # Safety
    ///
    /// The caller holds the lock for this slot's hash, or all the locks.
    pub(super) unsafe fn take(&self) -> Option<T> {
        // SAFETY: the item is used only under that lock.
        let item = self.item.with_mut(|item| unsafe { (*item).take() });
        // Release: hands the cell over to the next compare-and-swap in `put`.
        self.hash.store(FREE, Release);
        item
    }
}

pub(crate) struct Table<T, P> {
    pub(super) slots: Vec<Slot<T>>,
    sequence: PhantomData<P>,
}

impl<T, P: Sequence> Table<T, P> {
    /// Makes a table of `size` free slots, which is a power of two.
    pub(crate) fn try_new(size: usize) -> Result<Self, TryReserveError> {
        std::alloc::Layout::array::<Slot<T>>(size)?;
        let mut slots = Vec::new();
        slots.try_reserve_exact(size).map_err(|_| TryReserveError::AllocFailed)?;
        slots.resize_with(size, || Slot {
            reach: AtomicUsize::new(0),
            hash: AtomicU64::new(FREE),
            item: UnsafeCell::new(None),
        });
        Ok(Self { slots, sequence: PhantomData })
    }

    #[inline]
    fn probe(&self, hash: HashCode, i: usize) -> &Slot<T> {
        let index = (hash.get() as usize).wrapping_add(P::offset(hash.get(), i));
        &self.slots[index & (self.slots.len() - 1)]
    }

    /// How many probes a miss takes.
    #[inline]
    pub(crate) fn reach(&self, hash: HashCode) -> usize {
        self.probe(hash, 0).reach.load(Relaxed)
    }

    /// The slot of `item`. Items with equal hashes are told apart by `Eq`.
    ///
    /// # Safety
    ///
    /// The caller holds the lock for `hash`.
    #[inline]
    pub(super) unsafe fn find<Q>(&self, hash: HashCode, item: &Q) -> Option<&Slot<T>>
    where
        Q: Equivalent<T> + ?Sized,
    {
        (0..self.reach(hash)).map(|i| self.probe(hash, i)).find(|slot| {
            // SAFETY: a slot gains or loses this hash only under our lock, so the load is current.
            slot.hash() == Some(hash) && unsafe { slot.holds(|held| item.equivalent(held)) }
        })
    }

    /// The free slots along the sequence of `hash`, each with the number of probes that reach it.
    pub(crate) fn free_slots(&self, hash: HashCode) -> impl Iterator<Item = (usize, &Slot<T>)> {
        (0..self.slots.len())
            .map(move |i| (i + 1, self.probe(hash, i)))
            .filter(|(_, slot)| slot.hash().is_none())
    }

    /// Stores `item`, or returns it if every slot was taken.
    ///
    /// # Safety
    ///
    /// The caller holds the lock for `hash`, or has the table to itself.
    pub(crate) unsafe fn put(&self, hash: HashCode, item: T) -> Result<(), T> {
        // Acquire: pairs with the store in `take`.
        let claimed = self.free_slots(hash).find(|(_, slot)| {
            slot.hash.compare_exchange(FREE, hash.get(), Acquire, Relaxed).is_ok()
        });
        let Some((probes, slot)) = claimed else { return Err(item) };
        // SAFETY: the claim put the cell under our lock.
        slot.item.with_mut(|cell| unsafe { *cell = Some(item) });
        self.probe(hash, 0).reach.store(self.reach(hash).max(probes), Relaxed);
        Ok(())
    }

    /// Takes out the items, with their hashes.
    pub(super) fn into_entries(self) -> impl Iterator<Item = (HashCode, T)> {
        self.slots.into_iter().filter_map(|slot| slot.hash().zip(slot.item.into_inner()))
    }
}
