//! One generation of the map: an array of buckets, and a dense array of their summaries.

use std::sync::atomic::Ordering::{Release, SeqCst};

use natpar_core::TryReserveError;
use natpar_primitives::internal::switch::{AtomicU64, CHECKING};
use natpar_primitives::internal::{prefetch, prefetch_to_write};
use natpar_reclaim::internal::Large;
use natpar_table::internal::migration::{self, Generation, Move, Mover};
use natpar_table::internal::zeroed::ZeroedPair;

use super::bucket::{Bucket, Locked, Shared};
use super::summary::Summary;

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
pub(super) struct Table<E> {
    /// The summaries, and as many buckets.
    arrays: ZeroedPair<AtomicU64, Bucket<E>>,
}

impl<E> Large for Table<E> {
    fn free_part(&mut self) -> bool {
        self.arrays.free_part()
    }
}

// SAFETY: a `ZeroedPair` frees its memory and never drops an element.
unsafe impl<E> migration::Table for Table<E> {
    type Error = TryReserveError;

    fn try_new(homes: usize) -> Result<Self, TryReserveError> {
        if !ZeroedPair::<AtomicU64, Bucket<E>>::fits(homes, homes) {
            return Err(TryReserveError::CapacityOverflow);
        }
        Ok(Self { arrays: ZeroedPair::try_new(homes, homes).ok_or(TryReserveError::AllocFailed)? })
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

impl<E> Table<E> {
    #[inline(always)]
    fn summaries(&self) -> &[AtomicU64] {
        self.arrays.first()
    }

    #[inline(always)]
    fn buckets(&self) -> &[Bucket<E>] {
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
        if self.summaries().len() > LARGE_BYTES / size_of::<Bucket<E>>() {
            let bucket = self.buckets().as_ptr().wrapping_add(home);
            prefetch(bucket);
            prefetch(bucket.wrapping_byte_add(CACHE_LINE));
        }
    }

    /// Starts to load the slot that a call will probably use, while it waits for the lock's line.
    #[inline(always)]
    pub(super) fn prefetch_slot(&self, home: usize, slot: impl FnOnce() -> Option<usize>) {
        let bucket = self.buckets().as_ptr().wrapping_add(home);
        if size_of::<Bucket<E>>() <= 2 * CACHE_LINE {
            prefetch(bucket.wrapping_byte_add(CACHE_LINE));
        } else {
            let entry = bucket.wrapping_byte_add(Bucket::<E>::offset_of(slot().unwrap_or(0)));
            prefetch(entry);
            prefetch(entry.wrapping_byte_add(size_of::<E>().clamp(1, CACHE_LINE) - 1));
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

    /// Keeps writers from a bucket, unless it has moved. `seen` is its summary of a moment ago.
    #[inline(always)]
    pub(super) fn share(&self, home: usize, seen: Summary, thread: usize) -> Option<Shared<'_, E>> {
        let summary = &self.summaries()[home];
        // SAFETY: the arrays are equally long, and pair up by index. Nothing else writes a summary.
        let bucket = unsafe { self.buckets().get_unchecked(home).share(summary, seen, thread) };
        (!bucket.has_moved()).then_some(bucket)
    }

    /// Locks a bucket, unless it has moved.
    #[inline(always)]
    pub(super) fn lock(&self, home: usize) -> Option<Locked<'_, E>> {
        self.try_lock(home, true).filter(|bucket| !bucket.has_moved())
    }

    /// Locks a bucket, even one that has moved. Unless it is to `wait`, it fails if that is in use.
    #[inline(always)]
    pub(super) fn try_lock(&self, home: usize, wait: bool) -> Option<Locked<'_, E>> {
        let summary = &self.summaries()[home];
        // SAFETY: as in `share`.
        unsafe { self.buckets().get_unchecked(home).lock(summary, wait) }
    }

    /// Opens a bucket without the cost of locking it.
    ///
    /// # Safety
    ///
    /// No other thread has ever reached the bucket, or does until the result has dropped.
    #[inline(always)]
    unsafe fn open_unshared(&self, home: usize) -> Locked<'_, E> {
        let summary = &self.summaries()[home];
        // SAFETY: as in `share`, and the caller has the bucket to itself.
        unsafe { self.buckets().get_unchecked(home).open_unshared(summary) }
    }
}

/// Moves buckets to the next table. Unless it is to `wait`, it passes over those that are locked.
pub(super) fn mover<E>(hash: impl Fn(&E) -> u64, wait: bool) -> impl Mover<Table<E>> {
    // More room than a bucket needs. A request of this size makes glibc merge the overflow blocks
    // that the last chunk freed. Left to pile up, they took one insert 20 ms at 3 million entries.
    let mut new_homes = Vec::with_capacity(2048 / size_of::<usize>());
    move |from: &Generation<Table<E>>, to: &Generation<Table<E>>, home: usize| {
        if from.summary(home) == Summary::MOVED {
            return Move::Already;
        }
        let Some(mut source) = from.try_lock(home, wait) else { return Move::Busy };
        if source.has_moved() {
            return Move::Already;
        }
        // All the hashing comes first, so that a panic in it leaves the bucket as it was.
        new_homes.clear();
        source.entries().for_each(|(_, entry)| new_homes.push(to.home(to.mix(hash(entry)))));
        let (parts, mut moved) = (to.homes() / from.homes(), 0);
        source.evacuate(Summary::MOVED, |tag, entry| {
            let mut target = if parts > 1 {
                // The mask changes nothing, unless the user's hash of this key has changed.
                let part = new_homes[moved] & (parts - 1);
                // SAFETY: it is one of the buckets that `home` splits into, and the only way to
                // those is through the mark that `evacuate` publishes after the last entry.
                unsafe { to.open_unshared(home * parts + part) }
            } else {
                to.lock(new_homes[moved]).expect("only the root's buckets move")
            };
            // Release: as for a removal. Nobody looks for this key here until the source has moved.
            target.push(tag, entry, Release);
            moved += 1;
        });
        Move::Done
    }
}
