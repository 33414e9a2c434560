//! The cuckoo sets of Herlihy and Shavit's textbook, and their iterators.
//!
//! Each has two tables and two hash functions, and keeps an item in the bucket that one of them
//! names. The sets differ in how an insert makes room when both buckets are taken.
//!
//! # When displacement fails
//!
//! The textbook doubles the tables. No size separates equal hashes, so these sets double only if
//! over a quarter of their slots are in use. Otherwise an item that has no slot goes to a *stash*
//! (Kirsch, Mitzenmacher and Wieder, 2009), a list that look-ups search last and that each resize
//! tries to empty. A bad hash therefore costs time, while memory stays linear.

// In the two concurrent sets, `table` is the array of buckets, and `raw` adds hashing, locks, the
// count and resizing. Each public type adds its kind of bucket, `slot` or `probe_set`, and `insert`.
mod entry;
mod functions;
mod occupancy;
mod overflow;
mod phased;
mod probe_set;
mod raw;
mod sequential;
mod size;
mod slot;
mod table;

use entry::Entry;
#[doc(hidden)]
pub use occupancy::Occupancy;
pub use overflow::OverflowCuckooSet;
pub use phased::PhasedCuckooSet;
pub use sequential::{Iter, SequentialCuckooSet};

/// The items that a classic set held, by value.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<T>(std::vec::IntoIter<Entry<T>>);

natpar_core::internal::impl_iterator!(IntoIter[T] where [] => T, |entry| entry.item);

impl<T> ExactSizeIterator for IntoIter<T> {}
