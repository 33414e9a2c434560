//! The quick way to judge a home's entries and remove some, which searches for none of them.

use std::mem::MaybeUninit;

use super::read::Reading;
use super::{Table, Tag};
use crate::entry::Entry;

/// What became of an entry that the test refused.
pub(crate) enum Refused<E> {
    /// It is out of the table. The caller owes the fence that ends a write.
    Removed(E),
    /// Another call has changed its home, and it may still be there.
    Left(E),
}

impl<E: Entry> Table<E> {
    /// Removes each entry of `home` that `keep` refuses, and tells `dispose`. Both are given `judge`.
    /// Returns `false` instead if the home has keys elsewhere, or is being written.
    #[inline(always)]
    pub fn purge<J>(
        &self,
        home: usize,
        judge: &mut J,
        keep: impl Fn(&mut J, E) -> bool,
        dispose: impl Fn(&mut J, Refused<E>),
    ) -> bool {
        let (header, row) = (&self.headers()[home], self.row(home));
        let (reading, mut entries) = (Reading::begin(header), [MaybeUninit::uninit(); 8]);
        let (tags, mut seen) = (row.tags(), reading.seen);
        if !seen.is_plain() || Self::read_residents(reading, row, tags, &mut entries).is_err() {
            return false;
        }
        self.prefetch_scan(home);
        for (entry, position) in entries.iter().zip(Tag::residents(tags)) {
            // SAFETY: there is one for each resident.
            let entry = unsafe { entry.assume_init() };
            if keep(judge, entry) {
                continue;
            }
            let Some(locked) = header.lock_unchanged(seen) else {
                dispose(judge, Refused::Left(entry));
                continue;
            };
            row.clear(position);
            seen = locked.unlock();
            dispose(judge, Refused::Removed(entry));
        }
        true
    }
}
