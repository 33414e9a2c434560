//! An item count that threads change without sharing a cache line.
//!
//! Each thread adds to a cell of its own. A sum of the cells could be far out, since one thread's
//! inserts and another's removals go on between its loads. So while anyone is summing, writers
//! leave the cells alone and add to one shared word.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crossbeam_utils::CachePadded;
use natpar_primitives::internal::once::OnceBox;
use natpar_primitives::internal::shard_count;
use natpar_primitives::internal::switch::{AtomicIsize, AtomicUsize, CHECKING, const_fn};
use natpar_reclaim::internal::thread_index;

/// From this count on, the cells are small beside the collection.
const LARGE: isize = if CHECKING { 8 } else { 1024 };

/// Two words until the count is large or two threads collide on it, then a cell for each thread.
#[derive(Debug)]
pub struct Counter {
    base: AtomicIsize,
    cells: OnceBox<Cells>,
}

#[derive(Debug)]
struct Cells {
    /// A power of two of them.
    by_thread: Box<[CachePadded<Cell>]>,
    /// The calls of `get` that are under way.
    summing: CachePadded<AtomicUsize>,
    /// The changes that were made while `summing` was not zero.
    diverted: CachePadded<AtomicIsize>,
}

#[derive(Debug, Default)]
struct Cell {
    /// Written only by the thread with this index, and so without a locked instruction.
    owned: AtomicIsize,
    /// For the threads whose index is past the last cell.
    shared: AtomicIsize,
}

impl Counter {
    const_fn! {
        /// Starts at zero.
        pub const fn new() -> Self {
            Self { base: AtomicIsize::new(0), cells: OnceBox::new() }
        }
    }

    /// Changes the count. Wait-free.
    #[inline]
    pub fn add(&self, change: isize) {
        let Some(cells) = self.cells() else { return self.add_to_base(change) };
        let index = thread_index().unwrap_or(usize::MAX);
        // SeqCst: pairs with `get`, which so sees at most one change of ours begin after it has.
        let is_summing = cells.summing.load(SeqCst) > 0;
        match cells.by_thread.get(index) {
            Some(cell) if !is_summing => {
                cell.owned.store(cell.owned.load(Relaxed).wrapping_add(change), Relaxed);
            }
            _ if is_summing => _ = cells.diverted.fetch_add(change, Relaxed),
            _ => {
                let cell = &cells.by_thread[index & (cells.by_thread.len() - 1)];
                cell.shared.fetch_add(change, Relaxed);
            }
        }
    }

    /// The count at some moment of the call, give or take the changes then under way. Wait-free.
    pub fn get(&self) -> usize {
        // This comes first: it is the whole count only if there are still no cells afterwards.
        let base = self.base.load(Relaxed);
        let Some(cells) = self.cells() else { return usize::try_from(base).unwrap_or(0) };
        // SeqCst, twice: pairs with `add`, and keeps the loads of the sum between the two.
        cells.summing.fetch_add(1, SeqCst);
        let total = self.sum(cells);
        cells.summing.fetch_sub(1, SeqCst);
        total
    }

    /// The count without the cost of holding writers off. It may be far out while they write.
    pub fn estimate(&self) -> usize {
        self.cells().map_or_else(|| self.get(), |cells| self.sum(cells))
    }

    fn sum(&self, cells: &Cells) -> usize {
        let by_thread = cells.by_thread.iter().flat_map(|cell| [&cell.owned, &cell.shared]);
        let parts = by_thread.chain([&*cells.diverted, &self.base]).map(|part| part.load(Relaxed));
        usize::try_from(parts.fold(0, isize::wrapping_add)).unwrap_or(0)
    }

    /// Whether several threads seem to have changed it. It can miss those whose changes cancel out.
    pub fn is_shared(&self) -> bool {
        let cells = self.cells().into_iter().flat_map(|cells| &cells.by_thread);
        cells.filter(|cell| cell.owned.load(Relaxed) | cell.shared.load(Relaxed) != 0).count() > 1
    }

    #[inline]
    fn cells(&self) -> Option<&Cells> {
        // Counting is not what the models explore, and its steps would multiply their runs.
        if cfg!(loom) { None } else { self.cells.get() }
    }

    #[cold]
    fn add_to_base(&self, change: isize) {
        if cfg!(loom) {
            self.base.fetch_add(change, Relaxed);
            return;
        }
        let before = self.base.load(Relaxed);
        if self.base.fetch_add(change, Relaxed) != before || before >= LARGE {
            let by_thread = (0..shard_count()).map(|_| CachePadded::default()).collect();
            let (summing, diverted) = Default::default();
            self.cells.offer(Cells { by_thread, summing, diverted });
        }
    }
}

impl Default for Counter {
    fn default() -> Self {
        Self::new()
    }
}
