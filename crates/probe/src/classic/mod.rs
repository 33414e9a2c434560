//! The sets with the classic probe sequences, and their iterator.
//!
//! They are one algorithm, open addressing under lock striping, and differ only in the order in
//! which an item tries the slots.

// `table` is the array of slots, with its search. `raw` adds hashing, locks, the count and resizing.
// Each public type adds its `sequence`.
mod double_hash;
pub(crate) mod linear;
mod quadratic;
mod raw;
mod sequence;
pub(crate) mod table;

pub use double_hash::DoubleHashSet;
pub use linear::LinearSet;
pub use quadratic::QuadraticSet;

/// The items that a classic set held, by value.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<T>(std::vec::IntoIter<T>);

natpar_core::internal::impl_iterator!(IntoIter[T] where [] => T, |item| item);

impl<T> ExactSizeIterator for IntoIter<T> {}
