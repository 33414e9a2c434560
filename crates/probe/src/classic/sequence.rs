//! The orders in which an item tries the slots.
//!
//! Invariant: in a table of `n` slots, a power of two, the first `n` probes all differ.

#[cfg(test)]
mod tests;

/// A probe sequence. Each public set defines its own, in its own file.
pub(crate) trait Sequence {
    /// How far probe `i` lies from the home slot. Only its low bits count, so it may wrap.
    fn offset(hash: u64, i: usize) -> usize;
}
