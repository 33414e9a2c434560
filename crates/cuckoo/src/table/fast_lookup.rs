//! The common case of a look-up: the home's first matching tag, or the lack of one, settles it.
//!
//! It returns the key's entry or its absence, or `None` if it takes a full search to
//! tell. The fewer instructions it takes, the more look-ups' cache misses the processor overlaps.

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
}
