#![doc = include_str!("../README.md")]

pub mod bounded;
pub mod channel;
pub mod epoch;
mod len;
pub mod linked_bounded;
mod lock_free;
mod node;
pub mod segment;
mod spin;
pub mod two_lock;

#[doc(inline)]
pub use bounded::{BoundedQueue, PopError, PushError};
#[doc(inline)]
pub use linked_bounded::LinkedBoundedQueue;
#[doc(inline)]
pub use lock_free::LockFreeQueue;
pub use natpar_core::Pool;
#[doc(inline)]
pub use segment::SegmentQueue;
#[doc(inline)]
pub use two_lock::TwoLockQueue;
