//! One bucket: finding an entry in it, and what the holder of its lock can do to it.
//!
//! Invariants, whenever the user's code runs or the lock is free:
//! - A slot has an entry exactly if the summary has a tag for it.
//! - An entry whose key is held or waited for does not move.

use std::cell::{self, Cell};
use std::iter;
use std::mem::{MaybeUninit, offset_of};
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

use natpar_primitives::internal::switch::{AtomicU8, AtomicU64, CHECKING, UnsafeCell};
use natpar_table::internal::zeroed::Zeroable;

use super::bias::Bias;
use super::chain::{Link, Node};
use super::lock::{Held, Lock};
use super::place::{FREE, Locks, Place};
use super::summary::{SLOTS, Summary, Tag};
use crate::key_lock::{Mode, OwnRecord};

/// A bucket is biased once its readers have taken turns this often with no write. Granting and
/// revoking that costs about as many cache misses as these turns did.
const TURNS_TO_BIAS: u8 = if CHECKING { 1 } else { 4 };

/// The low bits of `Bucket::reads`, which have those of the last reader's index.
const READER: u8 = 0x1F;
const TURN: u8 = READER + 1;

const THIN_SPINS: u32 = if CHECKING { 0 } else { 8 };

/// For entries of 16 bytes this is two cache lines, and the locks share one with three slots.
#[repr(C, align(8))]
pub(super) struct Bucket<K, V> {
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
        Self {
            bias: Bias::default(),
            lock: Lock::default(),
            reads: Cell::new(0),
            thin: AtomicU8::new(FREE),
            inflated: Cell::new(0),
            chain: UnsafeCell::new(None),
            slots: cell::UnsafeCell::new([const { MaybeUninit::uninit() }; SLOTS]),
        }
    }
}

impl<K, V> Bucket<K, V> {
    /// How many bytes into a bucket `slot` begins.
    #[inline(always)]
    pub fn offset_of(slot: usize) -> usize {
        offset_of!(Self, slots) + slot * size_of::<(K, V)>()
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
    /// `published` is the summary of this bucket and of no other, and only this file writes it.
    #[inline(always)]
    pub unsafe fn lock<'t>(&'t self, published: &'t AtomicU64) -> Locked<'t, K, V> {
        self.open(published, Some(self.lock.acquire()))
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
        let Bucket { slots, thin, inflated, .. } = self.bucket;
        debug_assert!(slot < SLOTS);
        // SAFETY: tags and vacancies are only of slots below `SLOTS`.
        let entry = unsafe { NonNull::new_unchecked(slots.get().cast::<(K, V)>().add(slot)) };
        let id = self.bucket.address() + 2 * slot + 1;
        Place { entry, id, tag, slot: slot as u8, thin, inflated, node: None }
    }

    /// The place of the entry in a slot that has this `id`.
    #[inline(always)]
    pub fn slot_with_id(self, id: usize) -> Place<'t, K, V> {
        let slot = (id - self.bucket.address()) / 2;
        assert!(slot < SLOTS);
        self.slot(slot, Tag::of(self.summary.tags() >> (8 * slot)))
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

/// A locked bucket. Biased readers may still be in it until [`exclude_readers`](Self::exclude_readers).
pub(super) struct Locked<'t, K, V> {
    pub view: View<'t, K, V>,
    published: &'t AtomicU64,
    /// `None` if no other thread can reach the bucket, which is as good as holding its lock.
    _held: Option<Held<'t>>,
}

impl<'t, K, V> Locked<'t, K, V> {
    /// Counts a read by `thread`, and biases the bucket to it after enough of them.
    #[inline(always)]
    pub fn count_read(&self, thread: usize, locks: Locks<'_>) {
        #[cold]
        fn grant<K, V>(
            view: View<'_, K, V>,
            published: &AtomicU64,
            thread: usize,
            locks: Locks<'_>,
        ) {
            let is_only_read = |place: Place<'_, K, V>| {
                if place.is_inflated() {
                    place.set_inflated(!locks.monitors.lock(place.key(locks.map)).is_empty());
                }
                !place.is_inflated() && place.thin_mode().is_none_or(|mode| mode == Mode::Read)
            };
            let biased = view.summary.with_bias(true);
            if view.summary == biased {
                view.bucket.bias.grant(thread);
            } else if biased != Summary::MOVED && view.places().all(is_only_read) {
                view.bucket.bias.grant(thread);
                // Release: as in `publish`.
                published.store(biased.0, Release);
            } else {
                view.bucket.reads.set(0);
            }
        }
        if !self.count_turn(thread) {
            grant(self.view, self.published, thread, locks);
        }
    }

    /// Counts a read by `thread`, and returns `false` instead if that earns a bias.
    #[inline(always)]
    pub fn count_turn(&self, thread: usize) -> bool {
        let (reads, reader) = (self.view.bucket.reads.get(), thread as u8 & READER);
        if reads >= TURNS_TO_BIAS * TURN {
            return false;
        }
        let is_turn = CHECKING || reads & READER != reader;
        self.view.bucket.reads.set((reads & !READER) + u8::from(is_turn) * TURN + reader);
        true
    }

    #[inline(always)]
    pub fn count_write(&self) {
        self.view.bucket.reads.set(0);
    }

    /// Whether the bucket has no bias (so has not moved), and no slot's key is held or waited for.
    #[inline(always)]
    pub fn is_idle(&self) -> bool {
        /// Most thin holds are for a short closure, and to wait for one costs less than a monitor.
        #[cold]
        fn is_soon_free(thin: &AtomicU8) -> bool {
            // Acquire: as in `has_free_thin_lock`.
            (0..THIN_SPINS).inspect(|_| std::hint::spin_loop()).any(|_| thin.load(Acquire) == FREE)
        }
        let Bucket { thin, inflated, .. } = self.view.bucket;
        !self.view.summary.is_biased()
            && inflated.get() == 0
            && (self.has_free_thin_lock() || is_soon_free(thin))
    }

    /// Whether the thin lock is all that could keep a hold in `mode` from any slot's key.
    #[inline(always)]
    pub fn admits_thin(&self, mode: Mode) -> bool {
        let View { summary, bucket } = self.view;
        let allows_mode =
            if mode == Mode::Read { summary != Summary::MOVED } else { !summary.is_biased() };
        allows_mode && bucket.inflated.get() == 0
    }

    /// Revokes the bias, if there is one. This comes before any change, and before a write lock.
    #[inline(always)]
    pub fn exclude_readers(&mut self, locks: Locks<'_>) {
        #[cold]
        fn revoke<K, V>(view: View<'_, K, V>, locks: Locks<'_>) {
            view.bucket.bias.revoke(view.bucket.address(), |record| {
                if let Some(place) = view.places().find(|place| record.is_on(place.key(locks.map)))
                {
                    locks.monitors.lock(place.key(locks.map)).add_biased_reader(record);
                    place.set_inflated(true);
                }
            });
        }
        self.count_write();
        if self.view.summary.is_biased() {
            revoke(self.view, locks);
            self.publish(self.view.summary.with_bias(false), Release);
        }
    }

    /// Whether a new entry in a slot could be given the thin lock.
    #[inline(always)]
    pub fn has_free_thin_lock(&self) -> bool {
        // Acquire: pairs with the release of the last thin hold.
        self.view.bucket.thin.load(Acquire) == FREE
    }

    /// Adds an entry, in a free slot if `may_use_slot` and else in a node with this `serial`.
    ///
    /// # Safety
    ///
    /// Readers are excluded. `init` does not panic, and writes the entry, or its key and its lock.
    #[inline(always)]
    pub unsafe fn add(
        &mut self,
        tag: Tag,
        (may_use_slot, serial): (bool, u32),
        publish: Ordering,
        init: impl FnOnce(Place<'t, K, V>),
    ) -> Place<'t, K, V> {
        let mut summary = self.view.summary;
        let place = match summary.free_slot().filter(|_| may_use_slot && serial == 0) {
            Some(slot) => {
                summary.set_tag(slot, Some(tag));
                self.view.slot(slot, tag)
            }
            None => {
                summary.add_overflow(tag);
                // SAFETY: the node is new, and then is in our chain.
                unsafe { Place::of_node(self.view.bucket.push(Node::allocate(tag, serial))) }
            }
        };
        init(place);
        self.publish(summary, publish);
        place
    }

    /// Says which slots of a new bucket the caller has filled.
    ///
    /// # Safety
    ///
    /// The bucket was empty, and each slot that has a tag in `summary` now has a whole entry.
    #[inline(always)]
    pub unsafe fn set_filled(&mut self, summary: Summary) {
        self.publish(summary, Release);
    }

    /// Adds a node as it is.
    ///
    /// # Safety
    ///
    /// Readers are excluded, and the node is the caller's to give.
    pub unsafe fn add_node(&mut self, node: NonNull<Node<K, V>>) {
        let mut summary = self.view.summary;
        // SAFETY: as the caller says.
        summary.add_overflow(unsafe { self.view.bucket.push(node).as_ref() }.tag);
        self.publish(summary, Release);
    }

    /// Takes an entry out of the bucket. Other entries may move.
    ///
    /// # Safety
    ///
    /// Readers are excluded. The place is this bucket's and is idle.
    #[inline(always)]
    pub unsafe fn take_idle(&mut self, place: Place<'t, K, V>) -> MaybeUninit<(K, V)> {
        // SAFETY: an idle entry may move.
        let entry = unsafe { place.entry.cast().read() };
        let mut summary = self.view.summary;
        if place.node.is_none() {
            summary.set_tag(place.slot.into(), None);
        }
        if summary.has_overflow() {
            // SAFETY: as the caller says.
            summary = unsafe { View { summary, ..self.view }.shorten_chain(place.node) };
        }
        self.publish(summary, Release);
        entry
    }

    /// Empties the bucket for good. The caller has taken over its entries and nodes.
    pub fn mark_moved(&mut self) {
        // SAFETY: we hold the lock.
        self.view.bucket.chain.with_mut(|chain| unsafe { *chain = None });
        self.publish(Summary::MOVED, Release);
    }

    /// Takes the first entry's place out of a bucket that nobody else will use. The caller frees its node.
    pub fn pop(&mut self) -> Option<Place<'t, K, V>> {
        let (place, mut summary) = (self.view.places().next()?, self.view.summary.with_bias(false));
        match place.node {
            // SAFETY: it is the first node of our chain.
            Some(node) => self
                .view
                .bucket
                .chain
                .with_mut(|chain| unsafe { *chain = node.as_ref().next.get() }),
            None => summary.set_tag(place.slot.into(), None),
        }
        self.publish(summary, Relaxed);
        Some(place)
    }

    /// An insert needs `SeqCst` (see `BucketRef::summary`). Otherwise `Release` is enough, and pairs with
    /// the same load: whoever still sees a removed tag goes on to the lock, and an insert loads the
    /// moved mark first.
    #[inline(always)]
    fn publish(&mut self, summary: Summary, order: Ordering) {
        self.view.summary = summary;
        self.published.store(summary.0, order);
    }
}

impl<K, V> Bucket<K, V> {
    /// # Safety
    ///
    /// The bucket is locked with readers excluded, and the node is the caller's to give.
    unsafe fn push(&self, node: NonNull<Node<K, V>>) -> NonNull<Node<K, V>> {
        // SAFETY: as the caller says.
        self.chain.with_mut(|chain| unsafe { node.as_ref().next.set(chain.replace(Some(node))) });
        node
    }
}

impl<K, V> View<'_, K, V> {
    /// Frees the `vacated` node, and moves entries from the chain to the free slots if they may go
    /// there. Returns the new summary.
    ///
    /// # Safety
    ///
    /// As for [`Locked::take_idle`], and the vacated entry has been read out.
    #[inline(never)]
    unsafe fn shorten_chain(self, vacated: Link<K, V>) -> Summary {
        let mut summary = self.summary.without_overflow();
        // SAFETY: the chain is ours to change. An idle entry may move, and a free slot has none.
        self.bucket.chain.with_mut(|mut link| unsafe {
            while let Some(node) = *link {
                let place = Place::of_node(node);
                let may_move = |_: &usize| place.serial() == 0 && place.is_idle();
                if Some(node) != vacated {
                    let Some(slot) = summary.free_slot().filter(may_move) else {
                        summary.add_overflow(place.tag);
                        link = node.as_ref().next.as_ptr();
                        continue;
                    };
                    place.entry.copy_to_nonoverlapping(self.slot(slot, place.tag).entry, 1);
                    summary.set_tag(slot, Some(place.tag));
                }
                *link = node.as_ref().next.get();
                Node::free(node);
            }
        });
        summary
    }
}
