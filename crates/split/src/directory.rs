//! The buckets' sentinels, in segments that are allocated once and never move.
//!
//! A bucket is named by its *prefix*: the leading bits that its entries' hashes share, followed by
//! zeros. That is the paper's bucket index with its bits reversed. Doubling makes one more bit
//! count, and the new buckets, those in which it is set, get a segment of their own:
//!
//! ```text
//! prefix          000 001 010 011 100 101 110 111
//! paper's index    0   4   2   6   1   5   3   7
//! first 2          x               x
//! next 2                   x               x
//! next 4               x       x       x       x
//! ```
//!
//! So a prefix's trailing zeros choose its segment, and the bits above them its place there. A
//! segment comes zeroed from the allocator, which is all the initialization that it needs.
//!
//! Invariant: every prefix within a value that `mask` has held has its segment.

use std::sync::atomic::Ordering::{Acquire, Release};

use natpar_core::TryReserveError;
use natpar_core::internal::reserve_failed;
use natpar_list::internal::Sentinel;
use natpar_primitives::internal::once::SeqCstOnceBox;
use natpar_primitives::internal::switch::{AtomicUsize, CHECKING};
use natpar_table::internal::zeroed::ZeroedSlice;

/// The first segment holds every prefix of this many bits.
const FIRST_BITS: u32 = if CHECKING { 1 } else { 4 };
/// The fewest trailing zeros that those prefixes have, and so the number of that segment.
const FIRST: u32 = usize::BITS - FIRST_BITS;

pub(crate) struct Directory<T> {
    /// The leading bits of a hash that choose its bucket. It only gains bits.
    mask: AtomicUsize,
    /// By trailing zeros. There is one for every size that fits in the address space.
    segments: [SeqCstOnceBox<ZeroedSlice<Sentinel<T>>>; FIRST as usize + 1],
}

impl<T> Directory<T> {
    pub(crate) fn new() -> Self {
        let directory = Self {
            mask: AtomicUsize::new(usize::MAX << FIRST),
            segments: std::array::from_fn(|_| SeqCstOnceBox::new()),
        };
        directory.allocate(FIRST).unwrap_or_else(|error| reserve_failed(error));
        directory
    }

    #[inline]
    pub(crate) fn mask(&self) -> usize {
        // Acquire: sees the segments that `grow` allocated.
        self.mask.load(Acquire)
    }

    /// The number of buckets, a power of two.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        1 << (usize::BITS - self.mask().trailing_zeros())
    }

    /// The sentinel of the bucket with this prefix.
    #[inline]
    pub(crate) fn sentinel(&self, prefix: usize) -> &Sentinel<T> {
        let zeros = (prefix | 1 << FIRST).trailing_zeros();
        let segment = self.segments[zeros as usize].get().expect("the mask follows the segments");
        &segment[prefix >> (zeros + 1).min(FIRST)]
    }

    /// Grows to at least `len` buckets. Racing callers each finish the work, so none waits.
    #[cold]
    pub(crate) fn grow(&self, len: usize) -> Result<(), TryReserveError> {
        let len =
            len.checked_next_power_of_two().filter(|&len| ZeroedSlice::<Sentinel<T>>::fits(len));
        let zeros = usize::BITS - len.ok_or(TryReserveError::CapacityOverflow)?.ilog2();
        let present = self.mask().trailing_zeros();
        if zeros < present {
            // The largest comes first, so that a hopeless request allocates nothing.
            (zeros..present).try_for_each(|zeros| self.allocate(zeros))?;
            // Release: publishes the segments to `mask`.
            self.mask.fetch_or(usize::MAX << zeros, Release);
        }
        Ok(())
    }

    fn allocate(&self, zeros: u32) -> Result<(), TryReserveError> {
        let segment = &self.segments[zeros as usize];
        if segment.get().is_none() {
            let len = 1 << (usize::BITS - (zeros + 1).min(FIRST));
            segment.offer(ZeroedSlice::try_new(len).ok_or(TryReserveError::AllocFailed)?);
        }
        Ok(())
    }
}

/// The bucket that this one was split from. Bucket zero is its own parent.
#[inline]
pub(crate) fn parent(prefix: usize) -> usize {
    prefix & prefix.wrapping_sub(1)
}
