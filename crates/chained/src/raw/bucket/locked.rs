//! What the holder of a bucket's lock can do to it.

use std::mem::MaybeUninit;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};

use natpar_primitives::internal::switch::{AtomicU8, AtomicU64, CHECKING};

use super::{Bucket, Fields, View};
use crate::key_lock::Mode;
use crate::raw::chain::{Link, Node};
use crate::raw::lock::Held;
use crate::raw::place::{FREE, Locks, Place};
use crate::raw::summary::{Summary, Tag};

/// A bucket is biased once its readers have taken turns this often with no write. Granting and
/// revoking that costs about as many cache misses as these turns did.
const TURNS_TO_BIAS: u8 = if CHECKING { 1 } else { 4 };

/// The low bits of `Bucket::reads`, which have those of the last reader's index.
const READER: u8 = 0x1F;
const TURN: u8 = READER + 1;

const THIN_SPINS: u32 = if CHECKING { 0 } else { 8 };

/// A locked bucket. Biased readers may still be in it until [`exclude_readers`](Self::exclude_readers).
pub(in crate::raw) struct Locked<'t, K, V> {
    pub view: View<'t, K, V>,
    pub(super) published: &'t AtomicU64,
    /// `None` if no other thread can reach the bucket, which is as good as holding its lock.
    pub(super) _held: Option<Held<'t>>,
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
        let Fields { thin, inflated, .. } = &**self.view.bucket;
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
