//! The mechanisms that the hash tables share.

#[cfg(not(loom))]
mod building_blocks;
#[cfg(not(loom))]
mod locking;
#[cfg(all(target_os = "linux", not(loom)))]
mod memory;
