#![doc = include_str!("../README.md")]

pub mod map;
#[cfg(feature = "rayon")]
mod parallel;
mod raw;
mod retry;
pub mod set;
pub mod skip_list;
mod tree;

#[doc(inline)]
pub use map::OrderedMap;
pub use natpar_core::{Comparable, Compute, ConcurrentSet, OccupiedError, Operation};
pub use natpar_reclaim::{Ref, reclaim};
#[doc(inline)]
pub use set::OrderedSet;
#[doc(inline)]
pub use skip_list::LockFreeSkipList;
