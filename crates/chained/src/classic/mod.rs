//! The closed-addressing sets of Herlihy and Shavit's textbook, and their iterators.

// `base` is the algorithm that five of them share, over the buckets of `table`. Each of the five
// adds only its way of locking, and gets its public methods from `declare`.
mod base;
mod coarse;
mod declare;
mod fixed;
mod optimistic;
mod policy;
mod refinable;
mod striped;
mod table;

pub use coarse::CoarseSet;
pub use fixed::{FixedSet, Iter};
pub use optimistic::OptimisticSet;
pub use policy::ResizePolicy;
pub use refinable::RefinableSet;
pub use striped::{RwStripedSet, StripedSet};

natpar_core::internal::wrap_iterator! {
    /// The items that a classic set held, by value.
    pub struct IntoIter[T](std::vec::IntoIter<T>) where [] => T, |item| item
}

impl<T> ExactSizeIterator for IntoIter<T> {}
