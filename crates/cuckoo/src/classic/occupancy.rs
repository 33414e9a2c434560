//! Where a classic set keeps its items, for the tests and benchmarks. None of this is public API.

use super::table::Bucket;
use super::{OverflowCuckooSet, PhasedCuckooSet, SequentialCuckooSet};

/// The state of a set at one moment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Occupancy {
    /// The slots of both tables.
    pub slots: usize,
    /// The items in the stash.
    pub stashed: usize,
    /// The items in the overflow buffers.
    pub waiting: usize,
    /// The probe sets that hold more items than their threshold.
    pub crowded: usize,
}

impl Occupancy {
    /// Takes the occupancy of a sequential set.
    pub fn of_sequential<T, S>(set: &SequentialCuckooSet<T, S>) -> Self {
        let (slots, stashed) = set.occupancy();
        Self { slots, stashed, waiting: 0, crowded: 0 }
    }

    /// Takes the occupancy of an overflow set.
    pub fn of_overflow<T, S>(set: &OverflowCuckooSet<T, S>) -> Self {
        let (slots, stashed, waiting) = set.raw.occupancy(Bucket::excess);
        Self { slots, stashed, waiting, crowded: 0 }
    }

    /// Takes the occupancy of a phased set.
    pub fn of_phased<T, S>(set: &PhasedCuckooSet<T, S>) -> Self {
        let (slots, stashed, crowded) = set.raw.occupancy(|set| usize::from(set.excess() > 0));
        Self { slots, stashed, waiting: 0, crowded }
    }
}
