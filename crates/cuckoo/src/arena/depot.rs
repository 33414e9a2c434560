//! An arena's slabs, and the free cells that no thread has in hand. Plain sequential code.

use std::alloc::Layout;
use std::ptr::NonNull;

use natpar_table::internal::block::{Block, PART};

/// A slab is this fraction of the arena's limit, or at most a huge page.
const SLABS: usize = 16;

/// The most cells that go out at once after a trim.
const LONGEST_BATCH: usize = 256;

/// Slabs start on a cache line, and no cell needs more.
const ALIGN: usize = 64;

#[derive(Clone, Copy, Debug)]
pub(super) struct Cell(pub NonNull<u8>);

// SAFETY: it is only an address, and what is there has no destructor.
unsafe impl Send for Cell {}

pub(super) type Batch = Vec<Cell>;

#[derive(Debug)]
pub(super) struct Depot {
    cell_size: usize,
    slabs: Vec<Slab>,
    /// The sum of the slabs' `carved`.
    carved: usize,
    /// None is empty.
    free: Vec<Batch>,
    /// For the slabs to come.
    pub wants_huge_pages: bool,
}

#[derive(Debug)]
struct Slab {
    block: Block,
    /// The cells that have ever left it, which are its first.
    carved: usize,
}

impl Depot {
    pub fn new(cell: Layout) -> Self {
        assert!(cell.size() > 0 && cell.align() <= ALIGN && cell == cell.pad_to_align());
        let (slabs, free) = (Vec::new(), Vec::new());
        Self { cell_size: cell.size(), slabs, carved: 0, free, wants_huge_pages: false }
    }

    /// Takes in free cells.
    pub fn restock(&mut self, batch: Batch) {
        if !batch.is_empty() {
            self.free.push(batch);
        }
    }

    /// Gives out free cells, or else up to `len` new ones, if that is within `limit`.
    pub fn issue(&mut self, len: usize, limit: usize) -> Option<Batch> {
        self.free.pop().or_else(|| self.carve(len, limit))
    }

    fn carve(&mut self, len: usize, limit: usize) -> Option<Batch> {
        if self.carved >= limit {
            return None;
        }
        let size = self.cell_size;
        // Nothing here depends on an address, so that the checking builds can replay a run.
        let left = |slab: &Slab| (slab.block.size() - ALIGN) / size - slab.carved;
        if !self.slabs.iter().rev().any(|slab| left(slab) > 0) {
            self.slabs.push(Slab::try_new(size, limit, self.wants_huge_pages)?);
        }
        let slab = self.slabs.iter_mut().rfind(|slab| left(slab) > 0)?;
        let cells = slab.carved..slab.carved + len.min(left(slab));
        (slab.carved, self.carved) = (cells.end, self.carved + cells.len());
        // SAFETY: the slab has room for `cells.end` cells.
        let cell = |index| Cell(unsafe { slab.block.start().add(slab.skip() + index * size) });
        // Backwards, so that popping goes forwards through memory.
        Some(cells.rev().map(cell).collect())
    }

    /// Frees each slab whose cells are all here.
    pub fn trim(&mut self) {
        let mut starts = Vec::from_iter(self.slabs.iter().map(|slab| slab.block.start()).zip(0..));
        starts.sort_unstable();
        let mut free = vec![Batch::new(); self.slabs.len()];
        for cell in std::mem::take(&mut self.free).into_iter().flatten() {
            let (_, slab): (_, usize) = starts[starts.partition_point(|it| it.0 <= cell.0) - 1];
            free[slab].push(cell);
        }
        for (slab, free) in std::mem::take(&mut self.slabs).into_iter().zip(free) {
            if free.len() == slab.carved {
                self.carved -= slab.carved;
            } else {
                self.slabs.push(slab);
                free.chunks(LONGEST_BATCH).for_each(|batch| self.restock(batch.to_vec()));
            }
        }
    }
}

impl Slab {
    fn try_new(cell_size: usize, limit: usize, huge: bool) -> Option<Self> {
        let huge = huge && limit.saturating_mul(cell_size) >= 2 * PART;
        let share = limit.div_ceil(SLABS).saturating_mul(cell_size).saturating_add(ALIGN);
        let block =
            Block::try_new(Layout::array::<u8>(if huge { PART } else { share.min(PART) }).ok()?)?;
        if huge {
            block.prefer_huge_pages();
        }
        Some(Self { block, carved: 0 })
    }

    /// The bytes before the first cell.
    fn skip(&self) -> usize {
        self.block.start().addr().get().wrapping_neg() % ALIGN
    }
}
