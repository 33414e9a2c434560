//! The guards and entries of a [`DashMap`](crate::DashMap). Each keeps one key locked.

pub mod entry;
pub mod multiple;
pub mod one;
