//! Going through all the entries, with one key locked at a time.

use std::ops::RangeInclusive;
use std::ptr::{self, NonNull};

use natpar_table::internal::migration::{Cursor, Step};
use natpar_table::internal::reentry::Inside;
use scopeguard::ScopeGuard;

use super::agenda::Agenda;
use super::place::Place;
use super::summary::Summary;
use super::table::Table;
use super::{Generation, Hold, Home, RawTable};
use crate::key_lock::{Mode, Request, Wait, granted};

/// A walk in progress. It sees once each key that is present throughout.
#[derive(Clone, Debug)]
pub(crate) struct Walk {
    pub(super) cursor: Cursor,
    /// For the home that the cursor is at, once it has been there.
    pub(super) agenda: Option<Agenda>,
    /// The same for wider ranges, from before their home split. The narrowest is last.
    outer: Vec<Agenda>,
}

impl Walk {
    pub fn new(hashes: RangeInclusive<u64>) -> Self {
        Self { cursor: Cursor::new(hashes), agenda: None, outer: Vec::new() }
    }

    /// A walk over all keys, for an iterator that may be dropped early.
    pub fn around<K, V>(raw: &RawTable<K, V>) -> Self {
        let guard = raw.collector().pin();
        let start =
            raw.tables.root(&guard).map_or(0, |root| root.start_of_walk(raw.len.estimate()));
        Self { cursor: Cursor::around(start), agenda: None, outer: Vec::new() }
    }

    /// Locks the next key as `request` says.
    #[inline(always)]
    pub fn next<'r, K, V>(
        &mut self,
        raw: &'r RawTable<K, V>,
        rehash: impl Fn(&K) -> u64,
        request: Request,
    ) -> Option<Hold<'r, K, V>> {
        let hold = match self.next_fast(raw, request) {
            Some(hold) => hold,
            None => self.next_slowly(raw, rehash, request)?,
        };
        Some(hold)
    }

    /// The common case, as in [`fast`](super::fast): the walk wants all of a bucket of the root table,
    /// whose next key is alone with its tag.
    #[inline(always)]
    fn next_fast<'r, K, V>(
        &mut self,
        raw: &'r RawTable<K, V>,
        request: Request,
    ) -> Option<Hold<'r, K, V>> {
        self.finish_agenda();
        let guard = raw.collector().pin();
        let (table, (mut first, last)) =
            (raw.tables.root(&guard)?, self.cursor.ahead()?.into_inner());
        let within = table.first_hash(1) - 1;
        let until = self.agenda.as_ref().map_or(last, |agenda| agenda.end);
        if first & within != 0
            || first | within > until
            || self.agenda.is_some() && first | within < until
        {
            return None;
        }
        let bucket = table.bucket(table.home(first));
        let record = raw.reserve(table, request, &guard)?;
        let _inside = Inside::enter_outermost(raw)?;
        let locked = bucket.lock();
        if !locked.has_free_thin_lock() || !locked.admits_thin(request.mode()) {
            return None;
        }
        let is_new = self.agenda.is_none();
        let agenda = match self.agenda {
            Some(ref mut agenda) => agenda,
            None => self.agenda.insert(Agenda::new(locked.view, first | within)),
        };
        let place = match if is_new { agenda.take_unmoved(locked.view) } else { None } {
            Some(place) => place,
            None => agenda.take_alone(locked.view)?,
        };
        first = first & !0xFF | u64::from(place.tag.byte());
        let (thin, record) = (place.lock_thin(request.mode()), ScopeGuard::into_inner(record));
        Some(Hold::new(raw, place, first, record, Some(thin)))
    }

    #[inline(never)]
    fn next_slowly<'r, K, V>(
        &mut self,
        raw: &'r RawTable<K, V>,
        rehash: impl Fn(&K) -> u64,
        request: Request,
    ) -> Option<Hold<'r, K, V>> {
        let mut wait = Wait::new();
        loop {
            let outcome = self.step(raw, request.mode(), &rehash, |home, place| {
                if request.mode() != Mode::Read {
                    home.exclude_readers();
                }
                let is_admitted = place.admits(request.mode(), home.locks(), wait.waiter());
                is_admitted.then(|| home.hold(place, request)).ok_or(place.key(home.locks().map))
            });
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
        self.step(raw, Mode::Read, rehash, |_, place| Ok::<_, ()>(place.entry))?.ok()
    }

    /// Shows `visit` the next entry under its bucket's lock, and passes it unless that fails.
    #[inline(always)]
    fn step<'r, K, V, R, E>(
        &mut self,
        raw: &'r RawTable<K, V>,
        mode: Mode,
        rehash: impl Fn(&K) -> u64,
        visit: impl for<'g> FnOnce(&mut Home<'r, 'g, K, V>, Place<'g, K, V>) -> Result<R, E>,
    ) -> Option<Result<R, E>> {
        let guard = raw.collector().pin();
        loop {
            self.finish_agenda();
            let ((first, last), root) =
                (self.cursor.ahead()?.into_inner(), raw.tables.root(&guard));
            let until = self.agenda.as_ref().map_or(last, |agenda| agenda.end);
            let Some(step) = Cursor::new(first..=until).locate(root) else {
                self.cursor.end();
                return None;
            };
            if let Some(end) = end_of_empty_homes(root, &step) {
                self.finish_range(end.min(until));
                continue;
            }
            let Some(mut home) = raw.lock_in(step.table, first, &guard) else { continue };
            let (view, end) = (home.bucket.view, *step.hashes.end());
            let agenda = self.agenda.get_or_insert_with(|| Agenda::new(view, end));
            if end < agenda.end {
                self.outer.push(agenda.clone());
                agenda.end = end;
            }
            let Some((place, rank)) = agenda.next(view, &rehash) else { continue };
            // After a shrink a home also has keys that belong to other steps.
            let is_ours = || step.hashes.contains(&step.table.mix(rehash(place.stored_key())));
            if !place.is_walked(mode, home.locks()) || step.partial && !is_ours() {
                agenda.pass(place.tag, rank);
                continue;
            }
            return Some(visit(&mut home, place).inspect(|_| agenda.pass(place.tag, rank)));
        }
    }

    #[inline(always)]
    pub(super) fn finish_agenda(&mut self) {
        while let Some(agenda) = self.agenda.as_ref().filter(|agenda| agenda.is_done()) {
            self.finish_range(agenda.end);
        }
    }

    /// Passes all the keys among the hashes up to `end`.
    #[inline(always)]
    fn finish_range(&mut self, end: u64) {
        self.cursor.pass_to(end);
        if self.agenda.as_ref().is_some_and(|agenda| agenda.end == end) {
            self.agenda = None;
            if !self.outer.is_empty() {
                self.resume_outer();
            }
        }
    }

    #[cold]
    fn resume_outer(&mut self) {
        self.agenda = self.outer.pop();
    }
}

/// If the step's home is empty, the last hash of it and of the empty homes that follow in the root.
#[inline(always)]
pub(super) fn end_of_empty_homes<K, V>(
    root: Option<&Generation<K, V>>,
    step: &Step<'_, Table<K, V>>,
) -> Option<u64> {
    let Step { table, home, .. } = *step;
    if !table.summary(home).is_empty() {
        return None;
    }
    if !root.is_some_and(|root| ptr::eq(root, table)) {
        return Some(*step.hashes.end());
    }
    let next = table.summaries_from(home + 1).position(|it| !Summary::is_empty(it));
    Some(next.map_or(u64::MAX, |offset| table.first_hash(home + 1 + offset) - 1))
}
