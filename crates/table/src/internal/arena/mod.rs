//! Cells for the small, plain entries of one large collection, packed into slabs.
//!
//! Beside a box each, cells take half the memory and far fewer TLB entries, and a whole batch of
//! them is retired with one deferred call. Entries have no destructor, so the slabs go with the
//! collection, whoever still has to hand on a batch.
//!
//! A cell is *free*, in use, *removed*, or *cooling* in a numbered batch until no guard can see it.
//! Each thread keeps free and removed cells in its own shard, and visits the depot once a batch.
//!
//! Invariant: every batch up to the number in `cooled` is out of all guards' sight.

mod depot;

use std::alloc::Layout;
use std::mem;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;
use depot::{Batch, Cell, Depot};

use super::counter::cell_count;
use super::migration::Cause;
use natpar_primitives::internal::once::OnceBox;
use natpar_primitives::internal::switch::{AtomicU64, AtomicUsize, CHECKING, Mutex, const_fn};
use natpar_sync::TasLock;
use natpar_sync::internal::epoch::{self, Guard};
use natpar_sync::internal::section::thread_index;

/// A collection with room for fewer entries gets no cells.
const LEAST_CAPACITY: usize = if CHECKING { 1 } else { 2048 };

/// A source of cells that is off, and takes no memory, until its collection is large.
#[derive(Debug, Default)]
pub struct Arena(OnceBox<Store>);

#[derive(Debug)]
struct Store {
    /// A power of two of them.
    shards: Box<[CachePadded<TasLock<Shard>>]>,
    /// The most cells that the slabs may hand out. It bounds what a long-held guard leaves behind.
    limit: AtomicUsize,
    /// Deferred calls refer to it weakly, so that they keep no slab.
    common: Arc<Common>,
}

#[derive(Debug)]
struct Common {
    cooled: AtomicU64,
    /// Taken after a shard's lock, if both are.
    depot: Mutex<Depot>,
}

// No user's code runs while its state is broken.
impl UnwindSafe for Arena {}
impl RefUnwindSafe for Arena {}

#[derive(Debug, Default)]
struct Shard {
    free: Batch,
    removed: Batch,
}

impl Arena {
    const_fn! {
        /// Starts switched off.
        pub const fn new() -> Self {
            Self(OnceBox::new())
        }
    }

    /// Says how many entries the collection has room for. `cell` is the same every time, and has a
    /// size that is not zero and is a multiple of its alignment.
    pub fn provide_for(&self, capacity: usize, cell: Layout, cause: Cause) {
        let limit = if capacity < LEAST_CAPACITY { 0 } else { capacity + capacity / 8 };
        let store = match self.0.get() {
            Some(store) => store,
            None if limit > 0 => self.0.offer(Store::new(cell)),
            None => return,
        };
        store.limit.store(limit, Relaxed);
        store.common.depot.lock().wants_huge_pages = cause == Cause::Request;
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

    /// Takes back a cell once no guard can see it. This can run users' destructors.
    ///
    /// # Safety
    ///
    /// It came from this arena's `take`, and is retired once. When the guards that exist now have
    /// gone, a thread that pins cannot reach it.
    #[inline]
    pub unsafe fn retire(&self, cell: NonNull<u8>, guard: &Guard) {
        let store = self.store();
        let mut shard = store.shard().lock();
        shard.removed.push(Cell(cell));
        if shard.removed.len() >= store.batch_len() {
            let batch = mem::replace(&mut shard.removed, Batch::with_capacity(store.batch_len()));
            drop(shard);
            store.cool(batch, guard);
        }
    }

    /// Frees the slabs that have no entry: now, or else once the guards that are in the way have
    /// gone. This can run users' destructors.
    pub fn trim(&self) {
        let Some(store) = self.0.get() else { return };
        let mut removed = Batch::new();
        for shard in &store.shards {
            let mut shard = mem::take(&mut *shard.lock());
            removed.append(&mut shard.removed);
            store.common.depot.lock().restock(shard.free);
        }
        let number = store.common.depot.lock().admit(removed);
        if epoch::drain_queue() && epoch::drain_queue() {
            store.common.announce(number);
            store.common.depot.lock().trim(number);
            return;
        }
        let common = Arc::downgrade(&store.common);
        let trim_later = move || {
            let Some(common) = common.upgrade() else { return };
            common.announce(number);
            // It may run within a look-up, which must not wait.
            if let Some(mut depot) = common.depot.try_lock() {
                depot.trim(number);
            }
        };
        let guard = epoch::pin();
        // SAFETY: the calls own all that they touch. Unlike `after_two_waits`, `reclaim` follows these.
        unsafe { guard.defer(move || epoch::pin().defer(trim_later)) };
        guard.flush();
    }

    #[inline]
    fn store(&self) -> &Store {
        self.0.get().expect("an arena that has given out a cell is on")
    }
}

impl Store {
    fn new(cell: Layout) -> Self {
        Self {
            shards: (0..cell_count()).map(|_| CachePadded::default()).collect(),
            limit: AtomicUsize::new(0),
            common: Arc::new(Common {
                cooled: AtomicU64::new(0),
                depot: Mutex::new(Depot::new(cell)),
            }),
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
        let limit = self.limit.load(Relaxed);
        // Acquire: pairs with `announce`, so the readers of those cells are done before we reuse them.
        let cooled = self.common.cooled.load(Acquire);
        shard.free = self.common.depot.try_lock()?.issue(cooled, self.batch_len(), limit)?;
        shard.free.pop()
    }

    /// Numbers a batch, and has that number announced. After one wait no new guard can reach the
    /// cells, and after the second no old one is left.
    #[cold]
    fn cool(&self, batch: Batch, guard: &Guard) {
        let number = self.common.depot.lock().admit(batch);
        let common = Arc::downgrade(&self.common);
        guard.after_two_waits(move || {
            if let Some(common) = common.upgrade() {
                common.announce(number);
            }
        });
        guard.flush();
    }
}

impl Common {
    /// Says that a batch has cooled. Earlier ones were removed before it was numbered, so it speaks
    /// for them too.
    fn announce(&self, number: u64) {
        // Release: pairs with `refill`.
        self.cooled.fetch_max(number, Release);
    }
}
