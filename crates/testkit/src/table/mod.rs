//! The cases for sets, lists and maps.

mod bulk;
mod drops;
mod memory;
mod model;
mod panics;
mod reentry;
mod store_buffering;
mod stress;

pub use self::{
    bulk::*, drops::*, memory::*, model::*, panics::*, reentry::*, store_buffering::*, stress::*,
};

/// How many keys a case that wants `keys` gets: the hooks build is slower, and resizes sooner.
const fn scaled(keys: u64) -> u64 {
    if cfg!(natpar_hooks) { keys / 8 } else { keys }
}
