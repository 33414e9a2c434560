//! Walks: one home at a time, in hash order. An entry never leaves its home's care, so
//! displacement can neither hide it from a walk nor show it twice.

use std::hash::{BuildHasher, Hash};
use std::ops::RangeInclusive;

use natpar_sync::internal::section::Section;
use natpar_table::internal::migration::Cursor;

use super::RawMap;
use crate::entry::{Entry, Retire};

/// A walk in progress. Its entries are live as long as it is. Between steps it holds no table.
pub(crate) struct Walk<'m, E: Entry, S> {
    map: &'m RawMap<E, S>,
    cursor: Cursor,
    pending: Vec<E>,
    _guard: E::Guard,
}

impl<E: Entry<Key: Hash>, S: BuildHasher> Iterator for Walk<'_, E, S> {
    type Item = E;

    #[inline]
    fn next(&mut self) -> Option<E> {
        if self.pending.is_empty() {
            self.read_next_home();
        }
        self.pending.pop()
    }
}

impl<E: Entry<Key: Hash>, S: BuildHasher> Walk<'_, E, S> {
    /// Reads on to a home that has entries, or to the end.
    fn read_next_home(&mut self) {
        let section = Section::enter();
        while self.pending.is_empty()
            && let Some(stop) = self.cursor.locate(self.map.tables.root(&section))
        {
            // Should `Hash` panic below, nothing is pending and the home is read again.
            let mut entries = std::mem::take(&mut self.pending);
            if stop.table.snapshot(stop.home, &mut entries).is_none() {
                continue;
            }
            stop.table.prefetch_scan(stop.home);
            if stop.partial {
                entries.retain(|entry| {
                    // SAFETY: the entry was in the map under the guard.
                    let hash = self.map.hasher.hash_one(unsafe { entry.parts().0 });
                    stop.hashes.contains(&stop.table.mix(hash))
                });
            }
            self.cursor.pass(&stop);
            self.pending = entries;
        }
    }
}

impl<E: Entry, S> RawMap<E, S> {
    /// Begins a walk over the keys whose mixed hash is in `hashes`.
    pub fn walk(&self, hashes: RangeInclusive<u64>) -> Walk<'_, E, S> {
        Walk { map: self, cursor: Cursor::new(hashes), pending: Vec::new(), _guard: E::pin() }
    }
}

impl<E: Retire<Key: Hash + Eq>, S: BuildHasher> RawMap<E, S> {
    pub fn for_each(&self, hashes: RangeInclusive<u64>, mut visit: impl FnMut(&E::Key, &E::Value)) {
        for entry in self.walk(hashes) {
            // SAFETY: the walk is still there.
            let (key, value) = unsafe { entry.parts() };
            visit(key, value);
        }
    }

    pub fn retain(&self, mut keep: impl FnMut(&E::Key, &E::Value) -> bool) {
        for judged in self.walk(0..=u64::MAX) {
            // SAFETY: the walk is still there.
            let (key, value) = unsafe { judged.parts() };
            if !keep(key, value) {
                // An entry that has replaced the judged one is judged for itself.
                let condemn = |entry: E, key: &_, value: &_| entry.is(judged) || !keep(key, value);
                self.remove_if(key, condemn, &E::pin());
            }
        }
    }
}
