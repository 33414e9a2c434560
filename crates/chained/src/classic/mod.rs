//! The closed-addressing sets of Herlihy and Shavit's textbook, and their iterators.

// In the five resizable sets, `table` is the array of buckets, and `raw` adds hashing, the count
// and resizing. Each public type adds its way of `locking`.
mod coarse;
mod fixed;
mod locking;
mod optimistic;
mod policy;
mod raw;
mod refinable;
mod rw_striped;
mod striped;
mod table;

pub use coarse::CoarseSet;
pub use fixed::{FixedSet, Iter};
pub use optimistic::OptimisticSet;
pub use policy::ResizePolicy;
pub use refinable::RefinableSet;
pub use rw_striped::RwStripedSet;
pub use striped::StripedSet;

/// The items that a classic set held, by value.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<T>(std::vec::IntoIter<T>);

natpar_core::internal::impl_iterator!(IntoIter[T] where [] => T, |item| item);

impl<T> ExactSizeIterator for IntoIter<T> {}
