//! Gives a way of locking its public type, whose methods are those of `BaseSet`.

/// Declares `$name<T, S>` as a `BaseSet` under `$locking`, for items with these further bounds.
/// `$contains` is the progress of `contains`, for the docs.
macro_rules! declare_set {
    ($(#[$doc:meta])* $name:ident, $locking:ty, [$($bound:tt)*], $contains:literal) => {
        $(#[$doc])*
        ///
        /// # Progress
        ///
        /// | Operation                     | Progress                     |
        /// |-------------------------------|------------------------------|
        #[doc = concat!("| `contains` | ", $contains, " |")]
        /// | `insert`, `remove`            | blocking                     |
        /// | `for_each`, `retain`, resizes | blocking, with all the locks |
        ///
        /// An insert doubles the table when its [`ResizePolicy`](crate::ResizePolicy) says so.
        ///
        /// # Panics
        ///
        /// If a closure, or an item's `Hash`, `Eq` or `Clone`, calls back into the set that is
        /// running it. `len`, `is_empty` and `capacity` always work.
        pub struct $name<T, S = natpar_core::DefaultHashBuilder>(
            $crate::classic::base::BaseSet<T, S, $locking>,
        );

        const _: () = {
            use std::hash::{BuildHasher, Hash};

            use natpar_core::internal::impl_set;
            use natpar_core::{DefaultHashBuilder, Equivalent};
            use $crate::classic::base::{BaseSet, Locking};
            use $crate::classic::{IntoIter, ResizePolicy};

            impl<T: Hash + Eq $($bound)*> $name<T> {
                /// Creates an empty set that grows by `policy`, with the default hasher.
                #[must_use]
                pub fn with_policy(policy: ResizePolicy) -> Self {
                    Self::with_policy_and_hasher(policy, DefaultHashBuilder::new())
                }
            }

            impl<T: Hash + Eq $($bound)*, S: BuildHasher> $name<T, S> {
                /// Creates an empty set that hashes with `hasher`.
                #[must_use]
                pub fn with_hasher(hasher: S) -> Self {
                    Self::with_policy_and_hasher(ResizePolicy::default(), hasher)
                }

                /// Creates an empty set that grows by `policy` and hashes with `hasher`.
                #[must_use]
                pub fn with_policy_and_hasher(policy: ResizePolicy, hasher: S) -> Self {
                    Self(BaseSet::new(policy, hasher))
                }

                /// Returns the policy by which the set grows.
                pub fn policy(&self) -> ResizePolicy {
                    self.0.policy
                }

                /// Adds `item` and returns `true` if it was absent. Otherwise the set keeps the
                /// item it has.
                pub fn insert(&self, item: T) -> bool {
                    self.0.insert(item)
                }

                /// Returns `true` if `item`, given in any borrowed form, is present.
                pub fn contains<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
                    <$locking>::contains(&self.0, item)
                }

                /// Returns the number of items that the table is now sized for. Under a threshold
                /// policy, it may grow sooner or later than that.
                pub fn capacity(&self) -> usize {
                    self.0.capacity()
                }
            }

            impl<T, S> IntoIterator for $name<T, S> {
                type Item = T;
                type IntoIter = IntoIter<T>;

                fn into_iter(self) -> IntoIter<T> {
                    IntoIter(self.0.into_items().into_iter())
                }
            }

            impl_set! {
                impl<T, S> $name<T, S> where [T: Hash + Eq $($bound)*, S: BuildHasher]:
                WrapLocked, New, Default, Debug, Extend, ExtendShared, FromIterator, FromArray,
                Eq, ConcurrentSet, Serde,
                Clone(|set| {
                    let empty = Self::with_policy_and_hasher(set.policy(), set.hasher().clone());
                    empty.reserve(set.len());
                    empty
                }),
            }
        };
    };
}
pub(super) use declare_set;
