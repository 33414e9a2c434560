//! A reference with a count of its changes, against the ABA problem.
//!
//! The reference is a 32-bit index. A full pointer and a stamp would need a double-width
//! compare-and-swap, which many targets can only imitate with a lock.

use std::fmt;

use natpar_primitives::internal::switch::{AtomicWord, Ordering, const_fn};

/// An index and its stamp: the value that an [`AtomicStampedIndex`] holds.
///
/// ```
/// use natpar_sync::StampedIndex;
///
/// let (earlier, later) = (StampedIndex { index: 4, stamp: 0 }, StampedIndex { index: 4, stamp: 2 });
/// assert_ne!(earlier, later);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(C, align(8))]
pub struct StampedIndex {
    /// A position in an array that the caller keeps.
    pub index: u32,
    /// Goes up by one with every write, wrapping round.
    pub stamp: u32,
}

// SAFETY: two integers may both be zero.
unsafe impl bytemuck::Zeroable for StampedIndex {}
// SAFETY: two 4-byte integers fill the 8 bytes, and accept any bits.
unsafe impl bytemuck::Pod for StampedIndex {}

/// A stamped reference: an index whose compare-and-swap also fails if the index changed and then
/// changed back.
///
/// That case, A to B to A, fools a plain compare-and-swap wherever slots are reused, as in a free
/// list. Here every write also advances a stamp in the same word.
///
/// The type exists on targets with 64-bit atomics, and the build fails if it would need a lock.
/// Its methods take orderings, and panic on invalid ones, as those of std's atomics do.
///
/// # The limit
///
/// The stamp wraps after 2^32 writes. A thread is fooled if an exact multiple of 2^32 writes falls
/// between its load and its compare-and-swap, and the last one restores the index. At 100 million
/// writes a second, it would have to stall for 43 seconds.
///
/// # Examples
///
/// ```
/// use natpar_sync::AtomicStampedIndex;
/// use std::sync::atomic::Ordering::{AcqRel, Acquire};
///
/// let top = AtomicStampedIndex::new(0);
/// let stale = top.load(Acquire);
///
/// // Meanwhile the index goes to 1 and back to 0.
/// for index in [1, 0] {
///     top.compare_exchange(top.load(Acquire), index, AcqRel, Acquire).unwrap();
/// }
///
/// let found = top.compare_exchange(stale, 7, AcqRel, Acquire).unwrap_err();
/// assert_eq!((found.index, found.stamp), (stale.index, stale.stamp + 2));
/// ```
#[doc(alias = "AtomicStampedReference")]
pub struct AtomicStampedIndex(AtomicWord<StampedIndex>);

impl AtomicStampedIndex {
    const_fn! {
        /// Starts at `index`, with stamp zero.
        #[inline]
        #[must_use]
        pub const fn new(index: u32) -> Self {
            Self(AtomicWord::new(StampedIndex { index, stamp: 0 }))
        }
    }

    /// Reads the index and the stamp.
    #[doc(alias = "get")]
    #[inline]
    pub fn load(&self, order: Ordering) -> StampedIndex {
        self.0.load(order)
    }

    /// Writes `index` and advances the stamp, if both the index and the stamp equal `current`.
    /// Returns the old value.
    ///
    /// # Errors
    ///
    /// Returns the value found if either differs.
    #[doc(alias = "compare_and_set")]
    #[inline]
    pub fn compare_exchange(
        &self,
        current: StampedIndex,
        index: u32,
        success: Ordering,
        failure: Ordering,
    ) -> Result<StampedIndex, StampedIndex> {
        let new = StampedIndex { index, stamp: current.stamp.wrapping_add(1) };
        self.0.compare_exchange(current, new, success, failure)
    }
}

impl Default for AtomicStampedIndex {
    fn default() -> Self {
        Self::new(0)
    }
}

impl From<StampedIndex> for AtomicStampedIndex {
    fn from(value: StampedIndex) -> Self {
        Self(AtomicWord::new(value))
    }
}

impl fmt::Debug for AtomicStampedIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.load(Ordering::Relaxed).fmt(f)
    }
}
