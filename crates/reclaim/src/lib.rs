#![doc = include_str!("../README.md")]

#[doc(hidden)]
pub mod internal;
mod reference;

pub use reference::Ref;

/// Drops the removed items of every collection, and frees outgrown tables.
///
/// A collection does this by itself, a few items at a time, as it is written. Call it when the
/// moment matters: before measuring memory, or when a removed item holds a file or a socket. The
/// destructors run on the calling thread, whichever thread removed the items.
///
/// While any thread holds a [`Ref`], an iterator or a pinned view, the items removed since it last
/// held none have to stay; `reclaim` does not wait for them. Nor does it complete a resize that a
/// map's writes have left under way, as the map's `shrink_to_fit` does.
///
/// ```
/// natpar_reclaim::reclaim();
/// ```
pub fn reclaim() {
    internal::reclaim_all();
}
