//! The shared stages for `DashMap` and `DashSet`, and the comparisons with dashmap itself.

mod adapters;
#[cfg(not(any(loom, natpar_hooks)))]
mod behaviour;
#[cfg(not(any(loom, natpar_hooks, natpar_asan)))]
mod bounds;
#[cfg(all(feature = "rayon", not(any(loom, natpar_hooks))))]
mod parallel;
#[cfg(not(any(loom, natpar_hooks)))]
mod scripts;
#[cfg(all(feature = "serde", not(any(loom, natpar_hooks))))]
mod serial;
mod stages;
#[cfg(not(any(loom, natpar_hooks)))]
mod waits;
