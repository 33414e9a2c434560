//! The guards of a [`DashSet`](crate::DashSet). Each keeps one key from being removed.

pub mod multiple;
pub mod one;
