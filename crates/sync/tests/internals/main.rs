//! The mechanisms that the collections share.

#[cfg(loom)]
mod linger_models;
mod pointers;
#[cfg(not(loom))]
mod reclamation;
#[cfg(loom)]
mod section_models;
