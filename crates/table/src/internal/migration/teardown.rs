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
use natpar_primitives::internal::switch::unhooked::AtomicPtr;
use natpar_sync::internal::section;

/// A smaller table is unmapped in well under a millisecond.
const LARGE_BYTES: usize = 4 << 20;

/// For every this many bytes, one write may find the table still in use. Then it is left to its
/// last reader, which has by now taken about as long as the unmapping will. Without a limit, the
/// table would outlast a long run of inserts under one guard.
const BYTES_PER_WAIT: usize = 4 << 10;

/// The address that stands in for the work once no more is accepted.
const CLOSED: usize = 1;

/// A table's share in freeing its predecessor. A writer takes the work out to do a step of it, so
/// the others find null and go on.
#[derive(Debug)]
pub(super) struct Teardown<T>(AtomicPtr<Work<T>>);

struct Work<T> {
    table: Arc<Unlinked<T>>,
    steps: usize,
    waits_left: usize,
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
        self.0.load(Relaxed).addr() > CLOSED
    }

    /// Frees the rest now, or as soon as its readers have left and a step under way has ended.
    pub fn finish(&self) {
        if self.0.load(Relaxed).addr() != CLOSED {
            // Acquire: pairs with `put`.
            let work = self.0.swap(ptr::without_provenance_mut(CLOSED), Acquire);
            if work.addr() > CLOSED {
                // SAFETY: `put` stored a box, and the swap gave it to this thread alone.
                drop(unsafe { Box::from_raw(work) });
            }
        }
    }

    fn take(&self) -> Option<Box<Work<T>>> {
        let seen = Some(self.0.load(Relaxed)).filter(|work| work.addr() > CLOSED)?;
        // Acquire: pairs with `put`.
        let work = self.0.compare_exchange(seen, ptr::null_mut(), Acquire, Relaxed).ok()?;
        // SAFETY: `put` stored a box, and the exchange gave it to this thread alone.
        Some(unsafe { Box::from_raw(work) })
    }

    /// Leaves the work for the next writer, or drops it after a `finish`.
    fn put(&self, work: Box<Work<T>>) {
        let work = Box::into_raw(work);
        // Release: publishes the work, and the steps so far, to `take` and `finish`.
        if self.0.compare_exchange(ptr::null_mut(), work, Release, Relaxed).is_err() {
            // SAFETY: the box was not stored, so it is still ours.
            drop(unsafe { Box::from_raw(work) });
        }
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
        self.put(Box::new(Work { table, steps: 0, waits_left: bytes / BYTES_PER_WAIT }));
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
                work.waits_left -= 1;
                work.waits_left > 0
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
