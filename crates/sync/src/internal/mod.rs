//! What the other natpar crates build on. None of it is public API: any release may change it.

mod barrier;
pub mod epoch;
pub mod lease;
pub mod recycle;
mod registry;
pub mod section;

pub use crate::reference::{key_ref, new_ref};
