//! Taking all the entries out: a bucket at a time while the map is in use, or for good.

use std::iter;
use std::mem::needs_drop;
use std::ptr::NonNull;

use natpar_table::internal::migration::Cursor;

use super::RawTable;
use super::chain::Node;
use super::summary::Summary;
use super::walk::end_of_empty_homes;
use crate::key_lock::{Mode, Request, Wait, granted};

/// A walk that takes the entries out, a bucket at a time. It hashes nothing.
pub(crate) struct Drain<K, V> {
    cursor: Cursor,
    /// The entries that it took out, for the caller to use or drop.
    pub removed: Vec<(K, V)>,
}

impl<K, V> Drain<K, V> {
    pub fn new() -> Self {
        Self { cursor: Cursor::new(0..=u64::MAX), removed: Vec::new() }
    }

    /// Empties one more bucket, and returns `false` instead once the walk is over.
    pub fn step(&mut self, raw: &RawTable<K, V>, request: Request) -> bool {
        let mut wait = Wait::new();
        loop {
            let guard = raw.collector().pin();
            let root = raw.tables.root(&guard);
            let Some(step) = self.cursor.locate(root) else { return false };
            if let Some(end) = end_of_empty_homes(root, &step) {
                self.cursor.pass_to(end);
                continue;
            }
            let Some(mut home) = raw.lock_in(step.table, *step.hashes.start(), &guard) else {
                continue;
            };
            home.exclude_readers();
            let locks = home.locks();
            let held = loop {
                let mut held = None;
                let free =
                    home.bucket.view.places().filter(|it| it.is_walked(Mode::Write, locks)).find(
                        |place| {
                            let is_free = place.admits(Mode::Write, locks, wait.waiter());
                            held = held.or((!is_free).then(|| place.key(locks.map)));
                            is_free
                        },
                    );
                let Some(place) = free else { break held };
                // SAFETY: the key has admitted a writer, so nobody holds it and it has its value.
                self.removed.push(unsafe { home.take(place).assume_init() });
                raw.len.add(-1);
            };
            drop(home);
            // It finishes the bucket first, or it would take again what the caller puts back.
            let Some(key) = held else {
                self.cursor.pass(&step);
                return true;
            };
            drop(guard);
            granted(wait.pause(&raw.monitors, key, request));
        }
    }
}

impl<K, V> RawTable<K, V> {
    /// Takes out an entry of the first bucket from `position` on that has one, counting through both
    /// tables. After this the table is good only for more of the same.
    pub fn pop(&mut self, position: &mut usize) -> Option<(K, V)> {
        // SAFETY: `take_until` passes only whole entries.
        self.take_until(position, |it| !it.is_empty(), |entry| Some(unsafe { entry.read() }))
    }

    /// Empties the buckets that are `wanted`, until `take` returns something. That must move each
    /// entry out or drop it.
    #[inline(always)]
    fn take_until<R>(
        &mut self,
        position: &mut usize,
        wanted: impl Fn(Summary) -> bool,
        take: impl Fn(NonNull<(K, V)>) -> Option<R>,
    ) -> Option<R> {
        let mut first = 0;
        for table in iter::successors(self.tables.root_mut(), |table| table.next()) {
            let is_wanted = |it: &usize| {
                let summary = table.summary(*it);
                summary != Summary::MOVED && wanted(summary)
            };
            for home in (*position - first..table.homes()).filter(is_wanted) {
                *position = first + home;
                // SAFETY: we have the table to ourselves. Any hold on it has been forgotten.
                let mut bucket = unsafe { table.bucket(home).open_unshared() };
                while let Some(place) = bucket.pop() {
                    // SAFETY: `pop` has unlinked the node.
                    let free = |node| unsafe { Node::free(node) };
                    let _free = place.node.map(|node| scopeguard::guard(node, free));
                    if !place.has_value() {
                        // SAFETY: a vacant entry that was forgotten has only its key.
                        unsafe { (&raw mut (*place.entry.as_ptr()).0).drop_in_place() };
                    } else if let Some(taken) = take(place.entry) {
                        return Some(taken);
                    }
                }
            }
            first += table.homes();
            *position = first.max(*position);
        }
        None
    }

    fn drop_entries(&mut self) {
        let wanted = |summary: Summary| {
            if needs_drop::<(K, V)>() { !summary.is_empty() } else { summary.has_overflow() }
        };
        self.take_until(&mut 0, wanted, |entry| {
            // SAFETY: `take_until` passes only whole entries.
            unsafe { entry.drop_in_place() };
            None::<()>
        });
    }
}

impl<K, V> Drop for RawTable<K, V> {
    fn drop(&mut self) {
        // If one destructor panics, the guard drops the rest.
        let mut rest = scopeguard::guard(self, Self::drop_entries);
        rest.drop_entries();
        scopeguard::ScopeGuard::into_inner(rest);
    }
}
