//! An item count that threads change without sharing a cache line.

use std::num::NonZero;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

use natpar_primitives::internal::once::OnceBox;
use natpar_primitives::internal::switch::{AtomicIsize, CHECKING, const_fn};
use natpar_sync::internal::section::thread_index;

/// From this count on, the cells are small beside the collection.
const LARGE: isize = if CHECKING { 8 } else { 1024 };

/// Two words until the count is large or two threads collide on it, then a cell for each thread.
#[derive(Debug)]
pub struct Counter {
    base: AtomicIsize,
    cells: OnceBox<Cells>,
}

/// A power of two of them.
#[derive(Debug)]
struct Cells(Box<[CachePadded<Cell>]>);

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
        if let Some(cell) = cells.get(index) {
            cell.owned.store(cell.owned.load(Relaxed).wrapping_add(change), Relaxed);
        } else {
            cells[index & (cells.len() - 1)].shared.fetch_add(change, Relaxed);
        }
    }

    /// The count: exact when no thread is changing it, and never below zero.
    pub fn get(&self) -> usize {
        let parts = self.cells().unwrap_or_default().iter();
        let sum = parts
            .flat_map(|cell| [&cell.owned, &cell.shared])
            .fold(self.base.load(Relaxed), |sum, part| sum.wrapping_add(part.load(Relaxed)));
        usize::try_from(sum).unwrap_or(0)
    }

    /// Whether several threads seem to have changed it. It can miss those whose changes cancel out.
    pub fn is_shared(&self) -> bool {
        let cells = self.cells().unwrap_or_default().iter();
        cells.filter(|cell| cell.owned.load(Relaxed) | cell.shared.load(Relaxed) != 0).count() > 1
    }

    #[inline]
    fn cells(&self) -> Option<&[CachePadded<Cell>]> {
        // Counting is not what the models explore, and its steps would multiply their runs.
        if cfg!(loom) {
            return None;
        }
        self.cells.get().map(|cells| &*cells.0)
    }

    #[cold]
    fn add_to_base(&self, change: isize) {
        if cfg!(loom) {
            self.base.fetch_add(change, Relaxed);
            return;
        }
        let before = self.base.load(Relaxed);
        if self.base.fetch_add(change, Relaxed) != before || before >= LARGE {
            self.spread();
        }
    }

    fn spread(&self) {
        let cells = (0..cell_count()).map(|_| CachePadded::default()).collect();
        self.cells.offer(Cells(cells));
    }
}

/// Twice the cores, remembered because asking the system is slow.
pub(super) fn cell_count() -> usize {
    static COUNT: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);
    if CHECKING {
        return 2;
    }
    if COUNT.load(Relaxed) == 0 {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        COUNT.store((2 * cores).next_power_of_two().clamp(16, 256), Relaxed);
    }
    COUNT.load(Relaxed)
}

impl Default for Counter {
    fn default() -> Self {
        Self::new()
    }
}
