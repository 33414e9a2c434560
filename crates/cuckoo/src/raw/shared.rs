//! The methods that have one signature on both maps.

/// Gives a map with a `raw` field the methods that return no entry.
macro_rules! shared_methods {
    ($map:ident where [$($stored:tt)*] keyed [$($keyed:tt)*]) => {
        impl<K, V, S> $map<K, V, S> where $($stored)* {
            natpar_primitives::internal::switch::const_fn! {
                /// Creates an empty map that hashes with `hasher`. It allocates nothing.
                #[must_use]
                pub const fn with_hasher(hasher: S) -> Self {
                    Self { raw: RawMap::new(hasher) }
                }
            }

            /// Creates an empty map sized for `capacity` entries, that hashes with `hasher`.
            ///
            /// # Panics
            ///
            /// If `capacity` is too large to allocate.
            #[must_use]
            #[track_caller]
            pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
                Self { raw: RawMap::with_capacity(capacity, hasher) }
            }

            /// Returns the map's hasher.
            pub fn hasher(&self) -> &S {
                self.raw.hasher()
            }

            /// Returns the number of entries: exact while nobody writes, otherwise an estimate.
            pub fn len(&self) -> usize {
                self.raw.len()
            }

            /// Returns `true` if there are no entries, with the precision of [`len`](Self::len).
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            /// Returns the number of entries that the map is now sized for. A small map that several
            /// threads write grows sooner, from two thirds of that, and a poor hash can do the same.
            pub fn capacity(&self) -> usize {
                self.raw.capacity()
            }
        }

        impl<K, V, S: BuildHasher> $map<K, V, S> where $($keyed)* {
            /// Returns `true` if `key`, given in any borrowed form, is present.
            #[inline]
            pub fn contains_key<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> bool {
                self.raw.get(key, &self.raw.pin(), drop).is_some()
            }

            /// Inserts an entry only if `key` is absent.
            ///
            /// # Errors
            ///
            /// If `key` is present. The error hands back `key` and `value`.
            #[inline]
            pub fn try_insert(&self, key: K, value: V) -> Result<(), $crate::OccupiedError<K, V>> {
                self.raw.collector().write(|guard| self.raw.try_insert(key, value, &guard))
            }

            /// Inserts many entries in order, as [`insert`](Self::insert) would, and returns how
            /// many of the keys were new.
            ///
            /// It works some dozens of entries ahead so that their cache misses overlap. Each
            /// insert is atomic; the batch is not.
            pub fn insert_batch(&self, entries: impl IntoIterator<Item = (K, V)>) -> usize {
                self.raw.insert_batch(entries.into_iter())
            }

            /// Calls `f` on the entries that [`iter`](Self::iter) would yield, under no lock.
            pub fn for_each(&self, f: impl FnMut(&K, &V)) {
                self.for_each_in(0..=u64::MAX, f);
            }

            pub(crate) fn for_each_in(&self, hashes: std::ops::RangeInclusive<u64>, f: impl FnMut(&K, &V)) {
                self.raw.for_each(hashes, f);
            }

            /// Removes the entries for which `keep` returns `false`. It runs under no lock.
            ///
            /// Each removal is atomic: if the key has a new value by then, `keep` is asked again.
            pub fn retain(&self, keep: impl FnMut(&K, &V) -> bool) {
                self.raw.retain(keep);
            }

            /// Removes every entry and keeps the capacity. This is not one atomic step: entries
            /// added meanwhile may stay.
            pub fn clear(&self) {
                self.raw.clear();
            }

            /// Makes room for `additional` more entries.
            ///
            /// # Panics
            ///
            /// If [`try_reserve`](Self::try_reserve) would fail.
            #[track_caller]
            pub fn reserve(&self, additional: usize) {
                if let Err(error) = self.try_reserve(additional) {
                    natpar_core::internal::reserve_failed(error);
                }
            }

            /// Makes room for `additional` more entries. Other calls go on meanwhile.
            ///
            /// # Errors
            ///
            /// If the capacity would overflow or the allocator refuses. The map keeps its entries.
            pub fn try_reserve(&self, additional: usize) -> Result<(), $crate::TryReserveError> {
                self.raw.try_reserve(additional)
            }

            /// Moves to the smallest table that holds the entries. Other calls go on meanwhile.
            pub fn shrink_to_fit(&self) {
                self.raw.shrink_to_fit();
            }
        }
    };
}

pub(crate) use shared_methods;
