//! The quick way to judge a home's entries and remove some: all under one lock.

use std::mem::MaybeUninit;

use natpar_table::internal::tags;

use super::control::Control;
use super::read::Reading;
use super::{Table, Tag};
use crate::entry::Entry;

/// The entries of a home that a test has refused, and the state in which the home had them.
pub(crate) struct Refused<'b, E> {
    home: usize,
    seen: Control,
    /// The bucket's tags without theirs.
    others: u64,
    pub entries: &'b [E],
}

impl<E: Entry> Table<E> {
    /// Shows `keep` each entry of `home`, unless that has keys elsewhere or is being written.
    #[inline(always)]
    pub fn judge<'b>(
        &self,
        home: usize,
        entries: &'b mut [MaybeUninit<E>; 8],
        mut keep: impl FnMut(E) -> bool,
    ) -> Option<Refused<'b, E>> {
        let (reading, row) = (Reading::begin(&self.headers()[home]), self.row(home));
        let before = row.tags();
        if !reading.seen.is_plain() {
            return None;
        }
        Self::read_residents(reading, row, before, entries).ok()?;
        self.prefetch_scan(home);
        let (mut others, mut count) = (before, 0);
        for (index, position) in Tag::residents(before).enumerate() {
            // SAFETY: there is one for each resident, and `count` has not passed `index`.
            let entry = unsafe { entries[index % 8].assume_init() };
            // No branch, since the answers may well be random.
            let is_refused = !keep(entry);
            entries[count % 8].write(entry);
            others &= !(tags::set(0, position, u8::from(is_refused) * 0xFF));
            count += usize::from(is_refused);
        }
        // SAFETY: we have just filled that many.
        let entries = unsafe { std::slice::from_raw_parts(entries.as_ptr().cast(), count) };
        Some(Refused { home, seen: reading.seen, others, entries })
    }

    /// Removes them all, or none if their home has changed. The caller owes the closing fence.
    #[inline(always)]
    pub fn purge(&self, refused: &Refused<'_, E>) -> bool {
        let Some(_home) = self.headers()[refused.home].lock_unchanged(refused.seen) else {
            return false;
        };
        self.row(refused.home).set_tags(refused.others);
        true
    }
}
