//! What one thread shows the others, and the pool that passes records from thread to thread.
//!
//! Records are never freed, so any thread may read one at any time.

use std::collections::BTreeMap;
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use natpar_primitives::internal::switch::unhooked::{AtomicPtr, AtomicUsize, Mutex};
use natpar_primitives::internal::switch::{const_fn, global};

/// In a status: the owner takes a real fence each time that it pins.
pub(super) const FENCED: usize = 0b01;
/// The status of a record that is in no list, and so costs other threads nothing.
pub(super) const OFFLINE: usize = 0b10 | FENCED;

/// It has one *owner* at a time, and cache lines of its own.
#[derive(Debug)]
#[repr(C, align(128))]
pub(super) struct Record {
    /// The owner's live pins. Only it writes this.
    pub depth: AtomicUsize,
    /// `OFFLINE`, or the epoch that the owner last announced and perhaps `FENCED`.
    pub status: AtomicUsize,
    /// Goes up with each outermost pin.
    pub turn: Local,
    /// The writes left before the owner next looks for garbage to collect.
    pub writes_left: Local,
    /// The address of a collector that should collect sooner than that, or zero.
    pub due: Local,
    /// The writes to that collector that are to pass first.
    pub due_in: Local,
    /// A small number that no other record has.
    pub index: usize,
    /// How many objects the owner has retired.
    pub retired: Local,
    /// The fenced pins since the owner last went without a fence.
    pub fenced_pins: Local,
    /// The link in the stack of records that have just come online.
    pub next_online: AtomicPtr<Record>,
}

/// A number that only the record's owner uses, and that so needs no ordering.
#[derive(Debug, Default)]
pub(super) struct Local(std::sync::atomic::AtomicUsize);

impl Local {
    #[inline(always)]
    pub fn get(&self) -> usize {
        self.0.load(Relaxed)
    }

    #[inline(always)]
    pub fn set(&self, value: usize) {
        self.0.store(value, Relaxed);
    }

    #[inline(always)]
    pub fn increment(&self) {
        self.set(self.get().wrapping_add(1));
    }
}

impl Record {
    /// The depth, for the owner. loom need not try other threads' steps around this load.
    #[inline(always)]
    pub fn own_depth(&self) -> usize {
        #[cfg(not(loom))]
        return self.depth.load(Relaxed);
        #[cfg(loom)]
        // SAFETY: only the owner stores to it, which loom checks.
        return unsafe { self.depth.unsync_load() };
    }

    /// Whether the owner has a live pin. If not, its reads under earlier pins precede what follows.
    pub fn is_pinned(&self) -> bool {
        // Acquire: pairs with the drop of a `Pin`.
        self.depth.load(Acquire) > 0
    }
}

struct Pool {
    /// By index, so that the indices in use stay small.
    free: BTreeMap<usize, &'static Record>,
    made: usize,
}

impl Pool {
    const_fn! {
        const fn empty() -> Mutex<Self> {
            Mutex::new(Self { free: BTreeMap::new(), made: 0 })
        }
    }
}

global!(fn pool() -> Mutex<Pool> = Pool::empty());

/// Owns a record. Pins may outlive it: nobody else gets the record until they have gone too.
pub(super) struct Claim {
    pub record: &'static Record,
    pool: &'static Mutex<Pool>,
}

impl Claim {
    #[cold]
    pub fn new() -> Self {
        let pool = pool();
        let mut records = pool.lock();
        let reusable = records.free.values().copied().find(|record| !record.is_pinned());
        let record = reusable.unwrap_or_else(|| {
            records.made += 1;
            Box::leak(Box::new(Record {
                depth: AtomicUsize::new(0),
                status: AtomicUsize::new(OFFLINE),
                turn: Local::default(),
                writes_left: Local::default(),
                index: records.made - 1,
                retired: Local::default(),
                due: Local::default(),
                due_in: Local::default(),
                fenced_pins: Local::default(),
                next_online: AtomicPtr::new(ptr::null_mut()),
            }))
        });
        records.free.remove(&record.index);
        Self { record, pool }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        // Spares other threads a barrier. Release: shows `depth` to the load of the status in `sweep`.
        self.record.status.fetch_or(FENCED, Release);
        self.record.fenced_pins.set(0);
        self.pool.lock().free.insert(self.record.index, self.record);
    }
}
