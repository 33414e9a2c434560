//! The methods of a `struct Set(Inner)`, and the walks of one whose `retain` holds every lock.
//!
//! The wrapper writes `with_hasher`, `insert`, `contains` and `capacity` itself.

#[doc(hidden)]
#[macro_export]
macro_rules! __wrap_inner {
    ({ set [$($p:ident)*] [S] $ty:ty [$($bound:tt)*] $item:ty }) => {
        impl<$($p,)* S> $ty where $($bound)* {
            /// Creates an empty set sized for `capacity` items, that hashes with `hasher`.
            ///
            /// # Panics
            ///
            /// If `capacity` is too large to allocate.
            #[must_use]
            #[track_caller]
            pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
                let set = Self::with_hasher(hasher);
                set.reserve(capacity);
                set
            }

            /// Returns the set's hasher.
            pub fn hasher(&self) -> &S {
                &self.0.hasher
            }

            /// Removes `item`, given in any borrowed form, and returns `true` if it was present.
            #[inline]
            pub fn remove<Q>(&self, item: &Q) -> bool
            where
                Q: ::std::hash::Hash + $crate::Equivalent<T> + ?Sized,
            {
                self.0.remove(item)
            }

            /// Returns the number of items: exact while nobody writes, otherwise an estimate.
            pub fn len(&self) -> usize {
                self.0.len()
            }

            /// Returns `true` if there are no items, with the precision of [`len`](Self::len).
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            /// Removes every item, as [`retain`](Self::retain) would.
            pub fn clear(&self) {
                self.retain(|_| false);
            }

            /// Makes room for `additional` more items.
            ///
            /// # Panics
            ///
            /// If [`try_reserve`](Self::try_reserve) would fail.
            #[track_caller]
            pub fn reserve(&self, additional: usize) {
                if let Err(error) = self.try_reserve(additional) {
                    $crate::internal::reserve_failed(error);
                }
            }

            /// Makes room for `additional` more items.
            ///
            /// # Errors
            ///
            /// If the capacity would overflow or the allocator refuses. The set keeps its items.
            pub fn try_reserve(
                &self,
                additional: usize,
            ) -> ::std::result::Result<(), $crate::TryReserveError> {
                self.0.try_reserve(additional)
            }

            /// Gives back the memory that the present items do not need.
            pub fn shrink_to_fit(&self) {
                self.0.shrink_to_fit();
            }
        }
    };
}
pub use __wrap_inner as WrapInner;

#[doc(hidden)]
#[macro_export]
macro_rules! __wrap_locked {
    ({ set [$($p:ident)*] [S] $ty:ty [$($bound:tt)*] $item:ty }) => {
        $crate::internal::conventions::WrapInner!({ set [$($p)*] [S] $ty [$($bound)*] $item });

        impl<$($p,)* S> $ty where $($bound)* {
            /// Calls `f` once on each item, in no particular order. The whole set is locked
            /// meanwhile, so `f` sees it as it was at one moment.
            pub fn for_each(&self, mut f: impl FnMut(&T)) {
                self.retain(|item| {
                    f(item);
                    true
                });
            }

            /// Removes the items for which `keep` returns `false`, with the whole set locked.
            pub fn retain(&self, keep: impl FnMut(&T) -> bool) {
                self.0.retain(keep);
            }
        }
    };
}
pub use __wrap_locked as WrapLocked;
