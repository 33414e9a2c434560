//! One generation of the map: an array of buckets, and a dense array of their summaries.

use std::mem::ManuallyDrop;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock};

use natpar_core::TryReserveError;
use natpar_primitives::internal::once::OnceBox;
use natpar_primitives::internal::switch::{AtomicU64, CHECKING};
use natpar_reclaim::internal::Large;
use natpar_table::internal::block::Block;
use natpar_table::internal::migration;
use natpar_table::internal::zeroed::ZeroedPair;

use super::bucket::{Bucket, Locked};
use super::bucket_ref::BucketRef;
use super::summary::Summary;

/// A table grows once it holds this many entries for every four buckets. At that point a tenth of
/// them are in overflow chains; averaged over a doubling, one in twenty-five is.
const ENTRIES_PER_FOUR_HOMES: usize = if CHECKING { 6 } else { 25 };

/// Buckets of this many bytes in all are taken not to stay in a core's own cache.
const LARGE_BYTES: usize = 1 << 19;

const MIN_HOMES: usize = 2;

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
    pub(super) const FIRST_HOMES: usize = migration::first_homes(size_of::<Bucket<K, V>>());

    #[inline(always)]
    pub(super) fn bucket(&self, home: usize) -> BucketRef<'_, K, V> {
        let summary = &self.arrays.first()[home];
        // SAFETY: the arrays are equally long and pair up by index, and nothing else writes a summary.
        unsafe { BucketRef::new(self.arrays.second().get_unchecked(home), summary) }
    }

    #[inline]
    pub(super) fn summary(&self, home: usize) -> Summary {
        self.bucket(home).summary()
    }

    #[inline]
    pub(super) fn summaries_from(&self, home: usize) -> impl Iterator<Item = Summary> {
        // SeqCst: as in `BucketRef::summary`.
        self.arrays.first()[home..].iter().map(|published| Summary(published.load(SeqCst)))
    }

    /// Whether to fetch a bucket before its summary says that it is needed. In a small table that
    /// would only disturb other cores' writes.
    #[inline(always)]
    pub(super) fn is_large(&self) -> bool {
        self.arrays.first().len() > LARGE_BYTES / size_of::<Bucket<K, V>>()
    }

    /// Locks a bucket, unless it has moved.
    #[inline(always)]
    pub(super) fn lock(&self, home: usize) -> Option<Locked<'_, K, V>> {
        Some(self.bucket(home).lock()).filter(|bucket| bucket.view.summary != Summary::MOVED)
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
