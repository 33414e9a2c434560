//! The nodes of the queue locks.
//!
//! They live on the heap, never in a guard or a lock, so forgetting the one or moving the other
//! leaves no pointer dangling. Each thread keeps a spare, which saves most allocations.

use std::cell::Cell;
use std::ptr::{self, NonNull};

use natpar_primitives::internal::switch::{AtomicBool, AtomicPtr, CHECKING};

/// A reused node would hide a use after free from the checks.
const REUSE: bool = !CHECKING && !cfg!(natpar_asan);

thread_local!(static SPARE: Cell<Option<Box<Node>>> = const { Cell::new(None) });

/// One thread's place in line, on a cache line of its own.
#[derive(Debug)]
#[repr(align(128))]
pub struct Node {
    /// Starts set. Its watcher spins until it is cleared.
    pub(super) wait: AtomicBool,
    /// Starts null. A neighbour in the queue.
    pub(super) link: AtomicPtr<Node>,
}

impl Node {
    #[inline]
    pub(super) fn allocate() -> NonNull<Self> {
        let fresh = Self { wait: AtomicBool::new(true), link: AtomicPtr::new(ptr::null_mut()) };
        let node = match SPARE.try_with(Cell::take) {
            Ok(Some(mut spare)) => {
                *spare = fresh;
                spare
            }
            _ => Box::new(fresh),
        };
        NonNull::from(Box::leak(node))
    }

    /// # Safety
    ///
    /// `node` came from `allocate`, and no thread will use it again.
    #[inline]
    pub(super) unsafe fn free(node: NonNull<Self>) {
        // SAFETY: `allocate` leaked this box, and the caller hands it back.
        let node = unsafe { Box::from_raw(node.as_ptr()) };
        if REUSE {
            // A thread that is exiting has no place for a spare, and drops it.
            let _ = SPARE.try_with(|spare| spare.set(Some(node)));
        }
    }
}
