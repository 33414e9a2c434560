//! One generation of the map: an array of buckets, and a dense array of their summaries.

use std::mem::ManuallyDrop;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock};

use natpar_core::TryReserveError;
use natpar_primitives::internal::once::OnceBox;
use natpar_primitives::internal::switch::{AtomicU64, CHECKING};
use natpar_primitives::internal::{prefetch, prefetch_to_write};
use natpar_reclaim::internal::Large;
use natpar_table::internal::block::Block;
use natpar_table::internal::migration;
use natpar_table::internal::zeroed::ZeroedPair;

use super::bucket::{Bucket, Locked, View};
use super::summary::{Summary, Tag};
use crate::key_lock::OwnRecord;

/// A table grows once it holds this many entries for every four buckets. At that point a tenth of
/// them are in overflow chains; averaged over a doubling, one in twenty-five is.
const ENTRIES_PER_FOUR_HOMES: usize = if CHECKING { 6 } else { 25 };

const CACHE_LINE: usize = 64;

/// Buckets of this many bytes in all are taken not to stay in a core's own cache.
const LARGE_BYTES: usize = 1 << 20;

pub(super) const MIN_HOMES: usize = 2;

/// The entries that a table of `homes` buckets is meant for.
pub(super) fn capacity_of(homes: usize) -> usize {
    homes.saturating_mul(ENTRIES_PER_FOUR_HOMES) / 4
}

/// The fewest buckets that are meant for `entries`.
pub(super) fn homes_for(entries: usize) -> Result<usize, TryReserveError> {
    let quarters = entries.checked_mul(4).ok_or(TryReserveError::CapacityOverflow)?;
    Ok(quarters.div_ceil(ENTRIES_PER_FOUR_HOMES).next_power_of_two().max(MIN_HOMES))
}

/// It does not own its entries: the map takes them out before it lets go of a table.
pub(super) struct Table<K, V> {
    /// The summaries, and as many buckets.
    arrays: ManuallyDrop<ZeroedPair<AtomicU64, Bucket<K, V>>>,
    /// Where the memory goes when the table drops, if an entry has been stranded in it.
    kept: OnceBox<Arc<OnceLock<Block>>>,
}

impl<K, V> Large for Table<K, V> {
    fn free_part(&mut self) -> bool {
        self.kept.get().is_none() && self.arrays.free_part()
    }
}

// SAFETY: a `ZeroedPair` frees its memory and never drops an element.
unsafe impl<K, V> migration::Table for Table<K, V> {
    type Error = TryReserveError;

    fn try_new(homes: usize) -> Result<Self, TryReserveError> {
        if !ZeroedPair::<AtomicU64, Bucket<K, V>>::fits(homes, homes) {
            return Err(TryReserveError::CapacityOverflow);
        }
        let arrays = ZeroedPair::try_new(homes, homes).ok_or(TryReserveError::AllocFailed)?;
        Ok(Self { arrays: ManuallyDrop::new(arrays), kept: OnceBox::new() })
    }

    fn bytes(&self) -> usize {
        self.arrays.bytes()
    }

    fn populate_part(&self, step: usize) -> bool {
        self.arrays.populate_part(step)
    }

    fn prefer_huge_pages(&self) {
        self.arrays.prefer_huge_pages();
    }

    fn has_moved(&self, home: usize) -> bool {
        self.summary(home) == Summary::MOVED
    }
}

impl<K, V> Table<K, V> {
    #[inline(always)]
    fn summaries(&self) -> &[AtomicU64] {
        self.arrays.first()
    }

    #[inline(always)]
    fn buckets(&self) -> &[Bucket<K, V>] {
        self.arrays.second()
    }

    /// Reads a bucket's summary without its lock.
    #[inline]
    pub(super) fn summary(&self, home: usize) -> Summary {
        // SeqCst: pairs with an insert's store. A miss rests on this load alone. With less,
        // two threads could each insert a key and then both miss the other's.
        Summary(self.summaries()[home].load(SeqCst))
    }

    /// Starts to load a bucket's first two cache lines before its summary says that they are needed,
    /// so that the two waits overlap. In a small table this would only disturb other cores' writes.
    #[inline(always)]
    pub(super) fn prefetch_if_large(&self, home: usize) {
        if self.summaries().len() > LARGE_BYTES / size_of::<Bucket<K, V>>() {
            let bucket = self.buckets().as_ptr().wrapping_add(home);
            prefetch(bucket);
            prefetch(bucket.wrapping_byte_add(CACHE_LINE));
        }
    }

    /// Starts to load the slot that a call will probably use, while it waits for the lock's line.
    #[inline(always)]
    pub(super) fn prefetch_slot(&self, home: usize, slot: usize) {
        let bucket = self.buckets().as_ptr().wrapping_add(home);
        if size_of::<Bucket<K, V>>() <= 2 * CACHE_LINE {
            prefetch(bucket.wrapping_byte_add(CACHE_LINE));
        } else {
            let entry = bucket.wrapping_byte_add(Bucket::<K, V>::offset_of(slot));
            prefetch(entry);
            prefetch(entry.wrapping_byte_add(size_of::<(K, V)>().clamp(1, CACHE_LINE) - 1));
        }
    }

    /// Starts to take a bucket's first two cache lines from other cores, both at once.
    #[inline(always)]
    pub(super) fn prefetch_to_lock(&self, home: usize) {
        let bucket = self.buckets().as_ptr().wrapping_add(home);
        prefetch_to_write(bucket);
        prefetch_to_write(bucket.wrapping_byte_add(CACHE_LINE));
    }

    /// Starts to take a summary's cache line from other cores, for an insert or a removal.
    #[inline(always)]
    pub(super) fn prefetch_to_publish(&self, home: usize) {
        prefetch_to_write(self.summaries().as_ptr().wrapping_add(home));
    }

    /// Starts the cache misses of a call that may add a key with `tag`, and returns the summary.
    #[inline(always)]
    pub(super) fn prefetch_to_add(&self, home: usize, tag: Tag) -> Summary {
        self.prefetch_to_lock(home);
        let summary = self.summary(home);
        let slot = summary.slots_with(tag).next().or(summary.free_slot());
        self.prefetch_slot(home, slot.unwrap_or(0));
        if !summary.may_hold(tag) {
            self.prefetch_to_publish(home);
        }
        summary
    }

    #[inline(always)]
    fn bucket(&self, home: usize) -> (&Bucket<K, V>, &AtomicU64) {
        let summary = &self.summaries()[home];
        // SAFETY: the arrays are equally long.
        (unsafe { self.buckets().get_unchecked(home) }, summary)
    }

    /// As [`Bucket::read_by_bias`]. A bucket that has moved has no bias.
    ///
    /// # Safety
    ///
    /// The view is not used once `record` changes.
    #[inline(always)]
    pub(super) unsafe fn read_by_bias(
        &self,
        home: usize,
        record: OwnRecord,
        thread: usize,
    ) -> Option<View<'_, K, V>> {
        let (bucket, summary) = self.bucket(home);
        // SAFETY: the arrays pair up by index, and nothing else writes a summary.
        unsafe { bucket.read_by_bias(summary, record, thread) }
    }

    /// Locks a bucket, unless it has moved.
    #[inline(always)]
    pub(super) fn lock(&self, home: usize) -> Option<Locked<'_, K, V>> {
        Some(self.lock_even_if_moved(home)).filter(|bucket| bucket.view.summary != Summary::MOVED)
    }

    #[inline(always)]
    pub(super) fn lock_even_if_moved(&self, home: usize) -> Locked<'_, K, V> {
        let (bucket, summary) = self.bucket(home);
        // SAFETY: as in `read_by_bias`.
        unsafe { bucket.lock(summary) }
    }

    /// Opens a bucket without the cost of locking it.
    ///
    /// # Safety
    ///
    /// No other thread uses the bucket until the result has dropped.
    #[inline(always)]
    pub(super) unsafe fn open_unshared(&self, home: usize) -> Locked<'_, K, V> {
        let (bucket, summary) = self.bucket(home);
        // SAFETY: as in `read_by_bias`, and the caller has the bucket to itself.
        unsafe { bucket.open_unshared(summary) }
    }

    /// Keeps the table's memory, even after the table has dropped, for as long as the result lives.
    pub(super) fn keep_memory(&self) -> Arc<OnceLock<Block>> {
        Arc::clone(self.kept.get().unwrap_or_else(|| self.kept.offer(Arc::default())))
    }
}

impl<K, V> Drop for Table<K, V> {
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        let memory = unsafe { ManuallyDrop::take(&mut self.arrays) }.into_block();
        if let Some(kept) = self.kept.get() {
            kept.get_or_init(|| memory);
        }
    }
}
