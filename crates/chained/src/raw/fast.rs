//! The calls on one key, in the common case: the root table has the answer in the first slot with the
//! key's tag, and nobody holds a key in that bucket.
//!
//! These are short and have no loops, so that they inline and a core overlaps the cache misses of
//! several calls. Anything else changes nothing here, and starts again in [`access`](super::access).

use std::mem;
use std::ptr::NonNull;

use natpar_core::OccupiedError;
use natpar_reclaim::internal::Guard;
use natpar_table::internal::reentry::Inside;

use super::access::Claim;
use super::bucket::View;
use super::place::Place;
use super::summary::{Summary, Tag};
use super::{Generation, Hold, Home, RawTable};
use crate::key_lock::{GaveUp, Mode, OwnRecord, Request};

/// `None` if this is not the common case.
type Fast<T> = Option<T>;

/// A home in the root table, and its summary before it was locked.
struct Probe<'g, K, V> {
    table: &'g Generation<K, V>,
    /// Mixed.
    hash: u64,
    summary: Summary,
}

impl<K, V> RawTable<K, V> {
    /// Locks the key that `is_key` accepts for reading.
    #[inline(always)]
    pub fn read(
        &self,
        hash: u64,
        is_key: impl Fn(&K) -> bool + Copy,
        request: Request,
    ) -> Result<Option<Hold<'_, K, V>>, GaveUp> {
        let fast = self.read_fast(
            hash,
            is_key,
            #[inline(always)]
            |probe, place, record, thin| {
                let key = place.key(self.locks(probe.table).map);
                record.set(key, Mode::Read, request.site);
                Hold::plain(
                    self,
                    place,
                    probe.hash,
                    record,
                    thin.then(|| place.lock_thin(Mode::Read)),
                )
            },
        );
        let found = match fast {
            Some(found) => found,
            None => self.read_slowly(hash, is_key, request)?,
        };
        Ok(found)
    }

    /// Where the entry is now, if it has a value. This locks no key, and so waits for no holder.
    #[inline(always)]
    pub fn peek(&self, hash: u64, is_key: impl Fn(&K) -> bool + Copy) -> Option<NonNull<(K, V)>> {
        let fast = self.read_fast(
            hash,
            is_key,
            #[inline(always)]
            |_, place, record, _| {
                record.clear();
                place.entry
            },
        );
        fast.unwrap_or_else(|| self.peek_slowly(hash, is_key))
    }

    /// `found` must change the record. It is told whether the bucket is locked, or else biased.
    #[inline(always)]
    fn read_fast<R>(
        &self,
        hash: u64,
        is_key: impl Fn(&K) -> bool,
        found: impl FnOnce(&Probe<'_, K, V>, Place<'_, K, V>, OwnRecord, bool) -> R,
    ) -> Fast<Option<R>> {
        let guard = self.collector().pin();
        let Some(probe) = self.tables.root(&guard).map(|root| Probe::new(root, hash)) else {
            return Some(None);
        };
        let Some(slot) = probe.slot() else { return probe.is_miss().then_some(None) };
        let (table, thread) = (probe.table, guard.thread_index());
        table.prefetch_slot(probe.home(), slot);
        let record = OwnRecord::shared(thread)?;
        if probe.summary.is_biased() {
            let _inside = Inside::enter_outermost(self)?;
            let searching = scopeguard::guard(record, |record| record.clear());
            // SAFETY: the view is gone by the time that the record changes.
            let view = unsafe { table.read_by_bias(probe.home(), record, thread) }?;
            let place = probe.place(view, slot, is_key)?;
            mem::forget(searching);
            return Some(Some(found(&probe, place, record, false)));
        }
        let home = self.lock_idle(&probe, &guard)?;
        let place = probe.place(home.bucket.view, slot, is_key)?;
        // `is_key` may have used another map, and kept the record.
        let record = OwnRecord::shared(thread)?;
        home.bucket.count_read_short_of_bias().then(|| Some(found(&probe, place, record, true)))
    }

    /// Locks the key that `is_key` accepts for writing.
    #[inline(always)]
    pub fn write(
        &self,
        hash: u64,
        is_key: impl Fn(&K) -> bool + Copy,
        rehash: impl Fn(&K) -> u64,
        request: Request,
    ) -> Result<Option<Hold<'_, K, V>>, GaveUp> {
        let fast = self.change_fast(
            hash,
            is_key,
            false,
            #[inline(always)]
            |home, place| {
                Some(home.hold_thin(place, OwnRecord::shared(home.thread)?, Mode::Write, request))
            },
        );
        let found = match fast {
            Some(found) => found,
            None => self.write_slowly(hash, is_key, rehash, request)?,
        };
        Ok(found)
    }

    /// Takes out the entry that `is_key` accepts.
    #[inline(always)]
    pub fn remove(
        &self,
        hash: u64,
        is_key: impl Fn(&K) -> bool + Copy,
        rehash: impl Fn(&K) -> u64,
        request: Request,
    ) -> Result<Option<(K, V)>, GaveUp> {
        let fast = self.change_fast(
            hash,
            is_key,
            true,
            #[inline(always)]
            |home, place| {
                // SAFETY: the bucket is idle, so nobody holds the key and it has its value.
                Some(unsafe { home.take(place).assume_init() })
            },
        );
        let removed = match fast {
            Some(removed) => removed,
            None => self.remove_slowly(hash, is_key, rehash, request)?,
        };
        if removed.is_some() {
            self.len.add(-1);
        }
        Ok(removed)
    }

    #[inline(always)]
    fn change_fast<'r, R>(
        &'r self,
        hash: u64,
        is_key: impl Fn(&K) -> bool,
        will_remove: bool,
        act: impl for<'g> FnOnce(&mut Home<'r, 'g, K, V>, Place<'g, K, V>) -> Fast<R>,
    ) -> Fast<Option<R>> {
        self.collector().collect();
        let guard = self.collector().pin();
        let probe = Probe::new(self.settled_root(&guard)?, hash);
        let Some(slot) = probe.slot() else { return probe.is_miss().then_some(None) };
        probe.table.prefetch_to_lock(probe.home());
        probe.table.prefetch_slot(probe.home(), slot);
        if will_remove {
            probe.table.prefetch_to_publish(probe.home());
        }
        let mut home = self.lock_idle(&probe, &guard)?;
        let place = probe.place(home.bucket.view, slot, is_key)?;
        home.bucket.count_write();
        act(&mut home, place).map(Some)
    }

    /// Locks the key that `is_key` accepts for writing. If it is absent, `make_key` supplies it.
    /// Both are given `source`.
    #[inline(always)]
    pub fn claim<Q: ?Sized>(
        &self,
        hash: u64,
        source: &mut Q,
        calls: (impl Fn(&Q, &K) -> bool + Copy, impl Fn(&mut Q) -> K + Copy),
        rehash: impl Fn(&K) -> u64,
        request: Request,
    ) -> Result<Claim<'_, K, V>, GaveUp> {
        let (is_key, make_key) = calls;
        self.collector().collect();
        let fast = 'fast: {
            let guard = self.collector().pin();
            let found = self.find_to_add(hash, |stored| is_key(source, stored), &guard);
            let Some((home, place)) = found else { break 'fast None };
            home.bucket.count_write();
            if let Some(place) = place {
                let hold = |record| home.hold_thin(place, record, Mode::Write, request);
                break 'fast OwnRecord::shared(home.thread).map(hold).map(Claim::Occupied);
            }
            let key = make_key(source);
            // SAFETY: the bucket is idle, and the summary has no other key with this tag.
            Some(Claim::Vacant(unsafe { home.add_vacant(key, 0, request) }))
        };
        let claim = match fast {
            Some(claim) => claim,
            None => self.claim_slowly(hash, source, calls, rehash, request)?,
        };
        Ok(claim)
    }

    /// Adds an entry if its key is absent. Otherwise it hands back the key and, if `overwrites`, the
    /// value that the key had, or else the value that it was given.
    #[inline(always)]
    pub fn insert(
        &self,
        hash: u64,
        (key, mut value): (K, V),
        overwrites: bool,
        rehash: impl Fn(&K) -> u64,
        request: Request,
    ) -> Result<(), OccupiedError<K, V>>
    where
        K: Eq,
    {
        self.collector().collect();
        let guard = self.collector().pin();
        match self.find_to_add(hash, |stored| key == *stored, &guard) {
            Some((home, None)) => {
                home.bucket.count_write();
                // SAFETY: the bucket is idle, and the summary has no other key with this tag.
                unsafe { home.add_whole((key, value), 0) };
                return Ok(());
            }
            Some((home, Some(place))) if overwrites => {
                home.bucket.count_write();
                // SAFETY: nobody holds the key, so it has its value and that is ours to change.
                mem::swap(unsafe { &mut (*place.entry.as_ptr()).1 }, &mut value);
                return Err(OccupiedError { key, value });
            }
            Some((home, _)) if home.bucket.count_read_short_of_bias() => {
                return Err(OccupiedError { key, value });
            }
            _ => {}
        }
        drop(guard);
        self.insert_slowly(hash, (key, value), overwrites, rehash, request)
    }

    /// Locks the home of a key that may have to be added, and finds its place if it is present.
    #[inline(always)]
    fn find_to_add<'r: 'g, 'g>(
        &'r self,
        hash: u64,
        is_key: impl Fn(&K) -> bool,
        guard: &'g Guard<'_>,
    ) -> Fast<(Home<'r, 'g, K, V>, Option<Place<'g, K, V>>)> {
        let root = self.settled_root(guard)?;
        let hash = root.mix(hash);
        let summary = root.prefetch_to_add(root.home(hash), Tag::of(hash));
        let probe = Probe { table: root, hash, summary };
        if summary.is_biased() || probe.slot().is_none() && !probe.is_miss() {
            return None;
        }
        let home = self.lock_idle(&probe, guard)?;
        let place = match probe.slot() {
            Some(slot) => Some(probe.place(home.bucket.view, slot, is_key)?),
            None if home.bucket.view.summary == summary => None,
            None => return None,
        };
        Some((home, place))
    }

    /// The root table, unless a writer has to help to resize it.
    #[inline(always)]
    fn settled_root<'g>(&'g self, guard: &'g Guard<'_>) -> Fast<&'g Generation<K, V>> {
        self.tables.root(guard).filter(|root| !root.needs_help())
    }

    /// Locks a bucket that has no bias, and none of whose slots is held or waited for.
    #[inline(always)]
    fn lock_idle<'g>(
        &self,
        probe: &Probe<'g, K, V>,
        guard: &'g Guard<'_>,
    ) -> Fast<Home<'_, 'g, K, V>> {
        let (_inside, thread) = (Inside::enter_outermost(self)?, guard.thread_index());
        let Probe { table, hash, .. } = *probe;
        let bucket = table.lock_even_if_moved(probe.home());
        bucket.is_idle().then_some(Home { raw: self, table, bucket, hash, thread, _inside })
    }
}

impl<'g, K, V> Probe<'g, K, V> {
    #[inline(always)]
    fn new(table: &'g Generation<K, V>, hash: u64) -> Self {
        let hash = table.mix(hash);
        table.prefetch_if_large(table.home(hash));
        Self { table, hash, summary: table.summary(table.home(hash)) }
    }

    #[inline(always)]
    fn home(&self) -> usize {
        self.table.home(self.hash)
    }

    /// The first slot with the key's tag.
    #[inline(always)]
    fn slot(&self) -> Option<usize> {
        self.summary.slots_with(Tag::of(self.hash)).next()
    }

    /// Whether a key that is in no slot is absent.
    #[inline(always)]
    fn is_miss(&self) -> bool {
        !self.summary.overflow_may_hold(Tag::of(self.hash))
    }

    /// The place of `slot`, if the bucket is as it was and the key is there.
    #[inline(always)]
    fn place<'t>(
        &self,
        view: View<'t, K, V>,
        slot: usize,
        is_key: impl Fn(&K) -> bool,
    ) -> Fast<Place<'t, K, V>> {
        let place = view.slot(slot, Tag::of(self.hash));
        (view.summary == self.summary && is_key(place.stored_key())).then_some(place)
    }
}
