//! What the natpar collections share. None of it is public API: any release may change it.

pub mod block;
pub mod counter;
pub mod migration;
pub mod mix;
pub mod read_ahead;
pub mod reentry;
pub mod rerun;
pub mod stripes;
pub mod tags;
pub mod zeroed;
