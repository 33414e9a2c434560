//! The calls on one key, in every case. Each finds the key under its bucket's lock, and if another
//! holds the key, lets go of the bucket, waits, and starts again. [`fast`](super::fast) describes them.

use std::mem;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Relaxed, Release, SeqCst};

use natpar_core::OccupiedError;
use natpar_core::internal::reserve_failed;
use natpar_reclaim::internal::Guard;

use super::bucket::View;
use super::place::Place;
use super::summary::{Summary, Tag};
use super::table::Table;
use super::{Hold, Home, RawTable, successor};
use crate::key_lock::{GaveUp, Mode, Request, Wait, granted};

/// A key that is locked for writing, whether or not it was present.
pub(crate) enum Claim<'r, K, V> {
    Occupied(Hold<'r, K, V>),
    /// The hold's mode is `Vacant`.
    Vacant(Hold<'r, K, V>),
}

impl<K, V> RawTable<K, V> {
    #[inline(never)]
    pub(super) fn read_slowly(
        &self,
        hash: u64,
        is_key: impl Fn(&K) -> bool + Copy,
        request: Request,
    ) -> Result<Option<Hold<'_, K, V>>, GaveUp> {
        if let Some(found) =
            self.is_resizing().then(|| self.read_fast::<true>(hash, is_key, request)).flatten()
        {
            return Ok(found);
        }
        let mut wait = Wait::new();
        loop {
            let guard = self.collector().pin();
            let Some(home) = self.lock_unless_miss(hash, &guard) else { return Ok(None) };
            home.bucket.count_read(home.thread, home.locks());
            let Some(place) = home.find(is_key) else { return Ok(None) };
            if place.admits(Mode::Read, home.locks(), wait.waiter()) {
                return Ok(Some(home.hold(place, request)));
            }
            let key = place.key(home.locks().map);
            drop(home);
            drop(guard);
            wait.pause(&self.monitors, key, request)?;
        }
    }

    #[inline(never)]
    pub(super) fn peek_slowly(
        &self,
        hash: u64,
        is_key: impl Fn(&K) -> bool + Copy,
    ) -> Option<NonNull<(K, V)>> {
        if let Some(found) =
            self.is_resizing().then(|| self.peek_fast::<true>(hash, is_key)).flatten()
        {
            return found;
        }
        let guard = self.collector().pin();
        let home = self.lock_unless_miss(hash, &guard)?;
        home.bucket.count_read(home.thread, home.locks());
        home.find(is_key).filter(Place::has_value).map(|place| place.entry)
    }

    fn is_resizing(&self) -> bool {
        self.tables.is_resizing(&self.collector().pin())
    }

    /// Locks the home of `hash`, unless its summary shows that the key is absent.
    #[inline(always)]
    fn lock_unless_miss<'r: 'g, 'g>(
        &'r self,
        hash: u64,
        guard: &'g Guard<'_>,
    ) -> Option<Home<'r, 'g, K, V>> {
        let mut table = self.tables.root(guard)?;
        let hash = table.mix(hash);
        loop {
            match table.summary(table.home(hash)) {
                Summary::MOVED => table = successor(table),
                summary if !summary.may_hold(Tag::of(hash)) => return None,
                _ => {
                    if let Some(home) = self.lock_in(table, hash, guard) {
                        return Some(home);
                    }
                }
            }
        }
    }

    #[inline(never)]
    pub(super) fn write_slowly(
        &self,
        hash: u64,
        is_key: impl Fn(&K) -> bool + Copy,
        rehash: impl Fn(&K) -> u64,
        request: Request,
    ) -> Result<Option<Hold<'_, K, V>>, GaveUp> {
        self.when_free(hash, is_key, rehash, request, |home, place| home.hold(place, request))
    }

    #[inline(never)]
    pub(super) fn remove_slowly(
        &self,
        hash: u64,
        is_key: impl Fn(&K) -> bool + Copy,
        rehash: impl Fn(&K) -> u64,
        request: Request,
    ) -> Result<Option<(K, V)>, GaveUp> {
        self.when_free(hash, is_key, rehash, request, |home, place| {
            // SAFETY: the key has admitted a writer, so nobody holds it and it has its value.
            unsafe { home.take(place).assume_init() }
        })
    }

    /// Runs `act` on the entry that `is_key` accepts, under its bucket's lock, once nobody holds it.
    #[inline(always)]
    fn when_free<'r, R>(
        &'r self,
        hash: u64,
        is_key: impl Fn(&K) -> bool + Copy,
        rehash: impl Fn(&K) -> u64,
        request: Request,
        act: impl for<'g> FnOnce(&mut Home<'r, 'g, K, V>, Place<'g, K, V>) -> R,
    ) -> Result<Option<R>, GaveUp> {
        let mut wait = Wait::new();
        loop {
            let guard = self.collector().pin();
            self.tables.root(&guard).inspect(|root| self.help(root, &rehash));
            let Some(mut home) = self.lock_unless_miss(hash, &guard) else { return Ok(None) };
            let Some(place) = home.find(is_key) else { return Ok(None) };
            home.exclude_readers();
            let is_admitted = place.admits(Mode::Write, home.locks(), wait.waiter());
            if is_admitted || request.passes_line() && !place.is_held(home.locks()) {
                return Ok(Some(act(&mut home, place)));
            }
            let key = place.key(home.locks().map);
            drop(home);
            drop(guard);
            wait.pause(&self.monitors, key, request)?;
        }
    }

    #[inline(never)]
    pub(super) fn claim_slowly<Q: ?Sized>(
        &self,
        hash: u64,
        source: &mut Q,
        (is_key, make_key): (impl Fn(&Q, &K) -> bool, impl FnOnce(&mut Q) -> K),
        rehash: impl Fn(&K) -> u64,
        request: Request,
    ) -> Result<Claim<'_, K, V>, GaveUp> {
        let mut wait = Wait::new();
        loop {
            let guard = self.collector().pin();
            let mut home = self.lock_to_add(hash, &rehash, &guard);
            let found = home.find(|stored| is_key(source, stored));
            home.exclude_readers();
            let Some(place) = found else {
                let (serial, key) = (home.serial(hash, &rehash), make_key(source));
                // SAFETY: readers are excluded, and the key is absent.
                return Ok(Claim::Vacant(unsafe { home.add_vacant(key, serial, request) }));
            };
            if place.admits(Mode::Write, home.locks(), wait.waiter()) {
                return Ok(Claim::Occupied(home.hold(place, request)));
            }
            let key = place.key(home.locks().map);
            drop(home);
            drop(guard);
            wait.pause(&self.monitors, key, request)?;
        }
    }

    #[inline(never)]
    pub(super) fn insert_slowly(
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
        let mut wait = Wait::new();
        loop {
            let guard = self.collector().pin();
            if !overwrites && self.is_found_by_bias(hash, &key, &guard) {
                break;
            }
            let mut home = self.lock_to_add(hash, &rehash, &guard);
            let Some(place) = home.find(|stored| key == *stored) else {
                home.exclude_readers();
                let serial = home.serial(hash, &rehash);
                // SAFETY: readers are excluded, and the key is absent.
                unsafe { home.add_whole((key, value), serial) };
                return Ok(());
            };
            if !overwrites && place.has_value() {
                home.bucket.count_read(home.thread, home.locks());
                break;
            }
            home.exclude_readers();
            if place.admits(Mode::Write, home.locks(), wait.waiter()) {
                if overwrites {
                    // SAFETY: nobody holds the key, so it has its value and that is ours to change.
                    mem::swap(unsafe { &mut (*place.entry.as_ptr()).1 }, &mut value);
                }
                break;
            }
            let held = place.key(home.locks().map);
            drop(home);
            drop(guard);
            let mode = if overwrites { Mode::Write } else { Mode::Vacant };
            granted(wait.pause(&self.monitors, held, request.in_mode(mode)));
        }
        Err(OccupiedError { key, value })
    }

    /// Lets an insert that will be refused leave a biased bucket's cache line alone.
    #[inline(always)]
    fn is_found_by_bias(&self, hash: u64, key: &K, guard: &Guard<'_>) -> bool
    where
        K: Eq,
    {
        let Some(root) = self.tables.root(guard) else { return false };
        let mixed = root.mix(hash);
        let summary = root.summary(root.home(mixed));
        let is_likely = summary.is_biased() && summary.slots_with(Tag::of(mixed)).next().is_some();
        is_likely && self.peek(hash, |stored| key == stored).is_some()
    }

    /// Locks the home of `hash` for a call that may add a key, after its share of a resize.
    #[inline(always)]
    fn lock_to_add<'r: 'g, 'g>(
        &'r self,
        hash: u64,
        rehash: impl Fn(&K) -> u64,
        guard: &'g Guard<'_>,
    ) -> Home<'r, 'g, K, V> {
        let root = self.tables.root_or_create(guard, Table::<K, V>::FIRST_HOMES);
        let root = root.unwrap_or_else(|error| reserve_failed(error));
        self.help(root, rehash);
        let hash = root.mix(hash);
        self.lock_home(root, hash, guard)
    }
}

impl<'r, K, V> Home<'r, '_, K, V> {
    /// Adds an entry, and unlocks the bucket.
    ///
    /// # Safety
    ///
    /// Readers are excluded, and the key is absent.
    #[inline(always)]
    pub(super) unsafe fn add_whole(mut self, entry: (K, V), serial: u32) {
        let tag = Tag::of(self.hash);
        // SAFETY: as the caller says, and we write the whole entry. SeqCst: pairs with
        // `BucketRef::summary`, which says why.
        let place = unsafe {
            self.bucket.add(tag, (true, serial), SeqCst, |place| place.entry.write(entry))
        };
        self.raw.len.add(1);
        self.finish_adding(place.node.is_some());
    }

    /// Adds a key that is held as `Vacant`, and unlocks the bucket.
    ///
    /// # Safety
    ///
    /// As for [`add_whole`](Self::add_whole).
    #[inline(always)]
    pub(super) unsafe fn add_vacant(
        mut self,
        key: K,
        serial: u32,
        request: Request,
    ) -> Hold<'r, K, V> {
        let (tag, room) = (Tag::of(self.hash), (self.bucket.has_free_thin_lock(), serial));
        // SAFETY: as the caller says. The place has a free thin lock, which we take before the bucket
        // is unlocked. Release: `Hold::set_filled` has the fence that an insert needs.
        let place = unsafe {
            let init = |place: Place<'_, K, V>| (&raw mut (*place.entry.as_ptr()).0).write(key);
            self.bucket.add(tag, room, Release, init)
        };
        let hold = self.hold(place, request.in_mode(Mode::Vacant));
        self.finish_adding(place.node.is_some());
        hold
    }

    /// The serial number for a new key with this unmixed hash: zero, unless another key has the hash.
    #[inline(always)]
    pub(super) fn serial(&self, hash: u64, rehash: impl Fn(&K) -> u64) -> u32 {
        #[cold]
        fn is_taken<K, V>(view: View<'_, K, V>, tag: Tag, has_hash: impl Fn(&K) -> bool) -> bool {
            view.find(tag, |place| place.serial() != 0 || has_hash(place.stored_key())).is_some()
        }
        let (view, tag) = (self.bucket.view, Tag::of(self.hash));
        if !view.summary.may_hold(tag) || !is_taken(view, tag, |key| rehash(key) == hash) {
            return 0;
        }
        self.raw.serials.fetch_add(1, Relaxed) % u32::MAX + 1
    }

    /// Unlocks the bucket, and perhaps starts a resize if the new key went in a node.
    #[inline(always)]
    fn finish_adding(self, has_overflowed: bool) {
        let Self { raw, table, hash, .. } = self;
        drop(self);
        if has_overflowed {
            raw.consider_growth(table, Tag::of(hash));
        }
    }
}
