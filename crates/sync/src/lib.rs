#![doc = include_str!("../README.md")]

#[doc(hidden)]
pub mod internal;
pub mod lock;
mod marked;
mod reference;
#[cfg(target_has_atomic = "64")]
mod stamped;

pub use lock::{AndersonLock, ClhLock, FifoRwLock, McsLock, TasLock, TtasLock};
pub use marked::{AtomicMarkedPtr, MarkedPtr};
pub use natpar_primitives::Backoff;
pub use reference::Ref;
#[cfg(target_has_atomic = "64")]
pub use stamped::{AtomicStampedIndex, StampedIndex};

/// Drops the removed items that no guard can still see, and frees outgrown tables.
///
/// The collections do this by themselves, a batch at a time. Call it when the moment matters:
/// before measuring memory, or when a removed item holds a file or a socket.
///
/// It reaches everything that this thread removed, and what other threads have handed on. A
/// thread hands on its removals every 64 items, when it calls `reclaim`, and when it exits.
/// While any thread holds a [`Ref`], an iterator or a pinned view, the items removed since it last
/// held none have to stay; `reclaim` does not wait for them. Nor does it complete a resize that a
/// map's writes have left under way, as the map's `shrink_to_fit` does.
///
/// ```
/// natpar_sync::reclaim();
/// ```
pub fn reclaim() {
    internal::lease::release();
    internal::epoch::collect();
    internal::section::collect();
    internal::recycle::release();
}
