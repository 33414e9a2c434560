//! Going through all the entries: a key at a time, a bucket at a time to remove them, or for good.
//!
//! Between two keys a walk holds nothing, and entries may move. So it goes through each home in an
//! order that no move changes, by [`Rank`], and remembers only how far it has come.

use std::iter;
use std::mem::needs_drop;
use std::ops::RangeInclusive;
use std::ptr::NonNull;

use natpar_table::internal::migration::Cursor;

use super::bucket::View;
use super::chain::Node;
use super::place::Place;
use super::summary::Summary;
use super::{Hold, Home, RawTable};
use crate::key_lock::{Mode, Request, Wait, granted};

/// The low half of the group of a key whose serial number is zero.
const NO_SERIAL: u64 = u32::MAX as u64;

/// Orders the keys of one home: by tag and serial number, and only on a tie by hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    group: u64,
    hash: u64,
}

impl Rank {
    const START: Self = Self::after(0);

    /// The rank that the keys of `group` are all at or below.
    const fn after(group: u64) -> Self {
        Self { group, hash: u64::MAX }
    }

    /// Newer serial numbers come first, so a walk does not chase the keys that it puts back.
    #[inline(always)]
    fn group_of<K, V>(place: &Place<'_, K, V>) -> u64 {
        u64::from(place.tag.byte()) << 32 | u64::from(!place.serial())
    }
}

/// A walk in progress. It sees once each key that is present throughout.
#[derive(Clone, Debug)]
pub(crate) struct Walk {
    /// The mixed hashes that it has yet to finish. It is over once there is no first.
    first: Option<u64>,
    last: u64,
    /// It has passed the keys up to this rank, among the hashes up to this one.
    passed: (Rank, u64),
    /// The same for wider ranges, from before their home split. The narrowest is last.
    outer: Vec<(Rank, u64)>,
}

impl Walk {
    pub fn new(hashes: RangeInclusive<u64>) -> Self {
        let (first, last) = (hashes.clone().next(), *hashes.end());
        Self { first, last, passed: (Rank::START, last), outer: Vec::new() }
    }

    /// Locks the next key as `request` says.
    #[inline(always)]
    pub fn next<'r, K, V>(
        &mut self,
        raw: &'r RawTable<K, V>,
        rehash: impl Fn(&K) -> u64,
        request: Request,
    ) -> Option<Hold<'r, K, V>> {
        let mut wait = Wait::new();
        loop {
            let outcome = self.step(
                raw,
                &rehash,
                #[inline(always)]
                |home, place| {
                    if request.mode() != Mode::Read {
                        home.exclude_readers();
                    }
                    let is_admitted = place.admits(request.mode(), home.locks(), wait.waiter());
                    let hold = is_admitted.then(|| home.hold(place, request));
                    hold.ok_or(place.key(home.locks().map))
                },
            );
            match outcome? {
                Ok(hold) => return Some(hold),
                Err(key) => granted(wait.pause(&raw.monitors, key, request)),
            }
        }
    }

    /// Where the next entry is now. This locks no key.
    pub fn peek<K, V>(
        &mut self,
        raw: &RawTable<K, V>,
        rehash: impl Fn(&K) -> u64,
    ) -> Option<NonNull<(K, V)>> {
        self.step(raw, rehash, |_, place| Ok::<_, ()>(place.entry))?.ok()
    }

    /// Shows `visit` the next entry under its bucket's lock, and passes it unless that fails.
    #[inline(always)]
    fn step<'r, K, V, R, E>(
        &mut self,
        raw: &'r RawTable<K, V>,
        rehash: impl Fn(&K) -> u64,
        visit: impl for<'g> FnOnce(&mut Home<'r, 'g, K, V>, Place<'g, K, V>) -> Result<R, E>,
    ) -> Option<Result<R, E>> {
        let guard = raw.collector().pin();
        loop {
            let (first, (passed, until)) = (self.first.take()?, self.passed);
            let step = Cursor::new(first..=until).locate(raw.tables.root(&guard))?;
            let end = *step.hashes.end();
            self.first = Some(first);
            if step.table.summary(step.home).is_empty() {
                self.finish_range(end);
                continue;
            }
            let Some(mut home) = raw.lock_in(step.table, first, &guard) else { continue };
            let hash = |place: &Place<'_, K, V>| rehash(place.stored_key());
            let Some((place, rank, is_last)) = lowest_above(home.bucket.view, passed, hash) else {
                self.finish_range(end);
                continue;
            };
            // After a shrink a home also has keys that belong to other steps.
            if !place.has_value()
                || step.partial && !step.hashes.contains(&step.table.mix(hash(&place)))
            {
                self.pass(rank, end);
                continue;
            }
            let outcome = visit(&mut home, place);
            match outcome {
                Ok(_) if is_last => self.finish_range(end),
                Ok(_) => self.pass(rank, end),
                Err(_) => {}
            }
            return Some(outcome);
        }
    }

    /// Passes the keys up to `rank` among the hashes up to `end`.
    #[inline(always)]
    fn pass(&mut self, rank: Rank, end: u64) {
        if end < self.passed.1 && self.passed.0 != Rank::START {
            self.outer.push(self.passed);
        }
        self.passed = (rank, end);
    }

    /// Passes all the keys among the hashes up to `end`.
    #[inline(always)]
    fn finish_range(&mut self, end: u64) {
        self.first = (end < self.last).then(|| end + 1);
        if end == self.passed.1 {
            self.passed = self.outer.pop().unwrap_or((Rank::START, self.last));
        }
    }
}

/// The entry with the lowest rank above `passed`, a rank that passes it, and whether it is the last.
#[inline(always)]
fn lowest_above<'t, K, V>(
    view: View<'t, K, V>,
    passed: Rank,
    hash: impl Fn(&Place<'t, K, V>) -> u64,
) -> Option<(Place<'t, K, V>, Rank, bool)> {
    // A key in a slot has no serial number, and so is the last of those with its tag.
    let is_between_tags = passed == Rank::START || passed == Rank::after(passed.group | NO_SERIAL);
    if is_between_tags && !view.summary.has_overflow() {
        let (tag, is_last) = view.summary.lowest_tag_above((passed.group >> 32) as u8)?;
        if view.summary.slots_with(tag).count() == 1 {
            let place = view.find(tag, |_| true)?;
            return Some((place, Rank::after(Rank::group_of(&place)), is_last));
        }
    }
    lowest_by_full_rank(view, passed, hash).map(|(place, rank)| (place, rank, false))
}

#[inline(never)]
fn lowest_by_full_rank<'t, K, V>(
    view: View<'t, K, V>,
    mut passed: Rank,
    hash: impl Fn(&Place<'t, K, V>) -> u64,
) -> Option<(Place<'t, K, V>, Rank)> {
    loop {
        let groups = view.places().map(|place| Rank::group_of(&place));
        let group = groups.filter(|&group| Rank::after(group) > passed).min()?;
        let tied = || view.places().filter(|place| Rank::group_of(place) == group);
        if group > passed.group && tied().count() == 1 {
            return tied().next().map(|place| (place, Rank::after(group)));
        }
        let ranked = tied().map(|place| (place, Rank { group, hash: hash(&place) }));
        match ranked.filter(|&(_, rank)| rank > passed).min_by_key(|&(_, rank)| rank) {
            Some(lowest) => return Some(lowest),
            None => passed = Rank::after(group),
        }
    }
}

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
            let Some(step) = self.cursor.locate(raw.tables.root(&guard)) else { return false };
            if step.table.summary(step.home).is_empty() {
                self.cursor.pass(&step);
                continue;
            }
            let Some(mut home) = raw.lock_in(step.table, *step.hashes.start(), &guard) else {
                continue;
            };
            home.exclude_readers();
            let locks = home.locks();
            let held = loop {
                let mut held = None;
                let free = home.bucket.view.places().filter(Place::has_value).find(|place| {
                    let is_free = place.admits(Mode::Write, locks, wait.waiter());
                    held = held.or((!is_free).then(|| place.key(locks.map)));
                    is_free
                });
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
        // SAFETY: `pop_with` passes only whole entries.
        self.pop_with(position, |summary| !summary.is_empty(), |entry| unsafe { entry.read() })
    }

    /// The same, among the buckets that are `wanted`. `take` must move the entry out or drop it.
    fn pop_with<R>(
        &mut self,
        position: &mut usize,
        wanted: impl Fn(Summary) -> bool,
        take: impl FnOnce(NonNull<(K, V)>) -> R,
    ) -> Option<R> {
        let wanted = |summary| summary != Summary::MOVED && wanted(summary);
        let mut first = 0;
        for table in iter::successors(self.tables.root_mut(), |table| table.next()) {
            while *position < first + table.homes() {
                let home = *position - first;
                let is_wanted = wanted(table.summary(home));
                // SAFETY: we have the table to ourselves. Any hold on it has been forgotten.
                let Some(place) = is_wanted
                    .then(|| unsafe { table.bucket(home).open_unshared() }.pop())
                    .flatten()
                else {
                    *position += 1;
                    continue;
                };
                // SAFETY: `pop` has unlinked the node.
                let free = |node: Option<_>| _ = node.inspect(|&node| unsafe { Node::free(node) });
                let _free = scopeguard::guard(place.node, free);
                if place.has_value() {
                    return Some(take(place.entry));
                }
                // SAFETY: a vacant entry that was forgotten has only its key.
                unsafe { (&raw mut (*place.entry.as_ptr()).0).drop_in_place() };
            }
            first += table.homes();
        }
        None
    }

    fn drop_entries(&mut self) {
        let wanted = |summary: Summary| {
            if needs_drop::<(K, V)>() { !summary.is_empty() } else { summary.has_overflow() }
        };
        let mut position = 0;
        // SAFETY: `pop_with` passes only whole entries.
        let drop_entry = |entry: NonNull<(K, V)>| unsafe { entry.drop_in_place() };
        while self.pop_with(&mut position, wanted, drop_entry).is_some() {}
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
