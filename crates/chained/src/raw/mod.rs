//! The table behind `ChainedMap`: it finds and locks keys, and grows.
//!
//! A bucket has a lock, seven slots and a [`chain`] of nodes. Its one-word [`summary`] lives apart,
//! in an array dense enough to stay in cache, which only inserts and removals write. So a miss reads
//! one word and writes nothing, and a hit takes a lock that sits beside the entry it is after. A
//! bucket that is mostly read gets a [`bias`], which spares even that.
//!
//! The bucket's lock is held only to find a key, or on [`loan`] by a walk. A closure or a guard then has a [`Hold`] on that
//! key alone (see [`key_lock`](crate::key_lock)). A held entry cannot move, so a resize leaves it
//! *stranded* in the old table and links a node to it, until its last holder brings it home.
//!
//! Invariants:
//! - A key is in its home bucket of the first table in which that home has not moved.
//! - A bucket of a next table is reached only through the mark of a bucket that has moved into it.
//! - Only a resize waits for a bucket while it holds another, the older table's. A [`sweep`] only
//!   tries the next bucket. Nobody waits for a key under a bucket's lock.
//!
//! | Operation             | Progress         | Takes effect when                 |
//! |-----------------------|------------------|-----------------------------------|
//! | miss, by the summary  | waits for nobody | the summary is read               |
//! | other look-up, change | blocking         | the key is locked                 |
//! | insert                | blocking         | the new summary is stored         |
//! | insert by an entry    | blocking         | the lock stops saying `Vacant`    |
//! | removal               | blocking         | it shows, or on return            |

mod access;
mod agenda;
mod bias;
mod bucket;
mod bucket_ref;
mod chain;
mod drain;
mod fast;
mod hold;
mod loan;
mod lock;
mod place;
mod resize;
mod summary;
mod sweep;
mod table;
mod walk;

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::panic::{Location, RefUnwindSafe, UnwindSafe};
use std::sync::atomic::{AtomicU32, AtomicUsize};

use natpar_primitives::internal::switch::const_fn;
use natpar_reclaim::internal::{Collector, Guard};
use natpar_table::internal::counter::Counter;
use natpar_table::internal::migration::{self, Generations};
use natpar_table::internal::reentry::Inside;

pub(crate) use access::Claim;
use bucket::Locked;
pub(crate) use drain::Drain;
pub(crate) use hold::Hold;
use place::{Locks, Place};
use summary::{Summary, Tag};
use table::{Table, capacity_of};
pub(crate) use walk::Walk;

use crate::key_lock::{Key, Mode, Monitors, holds_here};

type Generation<K, V> = migration::Generation<Table<K, V>>;

/// Entries whose keys the caller hashes and compares.
pub(crate) struct RawTable<K, V> {
    tables: Generations<Table<K, V>>,
    len: Counter,
    monitors: Monitors,
    /// The last serial number given to a key that shares its hash with another.
    serials: AtomicU32,
    /// The `Vacant` holds whose records have spilled. They fill buckets, and are not yet in `len`.
    vacancies: AtomicUsize,
    owns: PhantomData<(K, V)>,
}

// A panic leaves the table whole, and poisons nothing.
impl<K, V> UnwindSafe for RawTable<K, V> {}
impl<K, V> RefUnwindSafe for RawTable<K, V> {}

/// The locked bucket of one hash.
struct Home<'r, 'g, K, V> {
    raw: &'r RawTable<K, V>,
    table: &'g Generation<K, V>,
    bucket: Locked<'g, K, V>,
    /// Mixed.
    hash: u64,
    thread: usize,
    /// A key's `Eq` or `Hash` that calls the map now would wait for this bucket.
    _inside: Inside,
}

impl<K, V> RawTable<K, V> {
    const_fn! {
        pub const fn new(are_guards_sent: bool) -> Self {
            Self {
                tables: Generations::new(),
                len: Counter::new(),
                monitors: Monitors::new(are_guards_sent),
                serials: AtomicU32::new(0),
                vacancies: AtomicUsize::new(0),
                owns: PhantomData,
            }
        }
    }

    pub fn len(&self) -> usize {
        self.len.get()
    }

    pub fn capacity(&self) -> usize {
        let guard = self.collector().pin();
        let newest = self.tables.root(&guard).map(|root| root.next().unwrap_or(root));
        newest.map_or(0, |table| capacity_of(table.homes())).max(self.len())
    }

    /// Where the calling thread locked a key of this table in a way that conflicts with `mode`.
    #[cfg_attr(not(feature = "rayon"), allow(dead_code, reason = "only parallel calls ask"))]
    pub fn own_hold_against(&self, mode: Mode) -> Option<&'static Location<'static>> {
        let map = self.id()?;
        let mut holds = holds_here().into_iter();
        Some(holds.find(|hold| hold.map == map && hold.mode.conflicts_with(mode))?.site)
    }

    /// The owner of the outgrown tables. Collecting them runs nothing of the user's.
    #[inline(always)]
    fn collector(&self) -> &Collector {
        self.tables.collector()
    }

    /// What goes in [`Key::map`], once there is a table.
    fn id(&self) -> Option<usize> {
        self.tables.root(&self.collector().pin()).map(|root| self.locks(root).map)
    }

    #[inline]
    fn key(&self, id: usize) -> Key {
        Key { id, map: self.id().unwrap_or(0) }
    }

    #[inline(always)]
    fn locks(&self, table: &Generation<K, V>) -> Locks<'_> {
        Locks { monitors: &self.monitors, map: table.collection_id() }
    }

    /// Locks the home of a mixed hash in `table`, unless that home has moved.
    #[inline(always)]
    fn lock_in<'g>(
        &self,
        table: &'g Generation<K, V>,
        hash: u64,
        guard: &'g Guard<'_>,
    ) -> Option<Home<'_, 'g, K, V>> {
        let (_inside, thread) = (Inside::enter(self), guard.thread_index());
        let bucket = table.lock(table.home(hash))?;
        Some(Home { raw: self, table, bucket, hash, thread, _inside })
    }

    /// Locks the home of a mixed hash, in `table` or a later one.
    #[inline(always)]
    fn lock_home<'g>(
        &self,
        mut table: &'g Generation<K, V>,
        hash: u64,
        guard: &'g Guard<'_>,
    ) -> Home<'_, 'g, K, V> {
        loop {
            // Only the SeqCst load may send an insert on: that orders it after the misses here.
            if table.summary(table.home(hash)) == Summary::MOVED {
                table = successor(table);
            } else if let Some(home) = self.lock_in(table, hash, guard) {
                return home;
            }
        }
    }
}

impl<'r, 'g, K, V> Home<'r, 'g, K, V> {
    #[inline(always)]
    fn locks(&self) -> Locks<'r> {
        self.raw.locks(self.table)
    }

    #[inline(always)]
    fn find(&self, is_key: impl Fn(&K) -> bool) -> Option<Place<'g, K, V>> {
        self.bucket.view.find(Tag::of(self.hash), |place| is_key(place.stored_key()))
    }

    #[inline(always)]
    fn exclude_readers(&mut self) {
        self.bucket.exclude_readers(self.locks());
    }

    /// Takes an entry out, and leaves the length to the caller.
    ///
    /// # Safety
    ///
    /// Readers are excluded, `place` is in this bucket, and no other thread holds its key.
    #[inline(always)]
    unsafe fn take(&mut self, place: Place<'g, K, V>) -> MaybeUninit<(K, V)> {
        #[cold]
        fn dissolve(monitors: &Monitors, key: Key) {
            monitors.lock(key).dissolve();
        }
        if place.is_inflated() {
            dissolve(&self.raw.monitors, place.key(self.locks().map));
            place.set_inflated(false);
        }
        // SAFETY: as the caller says.
        unsafe { self.bucket.take_idle(place) }
    }
}

/// The table into which a moved bucket went.
#[inline]
fn successor<K, V>(table: &Generation<K, V>) -> &Generation<K, V> {
    table.next().expect("a bucket moves only once there is a next table")
}
