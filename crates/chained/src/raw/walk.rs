//! Going through all the entries: a bucket at a time while shared, or for good when dropped.

use std::mem::needs_drop;

use natpar_table::internal::migration::Cursor;

use super::bucket::{EntryIndex, Locked};
use super::summary::Summary;
use super::{RawTable, Visit};

impl<E> Visit<'_, E> {
    /// Shows `visit` the entries of the walk's next bucket that has any, under its lock. Returns
    /// that bucket, still locked, or `None` once the walk is over.
    ///
    /// After a shrink a bucket may have entries that belong to other steps. `rehash` tells which;
    /// with none, they are shown again.
    #[inline]
    pub(crate) fn step(
        &self,
        cursor: &mut Cursor,
        rehash: Option<impl Fn(&E) -> u64>,
        mut visit: impl FnMut(EntryIndex, &mut E),
    ) -> Option<Locked<'_, E>> {
        loop {
            let step = cursor.locate(self.root())?;
            if step.table.summary(step.home) == Summary::EMPTY {
                cursor.pass(&step);
            } else if let Some(mut bucket) = step.table.lock(step.home) {
                bucket.entries().for_each(|(place, entry)| {
                    let hash = rehash.as_ref().filter(|_| step.partial).map(|hash| hash(entry));
                    if hash.is_none_or(|hash| step.hashes.contains(&step.table.mix(hash))) {
                        visit(place, entry);
                    }
                });
                cursor.pass(&step);
                return Some(bucket);
            }
        }
    }
}

/// What a walk that removes entries carries from one bucket to the next.
pub(crate) struct Sieve<E> {
    cursor: Cursor,
    doomed: Vec<EntryIndex>,
    /// The entries that it took out, for the caller to use or drop.
    pub(crate) removed: Vec<E>,
}

impl<E> Sieve<E> {
    pub(crate) fn new() -> Self {
        Self { cursor: Cursor::new(0..=u64::MAX), doomed: Vec::new(), removed: Vec::new() }
    }

    /// Takes all out of the next bucket, hashing nothing. Returns `false` once the walk is over.
    pub(crate) fn take_all(&mut self, raw: &RawTable<E>) -> bool {
        self.step(raw, None::<fn(&E) -> u64>, |_| false)
    }

    /// Takes what `keep` refuses out of the next bucket. Returns `false` once the walk is over.
    pub(crate) fn step(
        &mut self,
        raw: &RawTable<E>,
        rehash: Option<impl Fn(&E) -> u64>,
        mut keep: impl FnMut(&mut E) -> bool,
    ) -> bool {
        let visit = raw.visit();
        self.doomed.clear();
        let judge = |place, entry: &mut E| self.doomed.extend((!keep(entry)).then_some(place));
        let Some(mut bucket) = visit.step(&mut self.cursor, rehash, judge) else { return false };
        if !self.doomed.is_empty() {
            // From the last place down, since a removal may disturb the later ones.
            self.removed.extend(self.doomed.iter().rev().map(|&place| bucket.remove(place)));
            raw.len.add(-(self.doomed.len() as isize));
        }
        true
    }
}

impl<E> RawTable<E> {
    /// Empties into `taken` the first bucket from `position` on that has entries, counting through
    /// both tables. Returns `false` if there is none. It leaves the length as it was.
    pub(crate) fn take_bucket(&mut self, position: &mut usize, taken: &mut Vec<E>) -> bool {
        self.take_bucket_if(|summary| summary != Summary::EMPTY, position, taken)
    }

    fn take_bucket_if(
        &mut self,
        wanted: impl Fn(Summary) -> bool,
        position: &mut usize,
        taken: &mut Vec<E>,
    ) -> bool {
        let mut first = 0;
        for table in std::iter::successors(self.tables.root_mut(), |table| table.next()) {
            while *position < first + table.homes() {
                let home = *position - first;
                *position += 1;
                let locked = wanted(table.summary(home)).then(|| table.lock(home));
                if let Some(mut bucket) = locked.flatten() {
                    bucket.evacuate(Summary::EMPTY, |_, entry| taken.push(entry));
                    // A bucket that has regulars may still have had no entries.
                    if !taken.is_empty() {
                        return true;
                    }
                }
            }
            first += table.homes();
        }
        false
    }

    fn drop_entries(&mut self) {
        let wanted = |summary: Summary| {
            if needs_drop::<E>() { summary != Summary::EMPTY } else { summary.has_overflow() }
        };
        let (mut position, mut taken) = (0, Vec::new());
        while self.take_bucket_if(wanted, &mut position, &mut taken) {
            taken.clear();
        }
    }
}

impl<E> Drop for RawTable<E> {
    fn drop(&mut self) {
        // If one destructor panics, the guard drops the rest.
        let mut rest = scopeguard::guard(self, Self::drop_entries);
        rest.drop_entries();
        scopeguard::ScopeGuard::into_inner(rest);
    }
}
