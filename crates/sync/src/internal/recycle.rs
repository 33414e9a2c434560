//! Boxes whose memory a thread keeps for its next ones.
//!
//! Deferred drops come in bursts, which overflow an allocator's per-thread cache and take its
//! locks. So a thread shelves a few small blocks of each size, until it calls `reclaim` or exits.

use std::alloc::{Layout, dealloc};
use std::cell::RefCell;

use natpar_primitives::internal::switch::CHECKING;

const WORD: usize = size_of::<usize>();

/// Blocks of up to this many words are shelved.
const SIZES: usize = 8;

/// The blocks of one size that a thread keeps: two bursts.
const SHELF: usize = 128;

thread_local! {
    static SHELVES: Shelves = const { Shelves([const { RefCell::new(Vec::new()) }; SIZES]) };
}

/// Free blocks of the global allocator. Those at index `i` have the layout of `i + 1` words.
struct Shelves([RefCell<Vec<*mut u8>>; SIZES]);

/// Where the blocks for a `T` go. The checking builds shelve none, so that they see every free.
const fn shelf_of<T>() -> Option<usize> {
    let words = size_of::<T>() / WORD;
    let fits = align_of::<T>() == align_of::<usize>() && words > 0 && words <= SIZES;
    if fits && !CHECKING && !cfg!(natpar_asan) { Some(words - 1) } else { None }
}

/// The same as `Box::into_raw(Box::new(value))`.
#[inline]
pub fn boxed<T>(value: T) -> *mut T {
    if let Some(shelf) = const { shelf_of::<T>() }
        && let Ok(Some(block)) = SHELVES.try_with(|shelves| shelves.0[shelf].borrow_mut().pop())
    {
        // SAFETY: the block is free, and has the layout of a `T`.
        unsafe { block.cast::<T>().write(value) };
        return block.cast();
    }
    Box::into_raw(Box::new(value))
}

/// The same as `*Box::from_raw(boxed)`.
///
/// # Safety
///
/// As for `Box::from_raw`.
#[inline]
pub unsafe fn unbox<T>(boxed: *mut T) -> T {
    let shelve = |shelf: &mut Vec<_>| (shelf.len() < SHELF).then(|| shelf.push(boxed.cast()));
    if let Some(shelf) = const { shelf_of::<T>() }
        && let Ok(Some(())) = SHELVES.try_with(|shelves| shelve(&mut shelves.0[shelf].borrow_mut()))
    {
        // SAFETY: the caller hands over the value, and nobody has used the block since.
        return unsafe { boxed.read() };
    }
    // SAFETY: the caller hands over the box.
    *unsafe { Box::from_raw(boxed) }
}

/// Frees this thread's blocks.
pub(crate) fn release() {
    let _ = SHELVES.try_with(Shelves::clear);
}

impl Shelves {
    fn clear(&self) {
        for (index, shelf) in self.0.iter().enumerate() {
            let layout = Layout::array::<usize>(index + 1).expect("a few words");
            // SAFETY: each block was a box of this layout, and is on one shelf only.
            shelf.take().into_iter().for_each(|block| unsafe { dealloc(block, layout) });
        }
    }
}

impl Drop for Shelves {
    fn drop(&mut self) {
        self.clear();
    }
}
