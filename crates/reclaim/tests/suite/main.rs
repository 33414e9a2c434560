//! Guards keep what they should, and no more.

#[cfg(not(loom))]
mod guards;
#[cfg(loom)]
mod models;
#[cfg(not(loom))]
mod threads;
#[cfg(not(loom))]
mod witness;
