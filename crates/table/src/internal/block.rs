//! Zeroed memory, from the global allocator or, if it is large, mapped from Linux.
//!
//! Invariant: advice and unmapping apply only to a block that this module mapped.

use std::alloc::{Layout, alloc_zeroed, dealloc};
use std::ptr::NonNull;
use std::sync::atomic::Ordering::Relaxed;

use crate::memory::{MAPPED_BYTES, USES_GLOBAL_ALLOCATOR};

/// The size of a huge page. It is also the least that is mapped, and the most that one step touches.
pub const PART: usize = 2 << 20;

/// A multiple of every size of ordinary page.
const PAGE: usize = 64 << 10;

const SMALLEST_PAGE: usize = 4 << 10;

/// From this size on the allocator may give fresh pages, which are best written before they are read.
const WORTH_TOUCHING: usize = 64 << 10;

/// Owns some bytes, which have no particular alignment.
#[derive(Debug)]
pub struct Block {
    start: NonNull<u8>,
    len: usize,
    is_mapped: bool,
}

// SAFETY: it owns its bytes, as a box does.
unsafe impl Send for Block {}
// SAFETY: a shared reference changes nothing but the advice.
unsafe impl Sync for Block {}

impl Block {
    /// Returns `None` if the system or the allocator refuses. The layout is one of bytes, and not empty.
    pub fn try_new(layout: Layout) -> Option<Self> {
        assert!(layout.size() > 0 && layout.align() == 1);
        if system::CAN_MAP && layout.size() >= PART && !USES_GLOBAL_ALLOCATOR.load(Relaxed) {
            let len = layout.size().next_multiple_of(PAGE);
            let start = system::map(len)?;
            MAPPED_BYTES.fetch_add(len, Relaxed);
            return Some(Self { start, len, is_mapped: true });
        }
        // SAFETY: the size is not zero.
        let start = NonNull::new(unsafe { alloc_zeroed(layout) })?;
        if (WORTH_TOUCHING..PART).contains(&layout.size()) {
            for offset in (0..layout.size()).step_by(SMALLEST_PAGE) {
                // SAFETY: the byte is ours, and stays zero.
                unsafe { start.add(offset).write_volatile(0) };
            }
        }
        Some(Self { start, len: layout.size(), is_mapped: false })
    }

    /// The first byte.
    pub fn start(&self) -> NonNull<u8> {
        self.start
    }

    /// The number of bytes, which is at least what was asked for.
    pub fn size(&self) -> usize {
        self.len
    }

    /// Asks for huge pages. A random probe into a large table otherwise misses the TLB as well as
    /// the cache.
    ///
    /// The first touch of one clears 2 MiB, and takes tens of milliseconds in a virtual machine whose
    /// host has yet to back it. So nothing that grows in bounded steps asks for them by itself.
    pub fn prefer_huge_pages(&self) {
        if self.is_mapped {
            system::advise(self.start, self.len, Advice::UseHugePages);
        }
    }

    /// Has the system back the part at `index`, and returns whether there is one.
    ///
    /// A page that is read before it is written faults twice, and interrupts the other cores.
    pub fn populate_part(&self, index: usize) -> bool {
        let offset = index.saturating_mul(PART);
        let exists = self.is_mapped && offset < self.len;
        if exists {
            // SAFETY: the offset is within the block.
            let part = unsafe { self.start.add(offset) };
            system::advise(part, PART.min(self.len - offset), Advice::Populate);
        }
        exists
    }

    /// Gives the last part back to the system, unless little else is left. Returns whether it did.
    ///
    /// # Safety
    ///
    /// The block is not read or written again.
    pub unsafe fn free_part(&mut self) -> bool {
        let is_large = self.is_mapped && self.len >= 2 * PART;
        // SAFETY: as the caller says.
        is_large && unsafe { self.unmap_from(self.len - PART) }
    }

    /// # Safety
    ///
    /// The block is mapped, and is not used from `offset` on, which is a multiple of `PAGE`.
    unsafe fn unmap_from(&mut self, offset: usize) -> bool {
        // SAFETY: the range is the end of our own mapping.
        let done = unsafe { system::unmap(self.start.add(offset), self.len - offset) };
        if done {
            MAPPED_BYTES.fetch_sub(self.len - offset, Relaxed);
            self.len = offset;
        }
        done
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        // SAFETY: the block is ours. One from the allocator still has the layout that it came with.
        unsafe {
            if self.is_mapped {
                self.unmap_from(0);
            } else {
                dealloc(self.start.as_ptr(), Layout::from_size_align_unchecked(self.len, 1));
            }
        }
    }
}

/// Neither changes any contents, and the system is free to refuse both.
enum Advice {
    UseHugePages,
    Populate,
}

#[cfg(all(target_os = "linux", not(miri)))]
mod system {
    use std::ptr::{self, NonNull};

    use super::Advice;

    pub const CAN_MAP: bool = true;

    pub fn map(len: usize) -> Option<NonNull<u8>> {
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: with no address given, the system picks one that is not in use.
        let start = unsafe { libc::mmap(ptr::null_mut(), len, access, kind, -1, 0) };
        NonNull::new(start.cast()).filter(|_| start != libc::MAP_FAILED)
    }

    pub fn advise(start: NonNull<u8>, len: usize, advice: Advice) {
        let advice = match advice {
            Advice::UseHugePages => libc::MADV_HUGEPAGE,
            Advice::Populate => libc::MADV_POPULATE_WRITE,
        };
        // SAFETY: this advice changes no contents.
        unsafe { libc::madvise(start.as_ptr().cast(), len, advice) };
    }

    /// # Safety
    ///
    /// The range came from `map`, and is not used again.
    pub unsafe fn unmap(start: NonNull<u8>, len: usize) -> bool {
        // SAFETY: as the caller says.
        unsafe { libc::munmap(start.as_ptr().cast(), len) == 0 }
    }
}

#[cfg(not(all(target_os = "linux", not(miri))))]
mod system {
    use std::ptr::NonNull;

    pub const CAN_MAP: bool = false;

    pub fn map(_len: usize) -> Option<NonNull<u8>> {
        None
    }

    pub fn advise(_start: NonNull<u8>, _len: usize, _advice: super::Advice) {}

    pub unsafe fn unmap(_start: NonNull<u8>, _len: usize) -> bool {
        false
    }
}
