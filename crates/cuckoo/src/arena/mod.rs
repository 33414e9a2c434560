//! Cells for the small, plain entries of one large map, packed into slabs.
//!
//! Beside a box each, cells take half the memory, and spare the allocator. That makes a map of
//! integers grow, and take overwrites, at least half again as fast.
//!
//! Each thread keeps free and removed cells in its own shard. It fetches the first kind from the
//! depot, and retires the second, a batch at a time.

mod depot;

use std::alloc::Layout;
use std::mem;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use crossbeam_utils::CachePadded;
use depot::{Batch, Cell, Depot};
use natpar_primitives::internal::once::OnceBox;
use natpar_primitives::internal::shard_count;
use natpar_primitives::internal::switch::{AtomicUsize, CHECKING, Mutex, const_fn};
use natpar_reclaim::internal::{Guard, Large, thread_index};
use natpar_sync::TasLock;
use natpar_table::internal::migration::Cause;

/// A map with room for fewer entries gets no cells.
const LEAST_CAPACITY: usize = if CHECKING { 1 } else { 2048 };

/// A source of cells that is off, and takes no memory, until its map is large.
#[derive(Debug, Default)]
pub(crate) struct Arena(OnceBox<Store>);

#[derive(Debug)]
struct Store {
    /// A power of two of them.
    shards: Box<[CachePadded<TasLock<Shard>>]>,
    /// The most cells that the slabs may hand out. It bounds what a long-held guard leaves behind.
    limit: AtomicUsize,
    /// Locked after a shard, if both are.
    depot: Arc<Mutex<Depot>>,
}

// No user's code runs while its state is broken.
impl UnwindSafe for Arena {}
impl RefUnwindSafe for Arena {}

#[derive(Debug, Default)]
struct Shard {
    free: Batch,
    removed: Batch,
}

/// Retired cells, which go back to their depot when this drops.
struct Removed {
    cells: Batch,
    depot: Weak<Mutex<Depot>>,
    then_trim: bool,
}

impl Large for Removed {}

impl Drop for Removed {
    fn drop(&mut self) {
        let Some(depot) = self.depot.upgrade() else { return };
        let mut depot = depot.lock();
        depot.restock(mem::take(&mut self.cells));
        if self.then_trim {
            depot.trim();
        }
    }
}

impl Arena {
    const_fn! {
        pub const fn new() -> Self {
            Self(OnceBox::new())
        }
    }

    /// Says how many entries the map has room for. `cell` is the same every time, and has a size
    /// that is not zero and is a multiple of its alignment.
    pub fn provide_for(&self, capacity: usize, cell: Layout, cause: Cause) {
        let limit = if capacity < LEAST_CAPACITY { 0 } else { capacity + capacity / 8 };
        let store = match self.0.get() {
            Some(store) => store,
            None if limit > 0 => self.0.offer(Store::new(cell)),
            None => return,
        };
        store.limit.store(limit, Relaxed);
        store.depot.lock().wants_huge_pages = cause == Cause::Request;
    }

    /// A cell that is the caller's alone, unless there is none to be had without waiting.
    #[inline]
    pub fn take(&self) -> Option<NonNull<u8>> {
        let store = self.0.get().filter(|store| store.limit.load(Relaxed) > 0)?;
        let mut shard = store.shard().try_lock()?;
        shard.free.pop().or_else(|| store.refill(&mut shard)).map(|cell| cell.0)
    }

    /// Takes back a cell that was never shared.
    ///
    /// # Safety
    ///
    /// It came from this arena's `take`, and nobody uses it again.
    pub unsafe fn give_back(&self, cell: NonNull<u8>) {
        self.store().shard().lock().free.push(Cell(cell));
    }

    /// Takes back a cell once no guard can see it.
    ///
    /// # Safety
    ///
    /// It came from this arena's `take`, and is otherwise as [`Guard::retire_late`] requires.
    #[inline]
    pub unsafe fn retire(&self, cell: NonNull<u8>, guard: &Guard<'_>) {
        let store = self.store();
        let mut shard = store.shard().lock();
        shard.removed.push(Cell(cell));
        if shard.removed.len() >= store.batch_len() {
            let batch = mem::replace(&mut shard.removed, Batch::with_capacity(store.batch_len()));
            drop(shard);
            store.retire(batch, false, guard);
        }
    }

    /// Frees the slabs that have no entry, when the map next collects all that it has retired.
    pub fn trim(&self, guard: &Guard<'_>) {
        let Some(store) = self.0.get() else { return };
        let mut removed = Batch::new();
        for shard in &store.shards {
            let mut shard = mem::take(&mut *shard.lock());
            removed.append(&mut shard.removed);
            store.depot.lock().restock(shard.free);
        }
        store.retire(removed, true, guard);
    }

    #[inline]
    fn store(&self) -> &Store {
        self.0.get().expect("an arena that has given out a cell is on")
    }
}

impl Store {
    fn new(cell: Layout) -> Self {
        Self {
            shards: (0..shard_count()).map(|_| CachePadded::default()).collect(),
            limit: AtomicUsize::new(0),
            depot: Arc::new(Mutex::new(Depot::new(cell))),
        }
    }

    #[inline]
    fn shard(&self) -> &TasLock<Shard> {
        &self.shards[thread_index().unwrap_or(0) & (self.shards.len() - 1)]
    }

    /// Small enough that the batches on their way leave most cells free for entries.
    #[inline]
    fn batch_len(&self) -> usize {
        if CHECKING { 2 } else { (self.limit.load(Relaxed) / 64).clamp(64, 256) }
    }

    #[cold]
    fn refill(&self, shard: &mut Shard) -> Option<Cell> {
        shard.free = self.depot.try_lock()?.issue(self.batch_len(), self.limit.load(Relaxed))?;
        shard.free.pop()
    }

    #[cold]
    fn retire(&self, cells: Batch, then_trim: bool, guard: &Guard<'_>) {
        let removed = Removed { cells, depot: Arc::downgrade(&self.depot), then_trim };
        // SAFETY: each cell was as `retire_late` requires when it entered its shard, whose lock has
        // passed that on to us. The drop touches nothing but the depot.
        unsafe { guard.retire_large(Box::into_raw(Box::new(removed))) };
    }
}
