//! Empties the tables of a map that is being dropped or consumed. It hashes nothing.

use std::iter;

use natpar_table::internal::migration::Generations;

use super::walk::BATCH;
use crate::arena::Arena;
use crate::entry::Entry;
use crate::table::Table;

pub(crate) struct RawIntoIter<E: Entry> {
    tables: Generations<Table<E>>,
    /// How many tables have been emptied, and how many homes of the next.
    done: (usize, usize),
    pending: Vec<E>,
    len: usize,
    _arena: Arena,
}

impl<E: Entry> RawIntoIter<E> {
    pub(super) fn new(tables: Generations<Table<E>>, arena: Arena, len: usize) -> Self {
        Self { tables, done: (0, 0), pending: Vec::new(), len, _arena: arena }
    }

    /// An entry that is now the caller's alone: the tables are ours, and each entry is in exactly
    /// one home that has not moved.
    fn pop(&mut self) -> Option<E> {
        loop {
            if let Some(entry) = self.pending.pop() {
                self.len -= 1;
                return Some(entry);
            }
            let (tables, home) = self.done;
            let table =
                iter::successors(self.tables.root_mut(), |table| table.next()).nth(tables)?;
            let next = table.scan(home..table.homes(), BATCH, &mut self.pending).max(home + 1);
            self.done = if next < table.homes() { (tables, next) } else { (tables + 1, 0) };
        }
    }

    fn destroy_rest(&mut self) {
        while let Some(entry) = self.pop() {
            // SAFETY: `pop` gives out each live entry once.
            unsafe { entry.destroy() };
        }
    }
}

impl<E: Entry> Iterator for RawIntoIter<E> {
    type Item = (E::Key, E::Value);

    fn next(&mut self) -> Option<Self::Item> {
        // SAFETY: `pop` gives out each live entry once.
        self.pop().map(|entry| unsafe { entry.into_parts(None) })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.len, Some(self.len))
    }
}

impl<E: Entry> Drop for RawIntoIter<E> {
    fn drop(&mut self) {
        if E::INDIRECT && self.len > 0 {
            // If one entry's drop panics, the rest are dropped on the way out.
            let mut rest = scopeguard::guard(self, Self::destroy_rest);
            rest.destroy_rest();
        }
    }
}
