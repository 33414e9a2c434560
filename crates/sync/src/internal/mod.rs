//! What the other natpar crates build on. None of it is public API: any release may change it.

pub mod arena;
mod barrier;
pub mod blank;
pub mod counter;
pub mod epoch;
#[cfg(natpar_hooks)]
pub mod hooks;
pub mod lease;
pub mod migration;
pub mod mix;
pub mod once;
mod pages;
mod prefetch;
pub mod recycle;
pub mod reentry;
mod registry;
pub mod rerun;
pub mod section;
pub mod stripes;
pub mod switch;
pub mod tags;

pub use prefetch::{prefetch, prefetch_to_write};

pub use crate::reference::{key_ref, new_ref};
