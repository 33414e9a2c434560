//! The sets with the classic probe sequences, and their iterator.

// One algorithm in three layers: `sequence` orders the slots, `table` searches and fills them, and
// `striped` locks and resizes the table.
pub(crate) mod sequence;
mod striped;
pub(crate) mod table;

use std::hash::{BuildHasher, Hash};

use natpar_core::internal::{impl_set, wrap_iterator};

use crate::{DefaultHashBuilder, Equivalent};
use striped::Striped;

/// Gives a probe sequence its public type.
macro_rules! probing_set {
    ($(#[$doc:meta])* $name:ident, $sequence:ident) => {
        $(#[$doc])*
        ///
        /// Each home slot records how far its items lie, so a miss stops early and a removal leaves
        /// no tombstone. The table doubles when it is three quarters full. Those distances are
        /// measured afresh, by a rebuild at the same size, after as many removals as it has slots.
        ///
        /// | Operation | Progress | Locks |
        /// |---|---|---|
        /// | `insert`, `remove`, `contains` | blocking | one of 16 stripes; all for a rebuild |
        /// | `for_each`, `retain`, `clear` | blocking | all, so they see the set at one moment |
        /// | `len`, `is_empty`, `capacity` | wait-free | none |
        ///
        /// # Panics
        ///
        /// If a closure, or an item's `Eq` or `Clone`, makes a call that needs a lock of the set that
        /// is running it.
        ///
        /// # Examples
        ///
        /// ```
        #[doc = concat!("let rooms = natpar_probe::", stringify!($name), "::new();")]
        /// std::thread::scope(|scope| {
        ///     scope.spawn(|| rooms.insert(101));
        ///     scope.spawn(|| rooms.insert(102));
        /// });
        /// assert!(rooms.contains(&101) && rooms.remove(&102));
        /// ```
        pub struct $name<T, S = DefaultHashBuilder>(Striped<T, S, sequence::$sequence>);

        impl<T: Hash + Eq, S: BuildHasher> $name<T, S> {
            /// Creates an empty set that hashes with `hasher`.
            #[must_use]
            pub fn with_hasher(hasher: S) -> Self {
                Self(Striped::with_hasher(hasher))
            }

            /// Adds `item` and returns `true` if it was absent. Otherwise the set keeps the item
            /// it has.
            pub fn insert(&self, item: T) -> bool {
                self.0.insert(item)
            }

            /// Returns `true` if `item`, given in any borrowed form, is present.
            pub fn contains<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
                self.0.contains(item)
            }

            /// Returns the number of items that the set can hold without growing.
            pub fn capacity(&self) -> usize {
                self.0.capacity()
            }
        }

        impl_set! {
            impl<T, S> $name<T, S> where [T: Hash + Eq, S: BuildHasher]:
            Standard, New, WrapLocked, Serde,
        }

        impl<T, S> IntoIterator for $name<T, S> {
            type Item = T;
            type IntoIter = IntoIter<T>;

            fn into_iter(self) -> IntoIter<T> {
                IntoIter(self.0.into_items().into_iter())
            }
        }
    };
}

probing_set! {
    /// A concurrent hash set in which an item whose slot is taken tries the next one, and the next.
    LinearSet, Linear
}

probing_set! {
    /// A concurrent hash set in which an item tries the slots 0, 1, 3, 6, 10, … past its home, so
    /// that the runs of neighbouring homes do not merge.
    QuadraticSet, Quadratic
}

probing_set! {
    /// A concurrent hash set in which the hash also picks the step between an item's tries, so that
    /// even items with the same home part ways.
    DoubleHashSet, DoubleHash
}

wrap_iterator! {
    /// The items that a classic set held, by value.
    pub struct IntoIter[T](std::vec::IntoIter<T>) where [] => T, |item| item
}

impl<T> ExactSizeIterator for IntoIter<T> {}
