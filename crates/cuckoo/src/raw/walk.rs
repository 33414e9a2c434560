//! Walks: one home at a time, in hash order. An entry never leaves its home's care, so
//! displacement can neither hide it from a walk nor show it twice.

use std::hash::{BuildHasher, Hash};
use std::ops::RangeInclusive;
use std::ptr;

use natpar_primitives::Backoff;
use natpar_reclaim::internal::Guard;
use natpar_table::internal::migration::{Cursor, Step};

use super::RawMap;
use crate::entry::{Entry, Retire};
use crate::table::{Spot, Table};

/// A walk in progress. Between steps it holds no table, and no guard.
pub(crate) struct Walk<'m, E: Entry, S> {
    map: &'m RawMap<E, S>,
    cursor: Cursor,
    pending: Vec<E>,
    /// A hash whose home had the pending entries, if they are to come from one home at a time.
    near: Option<u64>,
    /// After a shrink, hashing keeps an entry from showing twice. `None` spares it.
    hash: Option<HashKey<E::Key>>,
}

/// Hashes a key with the hasher at the pointer. Keeping one frees the iterators of `Hash` and
/// `BuildHasher` bounds, and erasing the hasher's type keeps them covariant in it.
type HashKey<K> = unsafe fn(*const (), &K) -> u64;

/// # Safety
///
/// `hasher` points to a live `S`.
unsafe fn hash_key<K: Hash, S: BuildHasher>(hasher: *const (), key: &K) -> u64 {
    // SAFETY: as the caller says.
    unsafe { &*hasher.cast::<S>() }.hash_one(key)
}

impl<E: Entry, S> Iterator for Walk<'_, E, S> {
    type Item = E;

    #[inline]
    fn next(&mut self) -> Option<E> {
        if self.pending.is_empty() {
            self.read_next_home();
        }
        self.pending.pop()
    }
}

impl<E: Entry, S> Walk<'_, E, S> {
    /// Reads on to some homes that have entries, or to the end.
    fn read_next_home(&mut self) {
        let guard = self.map.pin();
        while self.pending.is_empty() {
            let root = self.map.tables.root(&guard);
            let Some((ahead, step)) = self.cursor.ahead().zip(self.cursor.locate(root)) else {
                return;
            };
            let Step { table, home, partial, .. } = step;
            if !partial && root.is_some_and(|root| ptr::eq(root, table)) {
                let whole = ahead.end().checked_add(1).map_or(table.homes(), |end| table.home(end));
                let next = match self.near {
                    None => table.scan(home..whole, &mut self.pending),
                    Some(_) => table.skip_empty(home..whole),
                };
                if next > home {
                    self.cursor.pass_to(table.first_hash(next).wrapping_sub(1));
                    continue;
                }
            }
            // Should `Hash` panic below, nothing is pending and the home is read again.
            let mut entries = std::mem::take(&mut self.pending);
            if step.table.snapshot(step.home, &mut entries).is_none() {
                continue;
            }
            step.table.prefetch_scan(step.home);
            if let Some(hash_key) = self.hash.filter(|_| step.partial) {
                let hasher = ptr::from_ref(&self.map.hasher).cast();
                entries.retain(|entry| {
                    // SAFETY: the entry was in the map under the guard, and `walk` chose the
                    // function for this map's hasher.
                    let hash = unsafe { hash_key(hasher, entry.parts().0) };
                    step.hashes.contains(&step.table.mix(hash))
                });
            }
            self.cursor.pass(&step);
            (self.pending, self.near) = (entries, self.near.and(Some(*step.hashes.start())));
        }
    }
}

impl<E: Entry<Key: Hash>, S: BuildHasher> RawMap<E, S> {
    /// Begins a walk over the keys whose mixed hash is in `hashes`. Its entries are live as long as
    /// a guard that was made before it.
    pub fn walk(&self, hashes: RangeInclusive<u64>) -> Walk<'_, E, S> {
        self.walk_with(Cursor::new(hashes))
    }

    /// The same over all keys, for an iterator that may be dropped early.
    pub fn iter(&self) -> Walk<'_, E, S> {
        let start =
            self.tables.root(&self.pin()).map(|root| root.start_of_walk(self.count.estimate()));
        self.walk_with(Cursor::around(start.unwrap_or(0)))
    }

    fn walk_with(&self, cursor: Cursor) -> Walk<'_, E, S> {
        Walk {
            map: self,
            cursor,
            pending: Vec::new(),
            near: None,
            hash: Some(hash_key::<E::Key, S>),
        }
    }
}

impl<E: Retire<Key: Hash + Eq>, S: BuildHasher> RawMap<E, S> {
    pub fn for_each(&self, hashes: RangeInclusive<u64>, mut visit: impl FnMut(&E::Key, &E::Value)) {
        let _guard = E::INDIRECT.then(|| self.pin());
        for entry in self.walk(hashes) {
            // SAFETY: we hold a guard, if the entry needs one.
            let (key, value) = unsafe { entry.parts() };
            visit(key, value);
        }
    }

    pub fn retain(&self, keep: impl FnMut(&E::Key, &E::Value) -> bool) {
        self.remove_unless(self.walk(0..=u64::MAX), keep);
        self.collector().flush();
    }

    /// With no other writer it hashes no key, and so gets rid of one whose `Hash` panics.
    pub fn clear(&self) {
        self.remove_unless(Walk { hash: None, ..self.walk(0..=u64::MAX) }, |_, _| false);
        self.finish_resize(&self.pin());
        self.collector().flush();
    }

    fn remove_unless(
        &self,
        mut walk: Walk<'_, E, S>,
        mut keep: impl FnMut(&E::Key, &E::Value) -> bool,
    ) {
        let guard = &self.pin();
        walk.near = Some(0);
        while let Some(judged) = walk.next() {
            // SAFETY: the guard is older than the walk's first step.
            let (key, value) = unsafe { judged.parts() };
            if !keep(key, value) && !self.remove_entry(judged, walk.near.unwrap_or(0), guard) {
                // An entry that has replaced the judged one is judged for itself.
                let should_remove =
                    |entry: E, key: &_, value: &_| entry.is(judged) || !keep(key, value);
                self.remove_if(key, should_remove, guard);
            }
        }
    }

    /// Removes this very entry, if it is still in the home of the hash `near`.
    fn remove_entry(&self, entry: E, near: u64, guard: &Guard<'_>) -> bool {
        let mut backoff = Backoff::new();
        loop {
            // In a shrink the home may have the copy of an entry whose old home has yet to move.
            let root = self.tables.root(guard);
            let is_no_smaller =
                |step: &Step<'_, Table<E>>| root.is_some_and(|it| it.homes() <= step.table.homes());
            let step = Cursor::new(near..=near).locate(root).filter(is_no_smaller);
            let Some(spot) = step.and_then(|step| Spot::of_entry(step.table, near, entry)) else {
                return false;
            };
            if spot.write(None, self.collector()).is_ok() {
                self.committed(&spot, None);
                self.retire(&spot, guard);
                return true;
            }
            backoff.snooze();
        }
    }
}
