#![doc = include_str!("../README.md")]

pub mod classic;
pub mod hopscotch;
#[doc(hidden)]
pub mod internal;
mod size;

#[doc(inline)]
pub use classic::{DoubleHashSet, LinearSet, QuadraticSet};
#[doc(inline)]
pub use hopscotch::HopscotchSet;
pub use natpar_core::{ConcurrentSet, DefaultHashBuilder, Equivalent, TryReserveError};
pub use natpar_reclaim::{Ref, reclaim};
pub use natpar_table::memory;
