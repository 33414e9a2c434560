//! Where a thread receives its references to retired memory.

use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use super::Garbage;
use natpar_primitives::internal::switch::unhooked::AtomicPtr;

/// Retired memory, which the last reference frees.
#[cfg(not(loom))]
pub(super) type Batch = std::sync::Arc<Vec<Garbage>>;
#[cfg(loom)]
pub(super) type Batch = loom::sync::Arc<Vec<Garbage>>;

/// A thread's record of one way to hold a [`Shelter`](super::Shelter).
pub(crate) trait Reader {
    fn inbox(&self) -> &Inbox;

    /// Whether the thread holds none. The load must Acquire the store that ended its last.
    fn is_outside(&self) -> bool;

    /// Whether a thread has claimed the record.
    fn has_owner(&self) -> bool;
}

/// A stack that anyone may add to, and that is emptied all at once.
#[derive(Debug, Default)]
pub(crate) struct Inbox(AtomicPtr<Parcel>);

struct Parcel {
    _batch: Batch,
    next: *mut Parcel,
}

/// What was in an inbox. Dropping it gives up the references.
pub(crate) struct Parcels(*mut Parcel);

impl Inbox {
    /// Zero if it is empty. A number, so that a caller can test it and more with one branch.
    #[inline(always)]
    pub fn flag(&self) -> usize {
        self.0.load(Relaxed).addr()
    }

    pub fn take(&self) -> Parcels {
        // Acquire: pairs with `post`, for the parcels and for the unlinking that preceded them.
        Parcels(self.0.swap(ptr::null_mut(), AcqRel))
    }

    pub(super) fn post(&self, batch: &Batch) {
        let parcel =
            Box::into_raw(Box::new(Parcel { _batch: batch.clone(), next: ptr::null_mut() }));
        let mut next = self.0.load(Relaxed);
        loop {
            // SAFETY: the parcel is ours until the exchange succeeds.
            unsafe { (*parcel).next = next };
            // Release: pairs with `take`.
            match self.0.compare_exchange(next, parcel, AcqRel, Relaxed) {
                Ok(_) => return,
                Err(newer) => next = newer,
            }
        }
    }
}

impl Drop for Parcels {
    fn drop(&mut self) {
        while !self.0.is_null() {
            // SAFETY: the swap in `take` made the whole chain ours.
            self.0 = unsafe { Box::from_raw(self.0) }.next;
        }
    }
}
