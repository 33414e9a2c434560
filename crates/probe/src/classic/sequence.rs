//! The orders in which an item tries the slots.
//!
//! Invariant: in a table of `n` slots, a power of two, the first `n` probes all differ.

#[cfg(test)]
mod tests;

/// A probe sequence.
pub(crate) trait Sequence {
    /// How far probe `i` lies from the home slot. Only its low bits count, so it may wrap.
    fn offset(hash: u64, i: usize) -> usize;
}

/// The next slot, and the next. Runs of full slots merge, and grow ever faster.
pub(crate) struct Linear;

impl Sequence for Linear {
    #[inline]
    fn offset(_: u64, i: usize) -> usize {
        i
    }
}

/// The triangular numbers. Plain squares would miss most slots of such a table.
pub(crate) struct Quadratic;

impl Sequence for Quadratic {
    #[inline]
    fn offset(_: u64, i: usize) -> usize {
        // The even factor is halved first, since halving a wrapped product loses a bit.
        i.div_ceil(2).wrapping_mul(i | 1)
    }
}

/// Steps of a size that the hash's upper half gives. An odd one shares no factor with the table's.
pub(crate) struct DoubleHash;

impl Sequence for DoubleHash {
    #[inline]
    fn offset(hash: u64, i: usize) -> usize {
        i.wrapping_mul((hash >> 32) as usize | 1)
    }
}
