//! An arena's slabs, and the cells that no thread has in hand. Plain sequential code.

use std::alloc::{Layout, alloc, dealloc};
use std::collections::VecDeque;
use std::ptr::NonNull;

use crate::internal::pages;

/// A slab is this fraction of the arena's limit, or at most a huge page.
const SLABS: usize = 16;

/// The most cells that go out at once after a trim.
const LONGEST_BATCH: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(super) struct Cell(pub NonNull<u8>);

// SAFETY: it is only an address, and what is there has no destructor.
unsafe impl Send for Cell {}

pub(super) type Batch = Vec<Cell>;

#[derive(Debug)]
pub(super) struct Depot {
    cell: Layout,
    slabs: Vec<Slab>,
    /// The sum of the slabs' `carved`.
    carved: usize,
    /// None is empty. Their numbers ascend, and those of free ones are zero.
    batches: VecDeque<(u64, Batch)>,
    last_number: u64,
    /// For the slabs to come.
    pub wants_huge_pages: bool,
}

#[derive(Debug)]
struct Slab {
    start: Cell,
    layout: Layout,
    /// The cells that have ever left it, which are its first.
    carved: usize,
}

impl Depot {
    pub fn new(cell: Layout) -> Self {
        assert!(cell.size() > 0 && cell == cell.pad_to_align());
        Self {
            cell,
            slabs: Vec::new(),
            carved: 0,
            batches: VecDeque::new(),
            last_number: 0,
            wants_huge_pages: false,
        }
    }

    /// Takes in removed cells, and returns their batch's number.
    pub fn admit(&mut self, batch: Batch) -> u64 {
        self.last_number += 1;
        if !batch.is_empty() {
            self.batches.push_back((self.last_number, batch));
        }
        self.last_number
    }

    /// Takes in free cells.
    pub fn restock(&mut self, batch: Batch) {
        if !batch.is_empty() {
            self.batches.push_front((0, batch));
        }
    }

    /// Gives out a batch that has cooled, or else up to `len` new cells, if that is within `limit`.
    pub fn issue(&mut self, cooled: u64, len: usize, limit: usize) -> Option<Batch> {
        self.pop_cooled(cooled).or_else(|| self.carve(len, limit))
    }

    fn pop_cooled(&mut self, cooled: u64) -> Option<Batch> {
        self.batches.pop_front_if(|(number, _)| *number <= cooled).map(|(_, batch)| batch)
    }

    fn carve(&mut self, len: usize, limit: usize) -> Option<Batch> {
        if self.carved >= limit {
            return None;
        }
        let size = self.cell.size();
        let left = |slab: &Slab| slab.layout.size() / size - slab.carved;
        let slab = match self.slabs.iter().rposition(|slab| left(slab) > 0) {
            Some(index) => &mut self.slabs[index],
            None => self.slabs.push_mut(Slab::try_new(self.cell, limit, self.wants_huge_pages)?),
        };
        let cells = slab.carved..slab.carved + len.min(left(slab));
        (slab.carved, self.carved) = (cells.end, self.carved + cells.len());
        // Backwards, so that popping goes forwards through memory.
        // SAFETY: the slab has room for `cells.end` cells.
        Some(cells.rev().map(|index| Cell(unsafe { slab.start.0.add(index * size) })).collect())
    }

    /// Frees each slab whose cells are all here and have cooled.
    pub fn trim(&mut self, cooled: u64) {
        self.slabs.sort_unstable_by_key(|slab| slab.start.0);
        let mut free = vec![Batch::new(); self.slabs.len()];
        while let Some(batch) = self.pop_cooled(cooled) {
            for cell in batch {
                free[self.slabs.partition_point(|slab| slab.start.0 <= cell.0) - 1].push(cell);
            }
        }
        self.batches.shrink_to_fit();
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
    fn try_new(cell: Layout, limit: usize, huge: bool) -> Option<Self> {
        let huge = huge && limit.saturating_mul(cell.size()) >= 2 * pages::HUGE;
        let layout = if huge {
            Layout::from_size_align(pages::HUGE, pages::HUGE)
        } else {
            let bytes = limit.div_ceil(SLABS).saturating_mul(cell.size());
            Layout::from_size_align(bytes.min(pages::HUGE), cell.align().max(64))
        };
        let layout = layout.ok().filter(|layout| layout.size() >= cell.size())?;
        // SAFETY: the size is not zero.
        let start = NonNull::new(unsafe { alloc(layout) })?;
        if huge {
            pages::prefer_huge(start.as_ptr()..start.as_ptr().wrapping_add(layout.size()));
        }
        Some(Self { start: Cell(start), layout, carved: 0 })
    }
}

impl Drop for Slab {
    fn drop(&mut self) {
        // SAFETY: it was allocated with this layout. It drops with its arena, or with no cell out.
        unsafe { dealloc(self.start.0.as_ptr(), self.layout) };
    }
}
