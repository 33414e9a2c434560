//! The calls on one key, in the common case: its bucket is in the root table, and nobody holds a key
//! there.
//!
//! In any other case they change nothing, and the call starts again in [`access`](super::access).
//!
//! A core overlaps the cache misses of two calls only if few instructions lie between the first one's
//! lock and the second one's prefetch. So whatever can be done before the lock is done there.

use std::mem;
use std::ptr::NonNull;

use natpar_core::OccupiedError;
use natpar_reclaim::internal::Guard;
use natpar_table::internal::reentry::Inside;
use scopeguard::ScopeGuard;

use super::access::Claim;
use super::bucket::View;
use super::bucket_ref::BucketRef;
use super::place::Place;
use super::summary::{Summary, Tag};
use super::{Generation, Hold, Home, RawTable, successor};
use crate::key_lock::{GaveUp, Mode, OwnRecord, Request};

/// `None` if this is not the common case.
type Fast<T> = Option<T>;

/// A home in the root table, and its summary before it was locked.
struct Probe<'g, K, V> {
    table: &'g Generation<K, V>,
    bucket: BucketRef<'g, K, V>,
    /// Mixed.
    hash: u64,
    summary: Summary,
    /// The first slot that had the key's tag.
    slot: Option<usize>,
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
        let found = match self.read_fast::<false>(hash, is_key, request) {
            Some(found) => found,
            None => self.read_slowly(hash, is_key, request)?,
        };
        Ok(found)
    }

    #[inline(always)]
    pub(super) fn read_fast<const RESIZING: bool>(
        &self,
        hash: u64,
        is_key: impl Fn(&K) -> bool + Copy,
        request: Request,
    ) -> Fast<Option<Hold<'_, K, V>>> {
        let guard = self.collector().pin();
        let Some(probe) = self.probe_to_read(hash, RESIZING, &guard) else { return Some(None) };
        if !probe.summary.is_biased() {
            return self.hold_idle(&probe, is_key, request, &guard);
        }
        let record = self.reserve(probe.table, request, &guard)?;
        let found = self.find_by_bias(&probe, is_key, *record, &guard)?;
        let hold = |place| Hold::new(self, place, probe.hash, ScopeGuard::into_inner(record), None);
        Some(found.map(hold))
    }

    /// Where the entry is now, if it has a value. This locks no key, and so waits for no holder.
    #[inline(always)]
    pub fn peek(&self, hash: u64, is_key: impl Fn(&K) -> bool + Copy) -> Option<NonNull<(K, V)>> {
        self.peek_fast::<false>(hash, is_key).unwrap_or_else(|| self.peek_slowly(hash, is_key))
    }

    #[inline(always)]
    pub(super) fn peek_fast<const RESIZING: bool>(
        &self,
        hash: u64,
        is_key: impl Fn(&K) -> bool + Copy,
    ) -> Fast<Option<NonNull<(K, V)>>> {
        let guard = self.collector().pin();
        let Some(probe) = self.probe_to_read(hash, RESIZING, &guard) else { return Some(None) };
        if probe.summary.is_biased() {
            let record = self.reserve(probe.table, Request::read(), &guard)?;
            return Some(
                self.find_by_bias(&probe, is_key, *record, &guard)?.map(|place| place.entry),
            );
        }
        let home = self.lock_idle(&probe, &guard).filter(|it| it.count(Mode::Read))?;
        Some(probe.find(home.bucket.view, is_key, Place::is_idle)?.map(|place| place.entry))
    }

    /// Returns `None` if the key is surely absent. Only writes finish a resize, so one may last, and
    /// the general calls then try the next table in the same way.
    #[inline(always)]
    fn probe_to_read<'g>(
        &'g self,
        hash: u64,
        is_resizing: bool,
        guard: &'g Guard<'_>,
    ) -> Option<Probe<'g, K, V>> {
        let probe = Probe::new(self.tables.root(guard)?, hash);
        let has_moved = is_resizing && probe.summary == Summary::MOVED;
        if has_moved { Probe::new(successor(probe.table), hash) } else { probe }.unless_miss()
    }

    /// A shared record, which is cleared again unless the caller makes it a hold.
    #[inline(always)]
    pub(super) fn reserve(
        &self,
        table: &Generation<K, V>,
        request: Request,
        guard: &Guard<'_>,
    ) -> Fast<ScopeGuard<OwnRecord, impl FnOnce(OwnRecord) + use<K, V>>> {
        let record = OwnRecord::shared(guard.thread_index())?;
        record.reserve(self.locks(table).map, request);
        Some(scopeguard::guard(
            record,
            #[inline(always)]
            |record| record.clear(),
        ))
    }

    /// After this, `record` keeps writers from the bucket until it is changed.
    #[inline(always)]
    fn find_by_bias<'g>(
        &self,
        probe: &Probe<'g, K, V>,
        is_key: impl Fn(&K) -> bool + Copy,
        record: OwnRecord,
        guard: &Guard<'_>,
    ) -> Fast<Option<Place<'g, K, V>>> {
        let _inside = Inside::enter_outermost(self)?;
        // SAFETY: the view is gone by the time that the record changes.
        let view = unsafe { probe.bucket.read_by_bias(record, guard.thread_index()) }?;
        probe.find(view, is_key, |_| true)
    }

    /// Takes a key's thin lock.
    #[inline(always)]
    fn hold_idle(
        &self,
        probe: &Probe<'_, K, V>,
        is_key: impl Fn(&K) -> bool + Copy,
        request: Request,
        guard: &Guard<'_>,
    ) -> Fast<Option<Hold<'_, K, V>>> {
        probe.bucket.prefetch_to_lock();
        let record = self.reserve(probe.table, request, guard)?;
        let home = self.lock_idle(probe, guard).filter(|it| it.count(request.mode()))?;
        let Some(place) = probe.find(home.bucket.view, is_key, Place::is_idle)? else {
            return Some(None);
        };
        let thin = Some(place.lock_thin(request.mode()));
        Some(Some(Hold::new(self, place, probe.hash, ScopeGuard::into_inner(record), thin)))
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
        let found = match self.write_fast(hash, is_key, request) {
            Some(found) => found,
            None => self.write_slowly(hash, is_key, rehash, request)?,
        };
        Ok(found)
    }

    #[inline(always)]
    fn write_fast(
        &self,
        hash: u64,
        is_key: impl Fn(&K) -> bool + Copy,
        request: Request,
    ) -> Fast<Option<Hold<'_, K, V>>> {
        let guard = self.begin_write();
        let Some(probe) = self.probe_to_write(hash, &guard)?.unless_miss() else {
            return Some(None);
        };
        self.hold_idle(&probe, is_key, request, &guard)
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
        let removed = match self.remove_fast(hash, is_key) {
            Some(removed) => removed,
            None => self.remove_slowly(hash, is_key, rehash, request)?,
        };
        if removed.is_some() {
            self.len.add(-1);
        }
        Ok(removed)
    }

    #[inline(always)]
    fn remove_fast(&self, hash: u64, is_key: impl Fn(&K) -> bool + Copy) -> Fast<Option<(K, V)>> {
        let guard = self.begin_write();
        let Some(probe) = self.probe_to_write(hash, &guard)?.unless_miss() else {
            return Some(None);
        };
        probe.bucket.prefetch_to_lock();
        probe.bucket.prefetch_to_publish();
        let mut home = self.lock_idle(&probe, &guard).filter(|it| it.count(Mode::Write))?;
        let Some(place) = probe.find(home.bucket.view, is_key, Place::is_idle)? else {
            return Some(None);
        };
        // SAFETY: nobody holds the key or waits for it, so it has its value.
        Some(Some(unsafe { home.bucket.take_idle(place).assume_init() }))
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
        let claim = match self.claim_fast(hash, source, calls, &rehash, request) {
            Some(claim) => claim,
            None => self.claim_slowly(hash, source, calls, rehash, request)?,
        };
        Ok(claim)
    }

    #[inline(always)]
    fn claim_fast<Q: ?Sized>(
        &self,
        hash: u64,
        source: &mut Q,
        (is_key, make_key): (impl Fn(&Q, &K) -> bool + Copy, impl Fn(&mut Q) -> K),
        rehash: impl Fn(&K) -> u64,
        request: Request,
    ) -> Fast<Claim<'_, K, V>> {
        let guard = self.begin_write();
        let probe = self.probe_to_add(hash, &guard)?;
        let record = self.reserve(probe.table, request, &guard)?;
        let home = self.lock_idle(&probe, &guard).filter(|it| it.count(Mode::Write))?;
        let found =
            probe.find(home.bucket.view, |stored| is_key(source, stored), Place::is_idle)?;
        if let Some(place) = found {
            let (thin, record) = (place.lock_thin(Mode::Write), ScopeGuard::into_inner(record));
            return Some(Claim::Occupied(Hold::new(self, place, probe.hash, record, Some(thin))));
        }
        drop(record);
        let (serial, key) = (home.serial(hash, rehash), make_key(source));
        // SAFETY: the bucket has no bias, and the key is absent.
        Some(Claim::Vacant(unsafe { home.add_vacant(key, serial, request) }))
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
        'fast: {
            let guard = self.begin_write();
            let Some(probe) = self.probe_to_add(hash, &guard) else { break 'fast };
            let Some(home) = self.lock_idle(&probe, &guard) else { break 'fast };
            match probe.find(home.bucket.view, |stored| key == *stored, Place::is_idle) {
                Some(None) => {
                    home.count(Mode::Write);
                    let serial = home.serial(hash, &rehash);
                    // SAFETY: the bucket has no bias, and the key is absent.
                    unsafe { home.add_whole((key, value), serial) };
                    return Ok(());
                }
                Some(Some(place)) if overwrites => {
                    home.count(Mode::Write);
                    // SAFETY: nobody holds the key, so it has its value and that is ours to change.
                    mem::swap(unsafe { &mut (*place.entry.as_ptr()).1 }, &mut value);
                }
                Some(Some(_)) if home.count(Mode::Read) => {}
                _ => break 'fast,
            }
            return Err(OccupiedError { key, value });
        }
        self.insert_slowly(hash, (key, value), overwrites, rehash, request)
    }

    #[inline(always)]
    fn begin_write(&self) -> Guard<'_> {
        self.tables.collect();
        self.collector().pin()
    }

    /// It is not the common case if a writer has to help to resize the table.
    #[inline(always)]
    fn probe_to_write<'g>(&'g self, hash: u64, guard: &'g Guard<'_>) -> Fast<Probe<'g, K, V>> {
        Some(Probe::new(self.tables.root(guard).filter(|root| !root.needs_help())?, hash))
    }

    #[inline(always)]
    fn probe_to_add<'g>(&'g self, hash: u64, guard: &'g Guard<'_>) -> Fast<Probe<'g, K, V>> {
        let probe = self.probe_to_write(hash, guard).filter(|it| !it.summary.is_biased())?;
        probe.bucket.prefetch_to_lock();
        probe.bucket.prefetch_slot(probe.slot.or(probe.summary.free_slot()).unwrap_or(0));
        if probe.slot.is_none() {
            probe.bucket.prefetch_to_publish();
        }
        Some(probe)
    }

    /// Locks a bucket that has no bias, and none of whose slots is held or waited for.
    #[inline(always)]
    fn lock_idle<'g>(
        &self,
        probe: &Probe<'g, K, V>,
        guard: &Guard<'_>,
    ) -> Fast<Home<'_, 'g, K, V>> {
        let _inside = Inside::enter_outermost(self)?;
        let (table, hash, bucket) = (probe.table, probe.hash, probe.bucket.lock());
        let thread = guard.thread_index();
        bucket.is_idle().then_some(Home { raw: self, table, bucket, hash, thread, _inside })
    }
}

impl<K, V> Home<'_, '_, K, V> {
    /// Counts a call, and returns `false` instead if it is the read that earns a bias.
    #[inline(always)]
    fn count(&self, mode: Mode) -> bool {
        if mode == Mode::Read {
            return self.bucket.count_turn(self.thread);
        }
        self.bucket.count_write();
        true
    }
}

impl<'g, K, V> Probe<'g, K, V> {
    #[inline(always)]
    fn new(table: &'g Generation<K, V>, hash: u64) -> Self {
        let hash = table.mix(hash);
        let bucket = table.bucket(table.home(hash));
        if table.is_large() {
            bucket.prefetch();
        }
        let summary = bucket.summary();
        Self { table, bucket, hash, summary, slot: summary.slots_with(Tag::of(hash)).next() }
    }

    /// Returns `None` if the summary shows that the key is absent.
    #[inline(always)]
    fn unless_miss(self) -> Option<Self> {
        match self.slot {
            Some(slot) => self.bucket.prefetch_slot(slot),
            None if self.summary.overflow_may_hold(Tag::of(self.hash)) => {}
            None => return None,
        }
        Some(self)
    }

    /// Finds a key that is in a slot, or in a node of its own that `is_common` accepts.
    #[inline(always)]
    fn find<'t>(
        &self,
        view: View<'t, K, V>,
        is_key: impl Fn(&K) -> bool + Copy,
        is_common: impl Fn(&Place<'t, K, V>) -> bool,
    ) -> Fast<Option<Place<'t, K, V>>> {
        #[inline(never)]
        fn search<K, V>(
            view: View<'_, K, V>,
            tag: Tag,
            is_key: impl Fn(&K) -> bool,
        ) -> Option<Place<'_, K, V>> {
            view.find(tag, |place| is_key(place.stored_key()))
        }
        let tag = Tag::of(self.hash);
        if view.summary == self.summary {
            match self.slot.map(|slot| view.slot(slot, tag)) {
                Some(place) if is_key(place.stored_key()) => return Some(Some(place)),
                None if !view.summary.overflow_may_hold(tag) => return Some(None),
                _ => {}
            }
        }
        let Some(place) = search(view, tag, is_key) else { return Some(None) };
        (!place.is_stranded() && is_common(&place)).then_some(Some(place))
    }
}
