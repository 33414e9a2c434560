//! The bucketed cuckoo table under all four tuned types.
//!
//! Its goals, in order: look-ups that neither write nor wait; few cache misses; little memory. The
//! price is paid by writers, which lock, and by a full table, where inserts have to displace.
//!
//! # Layout
//!
//! A bucket has eight slots and a 16-byte header: a word of one-byte [`Tag`]s, and a [`Control`]
//! word. The headers have an array of their own, a ninth of a `u64` map, so most misses end in
//! the cache. A key sits in its *home* bucket or, as a *guest*, in a second bucket that follows
//! from the home and the tag, so displacing an entry needs no hash (Fan et al., MemC3, 2013). Keys
//! for which a bad hash leaves no room go to their home's *stash*.
//!
//! # Invariants
//!
//! 1. **The home governs.** An entry is added, replaced, moved or removed only under its home's
//!    lock. A bucket's tags and slots change only under that bucket's lock.
//! 2. **Guests are marked.** A guest's tag names its home, so every slot whose tag matches a
//!    search belongs to the home that the search is checking.
//! 3. **Tagged slots are whole.** A slot is filled before its tag is set. While it is tagged, a
//!    store changes at most one word of it.
//! 4. **Reuse shows.** After a tag is cleared, the home's control word changes before the slot is
//!    filled again.
//! 5. **Moves overlap.** A move sets the new tag, changes the home's control word, and only then
//!    clears the old tag.
//!
//! So a reader that finds the home's control word the same before and after has read whole
//! entries (3, 4) and missed none (5). It ignores the lock: every state that a writer can stall in
//! is readable. A writer searches the same way and then locks by exchanging the control word that
//! it saw, so no code of the user's ever runs under a lock. It waits for no lock while it holds
//! one of the same table.
//!
//! # The order of calls
//!
//! A write that had returned with its stores still on their way could be missed by a later call,
//! since readers ignore the lock. So each write ends with a fence, and readers' loads are SeqCst.

mod control;
mod displace;
mod fast_lookup;
mod prefetch;
mod purge;
mod read;
mod snapshot;
mod split;
mod stash;
mod tag;
mod write;

use std::marker::PhantomData;
use std::sync::atomic::Ordering::{Release, SeqCst};

use control::{Control, Header};
pub(crate) use displace::Displacement;
use natpar_core::TryReserveError;
use natpar_primitives::internal::switch::{AtomicU64, CHECKING};
use natpar_reclaim::internal::Large;
use natpar_table::internal::migration;
use natpar_table::internal::tags;
use natpar_table::internal::zeroed::ZeroedPair;
pub(crate) use purge::Refused;
pub(crate) use read::Spot;
use stash::Stashes;
use tag::Tag;
pub(crate) use write::Blocked;

use crate::entry::Entry;

/// A table in its place in a map's succession of tables.
pub(crate) type Generation<E> = migration::Generation<Table<E>>;

pub(crate) struct Table<E: Entry> {
    arrays: ZeroedPair<Header, E::Word>,
    stashes: Stashes<E>,
    entries: PhantomData<E>,
}

impl<E: Entry> Table<E> {
    /// The entries that a bucket holds. With wide values one slot stays free for overwrites.
    pub const ROOM: usize = if CHECKING { 2 } else { 8 - E::WIDE as usize };
    const SLOTS: usize = Self::ROOM + E::WIDE as usize;
    const ROW_WORDS: usize = Self::SLOTS * E::WORDS;

    pub const FIRST_HOMES: usize =
        migration::first_homes(size_of::<Header>() + Self::ROW_WORDS * size_of::<E::Word>());

    /// The entries that `homes` buckets take before the table grows: a load of 7/8. Nearly
    /// 99% would fit, but from here on most inserts would have to displace.
    pub const fn capacity_of(homes: usize) -> usize {
        let slots = homes * Self::ROOM;
        slots - slots / 8
    }

    /// The fewest buckets whose capacity is `entries` or more.
    pub fn homes_for(entries: usize) -> Result<usize, TryReserveError> {
        (1..usize::BITS - 4)
            .map(|bits| 1 << bits)
            .find(|&homes| Self::capacity_of(homes) >= entries)
            .ok_or(TryReserveError::CapacityOverflow)
    }

    #[inline(always)]
    fn headers(&self) -> &[Header] {
        self.arrays.first()
    }

    #[inline(always)]
    fn words(&self) -> &[E::Word] {
        self.arrays.second()
    }

    /// `bucket` must be a bucket of this table, as `home` and `other_bucket` return.
    #[inline(always)]
    fn header(&self, bucket: usize) -> &Header {
        debug_assert!(bucket < self.headers().len());
        // SAFETY: indices come from a hash cut to the table's size, or from a mask of that size.
        unsafe { self.headers().get_unchecked(bucket) }
    }

    #[inline(always)]
    fn row(&self, bucket: usize) -> Row<'_, E> {
        let first = bucket * Self::ROW_WORDS;
        // SAFETY: `bucket` is in range as in `header`, and each bucket has `ROW_WORDS` words.
        let words = unsafe { self.words().get_unchecked(first..first + Self::ROW_WORDS) };
        Row { tags: &self.header(bucket).tags, words }
    }

    /// The other bucket of an entry that has `tag` in `bucket`.
    #[inline(always)]
    fn other_bucket(&self, bucket: usize, tag: Tag) -> usize {
        bucket.wrapping_add(tag.step()) & (self.headers().len() - 1)
    }
}

impl<E: Entry> Large for Table<E> {
    fn free_part(&mut self) -> bool {
        self.arrays.free_part()
    }
}

// SAFETY: a table drops its arrays and stash pages, and none of its entries.
unsafe impl<E: Entry> migration::Table for Table<E> {
    type Error = TryReserveError;

    fn try_new(homes: usize) -> Result<Self, TryReserveError> {
        let words = homes
            .checked_mul(Self::ROW_WORDS)
            .filter(|&words| ZeroedPair::<Header, E::Word>::fits(homes, words))
            .ok_or(TryReserveError::CapacityOverflow)?;
        Ok(Self {
            arrays: ZeroedPair::try_new(homes, words).ok_or(TryReserveError::AllocFailed)?,
            stashes: Stashes::new(),
            entries: PhantomData,
        })
    }

    fn bytes(&self) -> usize {
        self.arrays.bytes() + self.stashes.bytes()
    }

    fn populate_part(&self, step: usize) -> bool {
        self.arrays.populate_part(step)
    }

    fn prefer_huge_pages(&self) {
        self.arrays.prefer_huge_pages();
    }

    #[inline]
    fn has_moved(&self, home: usize) -> bool {
        self.headers()[home].control().has_moved()
    }
}

/// The tags and slots of a bucket or of a stash page.
struct Row<'t, E: Entry> {
    tags: &'t AtomicU64,
    /// `ROW_WORDS` of them.
    words: &'t [E::Word],
}

impl<E: Entry> Clone for Row<'_, E> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E: Entry> Copy for Row<'_, E> {}

impl<'t, E: Entry> Row<'t, E> {
    #[inline(always)]
    fn tags(self) -> u64 {
        // SeqCst: acquires from `set_tags`, and keeps the order of calls.
        self.tags.load(SeqCst)
    }

    #[inline(always)]
    fn set_tags(self, tags: u64) {
        // Release: publishes the tagged slots to `tags`.
        self.tags.store(tags, Release);
    }

    /// `position` must be below `SLOTS`, as vacancies and the tags in use are.
    #[inline(always)]
    fn slot(self, position: usize) -> &'t [E::Word] {
        debug_assert!(position < Table::<E>::SLOTS);
        // SAFETY: a row has the words of `SLOTS` slots.
        unsafe { self.words.get_unchecked(position * E::WORDS..(position + 1) * E::WORDS) }
    }

    /// The free positions, given the row's tags.
    #[inline(always)]
    fn free(tags: u64) -> impl Iterator<Item = usize> {
        tags::matches(tags | u64::MAX.checked_shl(8 * Table::<E>::SLOTS as u32).unwrap_or(0), 0)
    }

    /// A position for one more entry, if that leaves the slot that overwrites need.
    #[inline(always)]
    fn vacancy(tags: u64) -> Option<usize> {
        Self::free(tags).nth(E::WIDE as usize)
    }

    /// Fills a vacancy of a locked row whose tags are `tags`.
    #[inline(always)]
    fn fill(self, tags: u64, position: usize, tag: Tag, entry: E) {
        entry.store(self.slot(position));
        self.set_tags(tags::set(tags, position, tag.byte()));
    }

    /// Frees a position of a locked row, and returns the tags that are left.
    #[inline(always)]
    fn clear(self, position: usize) -> u64 {
        let tags = tags::set(self.tags(), position, 0);
        self.set_tags(tags);
        tags
    }
}
