//! One bucket: its layout, and finding an entry in it.
//!
//! Invariants, whenever the user's code runs or the lock is free:
//! - A slot has an entry exactly if the summary has a tag for it.
//! - An entry whose key is held or waited for does not move.

mod lent;
mod locked;

use std::cell::{self, Cell};
use std::iter;
use std::mem::{MaybeUninit, offset_of};
use std::ops::Deref;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::Relaxed;

use natpar_primitives::internal::switch::{AtomicU8, AtomicU64, UnsafeCell};
use natpar_table::internal::zeroed::Zeroable;

pub(super) use locked::Locked;

use super::bias::Bias;
use super::chain::Link;
use super::loan::Lender;
use super::lock::{Held, Lock};
use super::place::{FREE, Place};
use super::summary::{SLOTS, Summary, Tag};
use crate::key_lock::OwnRecord;

/// All of it is in a cell, padding too, so that it may be freed while a walk's frames still have
/// references to it that they will not use again.
pub(super) struct Bucket<K, V>(cell::UnsafeCell<Fields<K, V>>);

impl<K, V> Deref for Bucket<K, V> {
    type Target = Fields<K, V>;

    #[inline(always)]
    fn deref(&self) -> &Fields<K, V> {
        // SAFETY: nothing makes a unique reference to the fields.
        unsafe { &*self.0.get() }
    }
}

/// For entries of 16 bytes this is two cache lines, and the locks share one with three slots.
#[repr(C, align(8))]
pub(super) struct Fields<K, V> {
    bias: Bias,
    lock: Lock,
    /// The turns of the readers that took the lock since the last write.
    reads: Cell<u8>,
    thin: AtomicU8,
    /// A bit for each slot.
    inflated: Cell<u8>,
    chain: UnsafeCell<Link<K, V>>,
    slots: cell::UnsafeCell<[MaybeUninit<(K, V)>; SLOTS]>,
}

// SAFETY: the bucket owns nothing but its entries.
unsafe impl<K: Send, V: Send> Send for Bucket<K, V> {}
// SAFETY: its cells are under its lock, and each value is reached as in a read-write lock.
unsafe impl<K: Send + Sync, V: Send + Sync> Sync for Bucket<K, V> {}

// SAFETY: zeros are free locks, no bias and an empty chain, and the slots may hold anything.
unsafe impl<K, V> Zeroable for Bucket<K, V> {
    fn zeroed() -> Self {
        Self(cell::UnsafeCell::new(Fields {
            bias: Bias::default(),
            lock: Lock::default(),
            reads: Cell::new(0),
            thin: AtomicU8::new(FREE),
            inflated: Cell::new(0),
            chain: UnsafeCell::new(None),
            slots: cell::UnsafeCell::new([const { MaybeUninit::uninit() }; SLOTS]),
        }))
    }
}

impl<K, V> Bucket<K, V> {
    /// How many bytes into a bucket `slot` begins.
    #[inline(always)]
    pub fn offset_of(slot: usize) -> usize {
        offset_of!(Fields<K, V>, slots) + slot * size_of::<(K, V)>()
    }

    #[inline(always)]
    fn address(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    /// Begins a search without the lock, if the bucket is biased to `thread`. That lasts until
    /// `record` is changed, which the caller must do whatever this returns.
    ///
    /// # Safety
    ///
    /// `published` is the summary of this bucket, and the view is not used once `record` changes.
    #[inline(always)]
    pub unsafe fn read_by_bias(
        &self,
        published: &AtomicU64,
        record: OwnRecord,
        thread: usize,
    ) -> Option<View<'_, K, V>> {
        let has_entered = self.bias.enter(self.address(), record, thread);
        has_entered.then(|| View { bucket: self, summary: Summary(published.load(Relaxed)) })
    }

    /// # Safety
    ///
    /// `published` is the summary of this bucket and of no other, and only this module writes it.
    #[inline(always)]
    pub unsafe fn lock<'t>(&'t self, published: &'t AtomicU64) -> Locked<'t, K, V> {
        self.open(published, Some(self.lock.acquire()))
    }

    /// Locks the bucket, if it is free, so that `lender` may lend it.
    ///
    /// # Safety
    ///
    /// As for [`lock`](Self::lock).
    #[inline(always)]
    pub unsafe fn try_lock_for<'t>(
        &'t self,
        published: &'t AtomicU64,
        lender: Lender,
    ) -> Option<Locked<'t, K, V>> {
        Some(self.open(published, Some(self.lock.try_acquire_for(lender)?)))
    }

    /// Gets the bucket ready to change, without locking it.
    ///
    /// # Safety
    ///
    /// As for [`lock`](Self::lock), and no other thread uses the bucket meanwhile.
    #[inline(always)]
    pub unsafe fn open_unshared<'t>(&'t self, published: &'t AtomicU64) -> Locked<'t, K, V> {
        self.open(published, None)
    }

    #[inline(always)]
    fn open<'t>(&'t self, published: &'t AtomicU64, held: Option<Held<'t>>) -> Locked<'t, K, V> {
        let view = View { bucket: self, summary: Summary(published.load(Relaxed)) };
        Locked { view, published, _held: held }
    }
}

/// A bucket whose keys no other thread can add, remove or move meanwhile.
pub(super) struct View<'t, K, V> {
    bucket: &'t Bucket<K, V>,
    pub summary: Summary,
}

impl<K, V> Clone for View<'_, K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V> Copy for View<'_, K, V> {}

impl<'t, K, V> View<'t, K, V> {
    /// The place of a slot, whether or not it has an entry yet.
    #[inline(always)]
    pub fn slot(self, slot: usize, tag: Tag) -> Place<'t, K, V> {
        let Fields { slots, thin, inflated, .. } = &**self.bucket;
        debug_assert!(slot < SLOTS);
        // SAFETY: tags and vacancies are only of slots below `SLOTS`.
        let entry = unsafe { NonNull::new_unchecked(slots.get().cast::<(K, V)>().add(slot)) };
        let id = self.bucket.address() + 2 * slot + 1;
        Place { entry, id, tag, slot: slot as u8, thin, inflated, node: None }
    }

    #[inline(always)]
    pub fn in_slots(self) -> impl Iterator<Item = Place<'t, K, V>> {
        self.summary.slots().map(move |(slot, tag)| self.slot(slot, tag))
    }

    /// It reads each node's link before it yields the node, which may then be unlinked.
    #[inline(always)]
    pub fn in_chain(self) -> impl Iterator<Item = Place<'t, K, V>> {
        // SAFETY: the view keeps other writers from the chain.
        unsafe {
            let first = self.bucket.chain.with(|chain| *chain);
            iter::successors(first, |node| node.as_ref().next.get())
                .map(|node| Place::of_node(node))
        }
    }

    #[inline(always)]
    pub fn places(self) -> impl Iterator<Item = Place<'t, K, V>> {
        self.in_slots().chain(self.in_chain())
    }

    /// Finds the entry with `tag` that `is_it` accepts.
    #[inline(always)]
    pub fn find(
        self,
        tag: Tag,
        is_it: impl Fn(&Place<'t, K, V>) -> bool,
    ) -> Option<Place<'t, K, V>> {
        for slot in self.summary.slots_with(tag) {
            let place = self.slot(slot, tag);
            if is_it(&place) {
                return Some(place);
            }
        }
        if !self.summary.overflow_may_hold(tag) {
            return None;
        }
        self.in_chain().find(|place| place.tag == tag && is_it(place))
    }
}
