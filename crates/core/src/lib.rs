#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod compute;
mod error;
mod hash;
#[doc(hidden)]
pub mod internal;
#[cfg(feature = "rayon")]
mod par_iter;
mod traits;

pub use compute::{Compute, Operation};
pub use equivalent::{Comparable, Equivalent};
pub use error::{OccupiedError, TryReserveError};
pub use hash::{DefaultHashBuilder, DefaultHasher};
#[cfg(feature = "rayon")]
pub use par_iter::ParIter;
pub use traits::{ConcurrentSet, Pool};
