//! A walk over one table, a home at a time.
//!
//! It stays on the table that it began with, even if that is outgrown. An item that is present
//! throughout is in that table for good, under one home, and so is seen exactly once.

use std::marker::PhantomData;
use std::ops::RangeInclusive;
use std::ptr::NonNull;

use natpar_reclaim::internal::Guard;

use super::entry::Entry;
use super::table::Table;

/// Yields entries whose items stay alive as long as the walk does.
pub(super) struct Walk<'s, T> {
    // A pointer, since a reference would have to stay valid during a call that drops the guard.
    table: Option<NonNull<Table<T>>>,
    guard: Guard<'s>,
    hashes: RangeInclusive<u64>,
    homes: RangeInclusive<usize>,
    /// What is left of the last home's entries.
    found: Vec<Entry<T>>,
    set: PhantomData<&'s T>,
}

impl<'s, T> Walk<'s, T> {
    /// Walks the entries whose hash, as the top half of a word, is in `hashes`.
    ///
    /// # Safety
    ///
    /// `table` was its set's current one under `guard`, and that set outlives the walk.
    pub(super) unsafe fn new(
        guard: Guard<'s>,
        table: Option<NonNull<Table<T>>>,
        hashes: RangeInclusive<u64>,
    ) -> Self {
        // SAFETY: the guard keeps the table alive.
        let home = |hash| table.map_or(0, |at| unsafe { at.as_ref() }.home((hash >> 32) as u32));
        let homes = home(*hashes.start())..=home(*hashes.end());
        Self { table, guard, hashes, homes, found: Vec::new(), set: PhantomData }
    }

    pub(super) fn guard(&self) -> &Guard<'_> {
        &self.guard
    }
}

impl<T> Iterator for Walk<'_, T> {
    type Item = Entry<T>;

    fn next(&mut self) -> Option<Entry<T>> {
        loop {
            match self.found.pop() {
                Some(entry) if self.hashes.contains(&(u64::from(entry.hash) << 32)) => {
                    return Some(entry);
                }
                Some(_) => {}
                // SAFETY: the guard keeps alive the table and all that it leads to.
                None => unsafe {
                    self.table?.as_ref().collect(self.homes.next()?, &mut self.found);
                },
            }
        }
    }
}
