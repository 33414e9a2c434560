//! The rest of a walk in one call, which takes one lock for each bucket and not for each key.
//!
//! It goes through the root table in memory order. It locks a bucket before it unlocks the last one,
//! which keeps the table alive with no pin, and it [`lends`](super::loan) the lock during each closure.
//! At anything unusual it notes where it is, and the general [`Walk`] takes a step.

use std::mem::needs_drop;
use std::ops::Range;
use std::ptr;

use natpar_table::internal::reentry::Inside;
use natpar_table::internal::tags;

use super::agenda::Agenda;
use super::bucket::{Locked, View};
use super::loan::Lender;
use super::place::Place;
use super::summary::Tag;
use super::{Generation, Hold, RawTable, Walk};
use crate::key_lock::{OwnRecord, Request};

/// The removed entries that may wait for a moment at which no lock is held, to drop.
const MOST_REMOVED: usize = 32;
/// The empty homes that are passed under one lock.
const MOST_SKIPPED: usize = 64;

/// What stays the same throughout. Nothing takes its address, so it can stay in registers.
struct Sweep<'s, 'r, K, V, H, F> {
    raw: &'r RawTable<K, V>,
    request: Request,
    rehash: &'s H,
    visit: F,
    removed: &'s mut Vec<(K, V)>,
}

/// What stays the same from one bucket to the next.
#[derive(Clone, Copy)]
struct Terms {
    lender: Lender,
    /// Clear between two keys.
    record: OwnRecord,
    map: usize,
}

impl Walk {
    /// As `Iterator::fold`, over the remaining entries, locked as `request` says.
    #[inline(always)]
    pub fn fold<'r, K, V, B>(
        mut self,
        raw: &'r RawTable<K, V>,
        rehash: impl Fn(&K) -> u64,
        request: Request,
        init: B,
        mut add: impl FnMut(B, Hold<'r, K, V>) -> B,
    ) -> B {
        let mut sum = Some(init);
        let visit = |hold| {
            sum = sum.take().map(|sum| add(sum, hold));
            None
        };
        // SAFETY: it hands nothing back.
        unsafe { self.finish(raw, rehash, request, visit) };
        sum.expect("each step puts the sum back")
    }

    /// Gives `visit` each of the remaining entries, locked as `request` says, and removes those that
    /// it hands back.
    ///
    /// # Safety
    ///
    /// `visit` hands back no hold but the one that it was just given, and only if the mode is `Write`.
    #[inline(always)]
    pub unsafe fn finish<'r, K, V>(
        &mut self,
        raw: &'r RawTable<K, V>,
        rehash: impl Fn(&K) -> u64,
        request: Request,
        visit: impl FnMut(Hold<'r, K, V>) -> Option<Hold<'r, K, V>>,
    ) {
        let mut sweep = Sweep { raw, request, rehash: &rehash, visit, removed: &mut Vec::new() };
        loop {
            self.finish_agenda();
            if let Some(lender) = self.agenda.is_none().then(Lender::for_this_thread).flatten() {
                sweep.run(self, lender);
                sweep.removed.clear();
            }
            let Some(hold) = self.next(raw, &rehash, request) else { return };
            // SAFETY: the mode is `Write`, so the entry has its value.
            drop((sweep.visit)(hold).map(|hold| unsafe { hold.remove().assume_init() }));
        }
    }
}

impl<'r, K, V, H, F> Sweep<'_, 'r, K, V, H, F>
where
    H: Fn(&K) -> u64,
    F: FnMut(Hold<'r, K, V>) -> Option<Hold<'r, K, V>>,
{
    /// Goes through whole homes for as long as it can. `walk` is between two homes.
    #[inline(always)]
    fn run(&mut self, walk: &mut Walk, lender: Lender) -> Option<()> {
        let (raw, mode) = (self.raw, self.request.mode());
        let guard = raw.collector().pin();
        // SAFETY: we use it under the guard, or while we hold the lock of a bucket that has not moved.
        let table: &Generation<K, V> = unsafe { &*ptr::from_ref(raw.tables.root(&guard)?) };
        let Range { start: mut home, end } = walk.cursor.whole_homes(table)?;
        let (start, width) = (home, table.first_hash(1));
        let terms = Terms {
            lender,
            record: OwnRecord::shared(lender.index().into())?,
            map: table.collection_id(),
        };
        drop(Inside::enter_outermost(raw)?);
        let lock = |home| {
            let bucket = table.bucket(home).try_lock_for(lender)?;
            (bucket.has_free_thin_lock() && bucket.admits_thin(mode)).then_some(bucket)
        };
        let mut next = Some(lock(home)?);
        drop(guard);
        while let Some(bucket) = next {
            let first = home as u64 * width;
            let visited =
                self.visit_bucket(bucket, terms, (first, first + (width - 1)), &mut walk.agenda);
            let Some(_visited) = visited else { break };
            home += 1;
            if home < end && table.summary(home).is_empty() {
                let empty = table.summaries_from(home).take_while(|summary| summary.is_empty());
                home = end.min(home + empty.take(MOST_SKIPPED).count());
            }
            next = (home < end && self.removed.len() < MOST_REMOVED).then(|| lock(home)).flatten();
        }
        (home > start)
            .then(|| walk.cursor.pass_to((home as u64).wrapping_mul(width).wrapping_sub(1)))
    }

    /// Visits every key of the home of these hashes. If it cannot, it unlocks and leaves an `agenda`.
    #[inline(always)]
    fn visit_bucket<'t>(
        &mut self,
        mut bucket: Locked<'t, K, V>,
        terms: Terms,
        (first, last): (u64, u64),
        agenda: &mut Option<Agenda>,
    ) -> Option<Locked<'t, K, V>> {
        let in_slots = bucket.view.summary.tags();
        if bucket.view.summary.has_overflow() || !tags::are_distinct(in_slots) {
            let rest = agenda.insert(Agenda::new(bucket.view, last));
            let (raw, rehash) = (self.raw, self.rehash);
            loop {
                // The call is spared for most keys, and never sees the rest of `self`.
                let unmoved = rest.take_unmoved(bucket.view);
                let next = || take_next(raw, (rest, bucket.view), rehash, terms.record);
                let Some(place) = unmoved.or_else(next) else { break };
                bucket = self.visit_key(bucket, terms, place, first)?;
            }
            return agenda
                .take_if(|rest| rest.is_done() && terms.record.is_clear())
                .map(|_| bucket);
        }
        // Each key is in a slot and alone with its tag, so any rest of the slots makes an agenda.
        let mut slots = tags::in_use(in_slots);
        loop {
            let Some(slot) = slots.next() else { return Some(bucket) };
            let place = bucket.view.slot(slot, Tag::of(in_slots >> (8 * slot)));
            let Some(kept) = self.visit_key(bucket, terms, place, first) else {
                *agenda = Some(Agenda::of_slots(slots.select(in_slots), last));
                return None;
            };
            bucket = kept;
        }
    }

    /// Visits one idle key. Returns the bucket unless it has been taken over, or `visit` has kept a hold.
    #[inline(always)]
    fn visit_key<'t>(
        &mut self,
        bucket: Locked<'t, K, V>,
        Terms { lender, record, map }: Terms,
        place: Place<'t, K, V>,
        first: u64,
    ) -> Option<Locked<'t, K, V>> {
        record.reserve(map, self.request);
        let (near, thin) =
            (first | u64::from(place.tag.byte()), place.lock_thin(self.request.mode()));
        let hold = Hold::new(self.raw, place, near, record, Some(thin));
        // SAFETY: `run` locked it for the lender, whose last loan has ended.
        let lent = unsafe { bucket.lend(lender) };
        let refused = (self.visit)(hold);
        let Some(mut bucket) = lent.take_back() else {
            // SAFETY: a hold is handed back only if the mode is `Write`.
            self.put_aside(refused.map(|hold| unsafe { hold.remove().assume_init() }));
            return None;
        };
        // SAFETY: the mode is `Write`, so there is no bias. No other call has had the bucket, so the
        // hold was the only one, and nobody waits for the key.
        let removed = refused.map(|hold| unsafe {
            hold.end_unnoticed();
            self.raw.len.add(-1);
            bucket.take_idle(place).assume_init()
        });
        self.put_aside(removed);
        (record.is_clear() && bucket.has_free_thin_lock()).then_some(bucket)
    }

    #[inline(always)]
    fn put_aside(&mut self, entry: Option<(K, V)>) {
        if needs_drop::<(K, V)>() {
            self.removed.extend(entry);
        }
    }
}

/// Goes past the agenda's next entry and returns it, if there is one and its thin lock is free.
#[inline(never)]
fn take_next<'t, K, V>(
    raw: &RawTable<K, V>,
    (agenda, view): (&mut Agenda, View<'t, K, V>),
    rehash: impl Fn(&K) -> u64,
    record: OwnRecord,
) -> Option<Place<'t, K, V>> {
    agenda.take_alone(view).or_else(|| {
        let _inside = Inside::enter(raw);
        let (place, rank) = agenda.next(view, rehash)?;
        // The key's `Hash` may have kept a guard of another map, and so our record.
        let is_free = !place.is_stranded() && place.is_idle() && record.is_clear();
        is_free.then(|| agenda.pass(place.tag, rank)).map(|()| place)
    })
}
