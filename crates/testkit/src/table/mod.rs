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
