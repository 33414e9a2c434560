//! `retain` and `clear`: in memory order where that is easy, and else by a search for each entry.

use std::hash::{BuildHasher, Hash};
use std::ops::Range;
use std::sync::atomic::Ordering::SeqCst;

use natpar_primitives::Backoff;
use natpar_primitives::internal::switch::fence;
use natpar_reclaim::internal::Guard;
use natpar_table::internal::migration::{Cursor, Step};

use super::{RawMap, Walk};
use crate::entry::Retire;
use crate::table::{Generation, Refused, Spot, Table};

impl<E: Retire<Key: Hash + Eq>, S: BuildHasher> RawMap<E, S> {
    pub fn retain(&self, keep: impl FnMut(&E::Key, &E::Value) -> bool) {
        self.remove_unless(self.walk(0..=u64::MAX), keep);
        self.collector().flush();
    }

    /// With no other writer it hashes no key, and so gets rid of one whose `Hash` panics.
    pub fn clear(&self) {
        let mut walk = self.walk(0..=u64::MAX);
        walk.hash = None;
        self.remove_unless(walk, |_, _| false);
        self.finish_resize(&self.pin());
        self.collector().flush();
    }

    fn remove_unless(
        &self,
        mut walk: Walk<'_, E, S>,
        mut keep: impl FnMut(&E::Key, &E::Value) -> bool,
    ) {
        let guard = &self.pin();
        // Pairs with the SeqCst loads of readers, as in `committed`, for all the homes purged.
        let _fence = scopeguard::guard(SeqCst, fence);
        loop {
            if let Some((table, homes)) = walk.whole_homes(self.tables.root(guard)) {
                let next = self.purge_homes(table, homes.clone(), &mut keep, guard);
                if next > homes.start {
                    walk.go_to(table, next);
                }
            }
            let Some(near) = walk.read_one_home(guard) else { return };
            while let Some(entry) = walk.pending.pop() {
                // SAFETY: the guard is older than the walk's first step.
                let (key, value) = unsafe { entry.parts() };
                if !keep(key, value) {
                    self.remove_refused(entry, near, &mut keep, guard);
                }
            }
        }
    }

    /// Deals with `homes` up to one that is not plain, and returns the first that it has left.
    #[inline(always)]
    fn purge_homes<F: FnMut(&E::Key, &E::Value) -> bool>(
        &self,
        table: &Generation<E>,
        homes: Range<usize>,
        keep: &mut F,
        guard: &Guard<'_>,
    ) -> usize {
        let test = |keep: &mut F, entry: E| {
            // SAFETY: it was in the map under the guard.
            let (key, value) = unsafe { entry.parts() };
            keep(key, value)
        };
        let mut home = table.skip_empty(homes.clone());
        while home < homes.end {
            let dispose = |keep: &mut F, refused| match refused {
                Refused::Left(it) => self.remove_refused(it, table.first_hash(home), keep, guard),
                Refused::Removed(entry) => {
                    self.count.add(-1);
                    // SAFETY: we have just taken it out.
                    unsafe { self.retire_entry(entry, guard) }
                }
            };
            if !table.purge(home, keep, test, dispose) {
                break;
            }
            home = table.skip_empty(home + 1..homes.end);
        }
        home
    }

    /// Removes an entry that was in the home of the hash `near`. One that has replaced it is judged
    /// for itself.
    #[inline(never)]
    fn remove_refused(
        &self,
        refused: E,
        near: u64,
        keep: &mut impl FnMut(&E::Key, &E::Value) -> bool,
        guard: &Guard<'_>,
    ) {
        if !self.remove_entry(refused, near, guard) {
            let should_remove =
                |entry: E, key: &_, value: &_| entry.is(refused) || !keep(key, value);
            // SAFETY: it was in the map under the guard.
            self.remove_if(unsafe { refused.parts().0 }, should_remove, guard);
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
