//! An array of pointers that doubles without moving, in place of the textbook's fixed one.
//!
//! Segment `n` holds the indices of `n` significant bits, so each doubling adds one segment.
//!
//! Invariant: every index below a value that `len` has held has its segment.

use std::ptr;

use natpar_core::TryReserveError;
use natpar_core::internal::reserve_failed;
use natpar_primitives::internal::once::OnceBox;
use natpar_primitives::internal::switch::Ordering::{Acquire, Release};
use natpar_primitives::internal::switch::{AtomicPtr, AtomicUsize};
use natpar_table::internal::zeroed::ZeroedSlice;

type Segment<P> = ZeroedSlice<AtomicPtr<P>>;

pub(super) struct Buckets<P> {
    /// A power of two, which only grows.
    len: AtomicUsize,
    segments: [OnceBox<Segment<P>>; usize::BITS as usize],
}

/// The bucket that this one was split from: its index without the highest set bit.
pub(super) fn parent(index: usize) -> Option<usize> {
    index.checked_ilog2().map(|highest| index - (1 << highest))
}

fn segment_of(index: usize) -> usize {
    (usize::BITS - index.leading_zeros()) as usize
}

impl<P> Buckets<P> {
    /// Starts with one null pointer.
    pub(super) fn new() -> Self {
        let segments = std::array::from_fn(|_| OnceBox::new());
        let buckets = Self { len: AtomicUsize::new(1), segments };
        buckets.allocate(0).unwrap_or_else(|error| reserve_failed(error));
        buckets
    }

    pub(super) fn len(&self) -> usize {
        // Acquire: sees the segments that `grow` allocated.
        self.len.load(Acquire)
    }

    pub(super) fn get(&self, index: usize) -> *const P {
        // Acquire: pairs with the store in `set`.
        self.slot(index).load(Acquire)
    }

    pub(super) fn set(&self, index: usize, target: &P) {
        // Release: publishes the target to the load in `get`.
        self.slot(index).store(ptr::from_ref(target).cast_mut(), Release);
    }

    /// Grows to at least `len` pointers. Racing callers each finish the work, so none waits.
    pub(super) fn grow(&self, len: usize) -> Result<(), TryReserveError> {
        let len = len.checked_next_power_of_two().filter(|&len| Segment::<P>::fits(len));
        let len = len.ok_or(TryReserveError::CapacityOverflow)?;
        // The largest comes first, so that a hopeless request allocates nothing.
        (1..=segment_of(len - 1)).rev().try_for_each(|segment| self.allocate(segment))?;
        // Release: publishes the segments to the load in `len`.
        self.len.fetch_max(len, Release);
        Ok(())
    }

    fn allocate(&self, segment: usize) -> Result<(), TryReserveError> {
        if self.segments[segment].get().is_none() {
            let pointers = Segment::try_new(1 << segment.saturating_sub(1));
            self.segments[segment].offer(pointers.ok_or(TryReserveError::AllocFailed)?);
        }
        Ok(())
    }

    fn slot(&self, index: usize) -> &AtomicPtr<P> {
        let segment = self.segments[segment_of(index)].get().expect("`len` follows the segments");
        // The bits below the highest are the place in the segment.
        &segment[parent(index).unwrap_or(0)]
    }
}
