//! The common case of a look-up: the home's first matching tag, or the lack of one, settles it.
//!
//! Each function returns the key's entry or its absence, or `None` if it takes a full search to
//! tell. The fewer instructions they take, the more look-ups' cache misses the processor overlaps.

use natpar_primitives::internal::hint::select_unpredictable;

use natpar_core::Equivalent;
use natpar_reclaim::internal::Guard;
use natpar_table::internal::tags;

use super::{Generation, Table, Tag};
use crate::entry::Entry;

impl<E: Entry> Table<E> {
    #[inline(always)]
    pub fn fast_lookup<Q: Equivalent<E::Key> + ?Sized>(
        table: &Generation<E>,
        hash: u64,
        key: &Q,
        _guard: &Guard<'_>,
    ) -> Option<Option<E>> {
        if let Some(bytes) = E::bytes_of(key) {
            return Self::fast_lookup_by_bytes(table, hash, bytes);
        }
        let home = table.home(hash);
        let (header, row) = (table.header(home), table.row(home));
        let seen = header.control();
        let Some(position) = tags::matches(row.tags(), Tag::of(hash).byte()).next() else {
            let absent = !seen.points_away(Tag::of_class(hash as u8)) && header.control() == seen;
            return absent.then_some(None);
        };
        let entry = E::load(row.slot(position));
        if seen.has_moved() || header.control() != seen {
            return None;
        }
        // SAFETY: the slot was whole when tagged, and reuse would have shown (invariants 3, 4).
        let entry = unsafe { entry.assume_init() };
        // SAFETY: the entry was in the map under the guard.
        key.equivalent(unsafe { entry.parts().0 }).then_some(Some(entry))
    }

    /// Takes no branch on whether the key is there.
    ///
    /// When hits and misses are mixed, that branch is mispredicted, which costs more than the rest
    /// of the look-up and keeps the next one from starting. So a miss reads a slot too, one that is
    /// in the cache, and keys are compared as bytes, which is sound whatever the slot holds.
    #[inline(always)]
    fn fast_lookup_by_bytes(table: &Generation<E>, hash: u64, key: &[u8]) -> Option<Option<E>> {
        let (home, tag) = (table.home(hash), Tag::of(hash));
        let (header, row) = (table.header(home), table.row(home));
        let seen = header.control();
        let (tagged, position) = tags::matches(row.tags(), tag.byte()).first_or_last();

        let slot =
            select_unpredictable(tagged, row.slot(position % Self::SLOTS), table.row(0).slot(0));
        let entry = E::load(slot);
        // SAFETY: it is what `load` returned.
        let is_key = unsafe { E::has_key_bytes(&entry, key) };

        let settled =
            select_unpredictable(tagged, is_key, !seen.has_guests(Tag::of_class(hash as u8)));
        if !settled || !header.control().is_plainly(seen) {
            natpar_primitives::internal::hint::cold_path();
            return None;
        }
        // SAFETY: the slot was whole when tagged, and reuse would have shown (invariants 3, 4).
        Some(tagged.then(|| unsafe { entry.assume_init() }))
    }
}
