//! Frees a large outgrown table over several writes. Unmapping it in one would be by far the
//! longest pause of a growing map, and would double with each resize.
//!
//! The sections hold one reference to the old table and its successor holds the other. Once the
//! successor's is the last, each write gives one part of the memory back to the system.
//!
//! Invariant: the table is changed or dropped only through the last reference.

use std::ptr;
#[cfg(not(loom))]
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

#[cfg(loom)]
use loom::sync::Arc;

use super::{Generation, Table};
use crate::internal::section;
use crate::internal::switch::unhooked::AtomicPtr;

/// A smaller table is unmapped in well under a millisecond.
const LARGE_BYTES: usize = 4 << 20;

/// The writes that may find the table still in use, before it is left to its last reader. Without
/// a limit, the table would outlast a long run of inserts under one guard.
const PATIENCE: usize = 256;

/// A table's share in freeing its predecessor. A writer takes the work out to do a step of it, so
/// the others find none and go on.
#[derive(Debug)]
pub(super) struct Teardown<T>(AtomicPtr<Work<T>>);

struct Work<T> {
    table: Arc<Unlinked<T>>,
    steps: usize,
    waits: usize,
}

/// Owns a table as a box would, but lets readers go on borrowing it.
struct Unlinked<T>(*mut Generation<T>);

impl<T> Drop for Unlinked<T> {
    fn drop(&mut self) {
        // SAFETY: it came from a box, and the sections have given up their reference.
        drop(unsafe { Box::from_raw(self.0) });
    }
}

impl<T> Teardown<T> {
    pub fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    /// Whether a call to `step` may find work.
    #[inline]
    pub fn is_due(&self) -> bool {
        !self.0.load(Relaxed).is_null()
    }

    /// Frees the rest now, or as soon as its readers have left.
    pub fn finish(&self) {
        drop(self.take());
    }

    fn take(&self) -> Option<Box<Work<T>>> {
        // Acquire: pairs with `put`.
        let work = self.is_due().then(|| self.0.swap(ptr::null_mut(), Acquire))?;
        // SAFETY: `put` stored a box, and the swap gave it to this thread alone.
        (!work.is_null()).then(|| unsafe { Box::from_raw(work) })
    }

    fn put(&self, work: Box<Work<T>>) {
        // Release: publishes the work, and the steps so far, to `take`.
        let other = self.0.swap(Box::into_raw(work), Release);
        debug_assert!(other.is_null(), "a table has one predecessor");
    }
}

impl<T: Table> Teardown<T> {
    /// Retires the predecessor, which holds about `bytes`. Call it once.
    ///
    /// # Safety
    ///
    /// `boxed` came from `Box::into_raw`, a section that begins from now on cannot reach it, and it
    /// is retired once.
    pub unsafe fn begin(&self, boxed: *mut Generation<T>, bytes: usize) {
        if bytes < LARGE_BYTES {
            // SAFETY: as the caller says, and `Table` promises that its drop only frees.
            return unsafe { section::retire(boxed, bytes) };
        }
        let table = Arc::new(Unlinked(boxed));
        // SAFETY: as above, since this reference is what keeps the table for the open sections.
        unsafe { section::retire(Box::into_raw(Box::new(Arc::clone(&table))), bytes) };
        self.put(Box::new(Work { table, steps: 0, waits: 0 }));
    }

    /// Does one writer's share.
    pub fn step(&self) {
        let Some(mut work) = self.take() else { return };
        let goes_on = match Arc::get_mut(&mut work.table) {
            Some(Unlinked(last)) => {
                work.steps += 1;
                // SAFETY: the sections' reference is gone, so none can see the table, and
                // `get_mut` has acquired their reads.
                unsafe { &mut **last }.table.release(work.steps - 1)
            }
            None => {
                work.waits += 1;
                work.waits < PATIENCE
            }
        };
        if goes_on {
            self.put(work);
        }
    }
}

impl<T> Drop for Teardown<T> {
    fn drop(&mut self) {
        self.finish();
    }
}
