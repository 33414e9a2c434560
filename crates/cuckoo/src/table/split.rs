//! The quick way to move a home when a table doubles: into two buckets that nobody has touched.

use natpar_primitives::internal::prefetch_to_write;
use natpar_table::internal::tags;

use super::control::Control;
use super::{Generation, Table, Tag};
use crate::entry::Entry;

/// How many buckets ahead the filling starts taking cache lines, since each lock waits for them.
const LOOKAHEAD: usize = 8;

impl<E: Entry> Table<E> {
    /// Adds entries, with their mixed hashes, to the buckets `2 * half` and `2 * half + 1` of
    /// `table`, under one lock each. It leaves in `entries` those that it could not add.
    #[inline]
    pub fn fill_untouched(table: &Generation<E>, half: usize, entries: &mut Vec<(u64, E)>) {
        let lock =
            |side: usize| table.headers()[2 * half + side].lock_unchanged(Control::UNTOUCHED);
        for bucket in [2 * half + LOOKAHEAD, 2 * half + LOOKAHEAD + 1] {
            table.prefetch_header_to_lock(bucket);
            prefetch_to_write(table.words().as_ptr().wrapping_add(bucket * Self::ROW_WORDS));
        }
        let Some(_left) = lock(0) else { return };
        let Some(_right) = lock(1) else { return };
        let (mut tags, mut filled) = ([0; 2], [0; 2]);
        entries.retain(|&(hash, entry)| {
            // An index and not a branch, since the side is random.
            let (home, side) = (table.home(hash), table.home(hash) % 2);
            let position = filled[side];
            if home / 2 != half || position == Self::ROOM {
                return true;
            }
            entry.store(table.row(home).slot(position));
            tags[side] = tags::set(tags[side], position, Tag::of(hash).byte());
            filled[side] += 1;
            false
        });
        table.row(2 * half).set_tags(tags[0]);
        table.row(2 * half + 1).set_tags(tags[1]);
    }
}
