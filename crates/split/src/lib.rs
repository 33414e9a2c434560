#![doc = include_str!("../README.md")]

mod batch;
mod directory;
mod home;
#[doc(hidden)]
pub mod internal;
pub mod map;
mod raw;
pub mod set;
pub mod split_ordered;
mod table;

#[doc(inline)]
pub use map::SplitMap;
pub use natpar_core::{
    Compute, ConcurrentSet, DefaultHashBuilder, Equivalent, OccupiedError, Operation,
    TryReserveError,
};
pub use natpar_reclaim::{Ref, reclaim};
pub use natpar_table::memory;
#[doc(inline)]
pub use set::SplitSet;
#[doc(inline)]
pub use split_ordered::SplitOrderedSet;
