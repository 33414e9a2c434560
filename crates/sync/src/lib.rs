#![doc = include_str!("../README.md")]

pub mod lock;
mod marked;
#[cfg(target_has_atomic = "64")]
mod stamped;

pub use lock::{AndersonLock, ClhLock, FifoRwLock, McsLock, TasLock, TtasLock};
pub use marked::{AtomicMarkedPtr, MarkedPtr};
pub use natpar_primitives::Backoff;
pub use natpar_reclaim::{Ref, reclaim};
#[cfg(target_has_atomic = "64")]
pub use stamped::{AtomicStampedIndex, StampedIndex};
