#![doc = include_str!("../README.md")]

mod block;
#[doc(hidden)]
pub mod internal;
pub mod memory;
