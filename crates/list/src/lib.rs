#![doc = include_str!("../README.md")]

mod chain;
mod coarse;
mod fine;
mod iter;
mod lazy;
mod lock_free;
mod optimistic;
mod window;

pub use coarse::CoarseList;
pub use fine::FineList;
pub use iter::{IntoIter, Iter};
pub use lazy::LazyList;
pub use lock_free::LockFreeList;
pub use natpar_core::{Comparable, ConcurrentSet};
pub use natpar_reclaim::{Ref, reclaim};
pub use optimistic::OptimisticList;

/// The lock-free list's core, for the hash tables built on it. It is not public API: any release
/// may change it.
#[doc(hidden)]
pub mod internal {
    pub use crate::chain::{
        Found, Handles, Head, Link, NewNode, Position, Route, Sentinel, Walk, Window,
    };
}
