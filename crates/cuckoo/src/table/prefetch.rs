//! Starts the cache misses of a call before it needs the data.

use natpar_primitives::internal::hint::select_unpredictable;
use std::ptr;

use natpar_primitives::internal::{prefetch, prefetch_to_write};
use natpar_table::internal::tags;

use super::{Row, Table, Tag};
use crate::entry::Entry;

/// How many homes apart the stages of `prefetch_scan` are.
const STRIDE: usize = 4;

impl<E: Entry> Row<'_, E> {
    /// Takes the slot at `position` from other cores, while the lock is being taken from them.
    #[inline(always)]
    pub(super) fn prefetch_to_fill(self, position: usize) {
        prefetch_to_write(self.words.as_ptr().wrapping_add(position * E::WORDS));
    }
}

impl<E: Entry> Table<E> {
    #[inline(always)]
    pub fn prefetch_header(&self, home: usize) {
        prefetch(self.headers().as_ptr().wrapping_add(home));
    }

    /// For an insert, which finds its home full about one time in four.
    #[inline(always)]
    pub fn prefetch_other_header(&self, home: usize, hash: u64) {
        self.prefetch_header(self.other_bucket(home, Tag::of_class(hash as u8)));
    }

    /// For a header that is about to be read and then locked: one trip to another core, not two.
    #[inline(always)]
    pub fn prefetch_header_to_lock(&self, home: usize) {
        prefetch_to_write(self.headers().as_ptr().wrapping_add(home));
    }

    /// Starts loading a home's slots, or the first and last of them if they span many cache lines.
    #[inline(always)]
    pub fn prefetch_row(&self, home: usize) {
        let first = self.words().as_ptr().wrapping_add(home * Self::ROW_WORDS);
        prefetch(first);
        if Self::ROW_WORDS * size_of::<E::Word>() > 64 {
            prefetch(first.wrapping_add(Self::ROW_WORDS - 1));
        }
    }

    /// Starts loading the slot of `home` that `hash` would read, and its other bucket if need be.
    #[inline(always)]
    pub fn prefetch_slot(&self, home: usize, hash: u64) {
        let (row, tag) = (self.row(home), Tag::of(hash));
        let (tagged, position) = tags::matches(row.tags(), tag.byte()).first_or_last();
        // Choosing between two addresses takes no branch, and the header is in the cache already.
        let slot = row.words.as_ptr().wrapping_add(position * E::WORDS);
        prefetch(select_unpredictable(tagged, slot, ptr::from_ref(row.tags).cast()));
        if self.header(home).control().has_guests(tag) {
            self.prefetch_bucket(self.other_bucket(home, tag));
        }
    }

    /// Starts loading what the slot of `home` that `hash` would read points to.
    #[inline(always)]
    pub fn prefetch_entry(&self, home: usize, hash: u64) {
        let row = self.row(home);
        let (tagged, position) = tags::matches(row.tags(), Tag::of(hash).byte()).first_or_last();
        let slot = row.slot(position % Self::SLOTS);
        E::prefetch(select_unpredictable(tagged, slot, self.row(0).slot(0)));
    }

    /// For a scan in order that is at `home`: starts loading the guests of a home some way on, and
    /// what the slots of a nearer one point to.
    #[inline]
    pub fn prefetch_scan(&self, home: usize) {
        let near = home + STRIDE;
        self.prefetch_guests_ahead(home);
        if E::INDIRECT && near < self.headers().len() && !cfg!(loom) {
            let (row, tags) = (self.row(near), self.row(near).tags());
            // A loop of fixed length, since the end of any other would be mispredicted.
            for position in 0..Self::SLOTS {
                let position = select_unpredictable(Tag::is_resident(tags, position), position, 0);
                E::prefetch(row.slot(position));
            }
            for class in self.header(near).control().guest_classes() {
                let away = self.row(self.other_bucket(near, class));
                class.fellow_guests(away.tags()).for_each(|at| E::prefetch(away.slot(at)));
            }
        }
    }

    #[inline(always)]
    pub(super) fn prefetch_guests_ahead(&self, home: usize) {
        let far = home + 2 * STRIDE;
        let Some(header) = self.headers().get(far) else { return };
        for class in header.control().guest_classes() {
            self.prefetch_bucket(self.other_bucket(far, class));
        }
    }

    #[inline(always)]
    fn prefetch_bucket(&self, bucket: usize) {
        self.prefetch_header(bucket);
        self.prefetch_row(bucket);
    }
}
