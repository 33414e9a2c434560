#![doc = include_str!("../README.md")]

mod backoff;
#[doc(hidden)]
pub mod internal;

pub use backoff::Backoff;
