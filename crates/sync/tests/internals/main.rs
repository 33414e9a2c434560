//! The mechanisms that the collections share.

#[cfg(not(loom))]
mod building_blocks;
#[cfg(loom)]
mod linger_models;
#[cfg(not(loom))]
mod locking;
mod pointers;
#[cfg(not(loom))]
mod reclamation;
#[cfg(loom)]
mod section_models;
