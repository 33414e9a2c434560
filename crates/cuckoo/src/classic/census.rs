//! Where a classic set keeps its items, for the tests and benchmarks. None of this is public API.

use super::{OverflowCuckooSet, PhasedCuckooSet, SequentialCuckooSet};

/// The state of a set at one moment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Census {
    /// The slots of both tables.
    pub slots: usize,
    /// The items in the stash.
    pub stashed: usize,
    /// The items in the overflow buffer.
    pub waiting: usize,
    /// The probe sets that hold more items than their threshold.
    pub crowded: usize,
}

impl Census {
    /// Takes it of a sequential set.
    pub fn of_sequential<T, S>(set: &SequentialCuckooSet<T, S>) -> Self {
        set.census()
    }

    /// Takes it of an overflow set.
    pub fn of_overflow<T, S>(set: &OverflowCuckooSet<T, S>) -> Self {
        set.0.census()
    }

    /// Takes it of a phased set.
    pub fn of_phased<T, S>(set: &PhasedCuckooSet<T, S>) -> Self {
        set.0.census()
    }
}
