//! A held key, and what its holder can do: reach the entry, fill it, remove it, let go.

use std::mem::{ManuallyDrop, MaybeUninit};
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Relaxed, Release, SeqCst};

use natpar_primitives::internal::switch::{AtomicU8, fence};
use natpar_table::internal::reentry::is_inside;

use super::place::{FREE, Place};
use super::summary::Tag;
use super::{Home, RawTable};
use crate::key_lock::{Mode, OwnRecord, Request};

/// Keeps an entry locked and in its place until it drops, which it may do on any thread.
pub(crate) struct Hold<'r, K, V> {
    raw: &'r RawTable<K, V>,
    entry: NonNull<(K, V)>,
    lock: HeldLock,
}

#[derive(Clone, Copy)]
struct HeldLock {
    id: usize,
    /// A hash that had the entry's home, and has its tag.
    near: u64,
    thin: Option<NonNull<AtomicU8>>,
    record: OwnRecord,
    ending: Ending,
}

/// What the end of a hold takes. It is a whole word, since the compiler copies a struct's padding
/// in overlapping pieces, which stalls the processor.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(usize)]
enum Ending {
    Stores,
    /// Its record has spilled.
    Free,
    /// It is inflated.
    Monitor,
}

impl HeldLock {
    /// Ends the hold as far as that takes no monitor. The entry's memory may go at once.
    #[inline(always)]
    fn clear(self) {
        self.record.clear();
        if let Some(thin) = self.thin {
            // SAFETY: until this store the entry is held, so its bucket or node is there.
            // Release: pairs with `Place::thin_mode`.
            unsafe { thin.as_ref() }.store(FREE, Release);
        }
    }
}

impl<'r, K, V> Home<'r, '_, K, V> {
    /// Locks a key that has admitted the request.
    #[inline(always)]
    pub(super) fn hold(&self, place: Place<'_, K, V>, request: Request) -> Hold<'r, K, V> {
        let record = OwnRecord::any(self.thread);
        let thin = place.lock(request.mode(), self.locks());
        record.reserve(self.locks().map, request);
        let near = self.hash & !0xFF | u64::from(place.tag.byte());
        let mut hold = Hold::new(self.raw, place, near, record, thin);
        if thin.is_none() {
            hold.lock.ending = Ending::Monitor;
        } else if record.is_spilled() {
            hold.lock.ending = Ending::Free;
            self.raw.vacancies.fetch_add((request.mode() == Mode::Vacant).into(), Relaxed);
        }
        hold
    }
}

impl<'r, K, V> Hold<'r, K, V> {
    /// A hold on the entry that `hash` found, by a thin lock or else by bias. `record` is a shared
    /// one, and has been reserved for this.
    #[inline(always)]
    pub(super) fn new(
        raw: &'r RawTable<K, V>,
        place: Place<'_, K, V>,
        hash: u64,
        record: OwnRecord,
        thin: Option<NonNull<AtomicU8>>,
    ) -> Self {
        record.set_key(place.id);
        let lock = HeldLock { id: place.id, near: hash, thin, record, ending: Ending::Stores };
        Self { raw, entry: place.entry, lock }
    }

    #[inline(always)]
    pub fn key(&self) -> &K {
        // SAFETY: a held entry stays, and only its holder can replace its key.
        unsafe { &(*self.entry.as_ptr()).0 }
    }

    /// The value, which may be read if the entry has one, and written unless the mode is `Read`.
    #[inline(always)]
    pub fn value(&self) -> NonNull<V> {
        // SAFETY: it is a field of an entry that stays.
        unsafe { NonNull::new_unchecked(&raw mut (*self.entry.as_ptr()).1) }
    }

    /// The `Key::id` of what it holds.
    #[inline(always)]
    pub fn id(&self) -> usize {
        self.lock.id
    }

    /// Ends the hold without looking for waiters.
    ///
    /// # Safety
    ///
    /// It is thin, with a shared record, and its bucket has been locked ever since it began.
    #[inline(always)]
    pub(super) unsafe fn end_unnoticed(self) {
        ManuallyDrop::new(self).lock.clear();
    }

    /// Makes an entry that is held as `Vacant` whole, and holds it as `Write`.
    ///
    /// # Safety
    ///
    /// It is held so, and its value has been written.
    #[inline(always)]
    pub unsafe fn set_filled(&mut self) {
        self.raw.len.add(1);
        self.lock.record.set_mode(Mode::Write);
        self.set_thin_mode(Mode::Write);
        // Pairs with `BucketRef::summary` and `Place::thin_mode`, as the store of a whole insert does.
        fence(SeqCst);
        if self.lock.ending != Ending::Stores || self.raw.monitors.has_notices(self.lock.id) {
            self.raw.announce_filling(self.lock.id, self.lock.ending);
        }
    }

    #[inline(always)]
    fn set_thin_mode(&self, mode: Mode) {
        // SAFETY: the entry is held, so its bucket or node is there.
        if let Some(thin) = self.lock.thin.map(|thin| unsafe { thin.as_ref() }) {
            // Release: publishes the value to `Place::thin_mode`.
            thin.store(thin.load(Relaxed) & !3 | mode as u8, Release);
        }
    }

    /// Turns a `Write` hold into a `Read` one, with no writer in between.
    pub fn downgrade(&mut self) {
        self.lock.record.set_mode(Mode::Read);
        self.set_thin_mode(Mode::Read);
        if self.lock.ending == Ending::Monitor || self.raw.monitors.has_notices(self.lock.id) {
            let mut monitor = self.raw.monitors.lock(self.raw.key(self.lock.id));
            if self.lock.ending == Ending::Monitor {
                monitor.add_holder(Mode::Read);
                monitor.remove_holder(Mode::Write);
            }
            monitor.signal();
        }
    }

    /// Puts an equal key in the stored one's place.
    ///
    /// # Safety
    ///
    /// The mode is not `Read`.
    pub unsafe fn replace_key(&mut self, key: K) -> K {
        // SAFETY: other threads read the key only under the bucket's lock, or as its holders.
        let replace = |_: &mut Home<'_, '_, K, V>, place: Place<'_, K, V>| unsafe {
            (&raw mut (*place.entry.as_ptr()).0).replace(key)
        };
        self.raw.at_entry(self.lock, replace).expect("a held entry stays")
    }

    /// Takes the entry out of the map. If the mode was `Vacant`, only its key is initialized.
    ///
    /// # Safety
    ///
    /// The mode is not `Read`.
    #[inline(always)]
    pub unsafe fn remove(self) -> MaybeUninit<(K, V)> {
        // A call from the map's own `Eq` panics below. The key then stays locked, as if forgotten,
        // since to unlock it would show a value that may not be there.
        let Self { raw, lock, .. } = *ManuallyDrop::new(self);
        let removed = raw.at_entry(lock, |home, place| {
            let (had_value, had_monitor) = (place.has_value(), place.is_inflated());
            lock.clear();
            // SAFETY: we were the one holder, and the bucket's lock keeps out the next. `take`
            // dissolves the monitor, and with it an inflated hold.
            unsafe {
                lock.record.free();
                (home.take(place), had_value, had_monitor)
            }
        });
        let (entry, had_value, had_monitor) = removed.expect("a held entry stays");
        if had_value {
            raw.len.add(-1);
        } else {
            raw.end_vacancy(lock.ending);
        }
        if had_monitor {
            raw.monitors.let_waiters_go_first(raw.key(lock.id));
        }
        entry
    }

    /// As [`remove`](Self::remove), for an entry whose value is missing or has been moved out.
    ///
    /// # Safety
    ///
    /// The mode is not `Read`.
    pub unsafe fn remove_key(self) -> K {
        // SAFETY: as the caller says, and a key is always initialized.
        unsafe {
            let entry = self.remove();
            (&raw const (*entry.as_ptr()).0).read()
        }
    }
}

impl<K, V> Drop for Hold<'_, K, V> {
    #[inline(always)]
    fn drop(&mut self) {
        let (raw, lock) = (self.raw, self.lock);
        if lock.ending != Ending::Stores {
            return raw.release_slowly(lock.id, lock.thin, lock.record, lock.ending);
        }
        lock.clear();
        if raw.monitors.has_notices(lock.id) {
            raw.serve_notices(lock.id);
        }
    }
}

impl<K, V> RawTable<K, V> {
    /// Wakes the calls that waited only to learn whether the key is present.
    #[cold]
    fn announce_filling(&self, id: usize, ending: Ending) {
        self.end_vacancy(ending);
        if self.monitors.has_notices(id) {
            self.monitors.lock(self.key(id)).signal();
        }
    }

    fn end_vacancy(&self, ending: Ending) {
        if ending == Ending::Free {
            self.vacancies.fetch_sub(1, Relaxed);
        }
    }

    /// It takes the fields apart, so that the caller's hold can stay in registers.
    #[cold]
    fn release_slowly(
        &self,
        id: usize,
        thin: Option<NonNull<AtomicU8>>,
        record: OwnRecord,
        ending: Ending,
    ) {
        let lock = HeldLock { id, near: 0, thin, record, ending };
        let mode = lock.record.mode();
        lock.clear();
        // SAFETY: the hold is over.
        unsafe { lock.record.free() };
        if lock.ending == Ending::Monitor {
            self.monitors.lock(self.key(lock.id)).remove_holder(mode);
        }
        if self.monitors.has_notices(lock.id) {
            self.serve_notices(lock.id);
        }
    }

    /// Wakes the waiters of a key that has just been released. If a resize left the entry behind
    /// and nobody else holds it, brings it to its home.
    #[cold]
    fn serve_notices(&self, id: usize) {
        let key = self.key(id);
        let monitor = self.monitors.lock(key);
        monitor.signal();
        let moved_to = monitor.moved_to().filter(|_| !is_inside(self));
        drop(monitor);
        let Some(hash) = moved_to else { return };
        self.at_id(id, hash, |_, place| {
            let mut monitor = self.monitors.lock(key);
            if place.thin_mode().is_none() && monitor.mode().is_none() {
                monitor.dissolve();
                place.set_inflated(false);
                // SAFETY: the bucket is locked with readers excluded, and nobody holds the key.
                place.node.inspect(|node| unsafe { node.as_ref().take_in_stranded() });
            }
        });
    }

    #[inline(always)]
    fn at_entry<R>(
        &self,
        lock: HeldLock,
        act: impl for<'g> FnOnce(&mut Home<'_, 'g, K, V>, Place<'g, K, V>) -> R,
    ) -> Option<R> {
        self.at_id(lock.id, lock.near, act)
    }

    /// Runs `act` on the entry with `id`, whose home `hash` had, with its bucket locked for writing.
    /// Returns `None` if the entry is gone, as one that nobody holds may be.
    #[inline(always)]
    fn at_id<R>(
        &self,
        id: usize,
        mut hash: u64,
        act: impl for<'g> FnOnce(&mut Home<'_, 'g, K, V>, Place<'g, K, V>) -> R,
    ) -> Option<R> {
        let guard = self.collector().pin();
        loop {
            let mut home = self.lock_home(self.tables.root(&guard)?, hash, &guard);
            if let Some(place) = home.bucket.view.find(Tag::of(hash), |place| place.id == id) {
                home.exclude_readers();
                return Some(act(&mut home, place));
            }
            drop(home);
            hash = self.monitors.lock(self.key(id)).moved_to()?;
        }
    }
}
