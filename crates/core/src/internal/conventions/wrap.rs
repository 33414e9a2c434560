//! The methods of a set that is a map with `()` for values, kept in a field called `map`.

#[doc(hidden)]
#[macro_export]
macro_rules! __wrap_map {
    ($type:tt const $map:ident) => {
        $crate::internal::conventions::WrapMap!($type [const] $map);
    };
    ($type:tt $map:ident) => {
        $crate::internal::conventions::WrapMap!($type [] $map);
    };
    ({ set [$($p:ident)*] [S] $ty:ty [$($bound:tt)*] $item:ty } $constness:tt $map:ident) => {
        impl<$($p,)* S> $ty where $($bound)* {
            $crate::__maybe_const! {
                $constness
                /// Creates an empty set that hashes with `hasher`.
                #[must_use]
                pub fn with_hasher(hasher: S) -> Self {
                    Self { map: $map::with_hasher(hasher) }
                }
            }

            /// Creates an empty set sized for `capacity` items, that hashes with `hasher`.
            ///
            /// # Panics
            ///
            /// If `capacity` is too large to allocate.
            #[must_use]
            #[track_caller]
            pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
                Self { map: $map::with_capacity_and_hasher(capacity, hasher) }
            }

            /// Returns the set's hasher.
            pub fn hasher(&self) -> &S {
                self.map.hasher()
            }

            /// Adds `item` and returns `true` if it was absent. Otherwise the set keeps the item
            /// it has.
            #[inline]
            pub fn insert(&self, item: T) -> bool {
                self.map.try_insert(item, ()).is_ok()
            }

            /// Removes `item`, given in any borrowed form, and returns `true` if it was present.
            #[inline]
            pub fn remove<Q>(&self, item: &Q) -> bool
            where
                Q: ::std::hash::Hash + $crate::Equivalent<T> + ?Sized,
            {
                self.map.remove(item).is_some()
            }

            /// Returns `true` if `item`, given in any borrowed form, is present.
            #[inline]
            pub fn contains<Q>(&self, item: &Q) -> bool
            where
                Q: ::std::hash::Hash + $crate::Equivalent<T> + ?Sized,
            {
                self.map.contains_key(item)
            }

            /// Returns the number of items: exact while nobody writes, otherwise an estimate.
            pub fn len(&self) -> usize {
                self.map.len()
            }

            /// Returns `true` if there are no items, with the precision of [`len`](Self::len).
            pub fn is_empty(&self) -> bool {
                self.map.is_empty()
            }

            /// Removes every item. This is not one atomic step: items added meanwhile may stay.
            pub fn clear(&self) {
                self.map.clear();
            }

            /// Calls `f` on the items in no particular order, and exactly once on each that is
            /// present throughout.
            ///
            #[doc = concat!("`f` runs as in [`", stringify!($map), "::for_each`].")]
            pub fn for_each(&self, mut f: impl FnMut(&T)) {
                self.map.for_each(|item, _| f(item));
            }

            /// Removes the items for which `keep` returns `false`.
            ///
            #[doc = concat!("`keep` runs as in [`", stringify!($map), "::retain`].")]
            pub fn retain(&self, mut keep: impl FnMut(&T) -> bool) {
                self.map.retain(|item, _| keep(item));
            }

            /// Returns the number of items that the set is now sized for.
            pub fn capacity(&self) -> usize {
                self.map.capacity()
            }

            /// Makes room for `additional` more items.
            ///
            /// # Panics
            ///
            /// If [`try_reserve`](Self::try_reserve) would fail.
            #[track_caller]
            pub fn reserve(&self, additional: usize) {
                self.map.reserve(additional);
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
                self.map.try_reserve(additional)
            }
        }
    };
}
pub use __wrap_map as WrapMap;

#[doc(hidden)]
#[macro_export]
macro_rules! __wrap_shrink {
    ({ set [$($p:ident)*] [S] $ty:ty [$($bound:tt)*] $item:ty }) => {
        impl<$($p,)* S> $ty where $($bound)* {
            /// Gives back the memory that the present items do not need.
            pub fn shrink_to_fit(&self) {
                self.map.shrink_to_fit();
            }
        }
    };
}
pub use __wrap_shrink as WrapShrink;
