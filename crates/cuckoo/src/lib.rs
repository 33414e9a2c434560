#![doc = include_str!("../README.md")]

mod arena;
pub mod classic;
mod entry;
pub mod inline_map;
pub mod inline_set;
#[doc(hidden)]
pub mod internal;
pub mod map;
mod raw;
pub mod set;
mod table;

#[doc(inline)]
pub use classic::{OverflowCuckooSet, PhasedCuckooSet, SequentialCuckooSet};
pub use entry::Plain;
#[doc(inline)]
pub use inline_map::InlineCuckooMap;
#[doc(inline)]
pub use inline_set::InlineCuckooSet;
#[doc(inline)]
pub use map::CuckooMap;
pub use natpar_core::{
    Compute, ConcurrentSet, DefaultHashBuilder, Equivalent, OccupiedError, Operation,
    TryReserveError,
};
pub use natpar_reclaim::{Ref, reclaim};
pub use natpar_table::memory;
#[doc(inline)]
pub use set::CuckooSet;
