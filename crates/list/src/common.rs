//! The methods that do not differ between lists.

/// `len` and `is_empty`, for a list with a counter called `len`.
macro_rules! counted {
    () => {
        /// Returns the number of items: exact while nobody writes, otherwise an estimate. It takes
        /// no lock and does not walk the list.
        pub fn len(&self) -> usize {
            self.len.get()
        }

        /// Returns `true` if there are no items, with the precision of [`len`](Self::len).
        pub fn is_empty(&self) -> bool {
            self.len() == 0
        }

        /// Removes every item, as a [`retain`](Self::retain) that keeps none.
        pub fn clear(&self) {
            self.retain(|_| false);
        }
    };
}
pub(crate) use counted;

/// `retain` and the iterators, for a list whose [`LockedChain`](crate::window::LockedChain) is
/// called `chain`.
macro_rules! walked_without_locks {
    ($list:ident) => {
        impl<T: Ord + Send + 'static> $list<T> {
            $crate::common::counted!();

            /// Iterates in ascending order, and sees once each item that is present throughout.
            /// It takes no lock.
            pub fn iter(&self) -> $crate::Iter<'_, T> {
                $crate::Iter::locked(&self.chain)
            }

            /// Calls `f` on the items that [`iter`](Self::iter) would yield. `f` runs under no
            /// lock, and may use the list.
            pub fn for_each(&self, f: impl FnMut(&T)) {
                self.chain.items(&self.chain.collector.pin()).for_each(f);
            }

            /// Removes, one at a time, the items for which `keep` returns `false`. `keep` runs as in
            /// [`for_each`](Self::for_each). An equal item that replaces one meanwhile stays.
            pub fn retain(&self, mut keep: impl FnMut(&T) -> bool) {
                let guard = self.chain.collector.pin();
                for item in self.chain.items(&guard).filter(|item| !keep(item)) {
                    let (window, locks) = self.locate(item, &guard);
                    if window.is_at(item) {
                        self.unlink((window, locks), &guard);
                    }
                }
                drop(guard);
                self.chain.collector.flush();
            }
        }

        impl<T> IntoIterator for $list<T> {
            type Item = T;
            type IntoIter = $crate::IntoIter<T>;

            fn into_iter(self) -> Self::IntoIter {
                $crate::IntoIter::new(self.chain.into_items())
            }
        }

        impl<'a, T: Ord + Send + 'static> IntoIterator for &'a $list<T> {
            type Item = natpar_reclaim::Ref<'a, T>;
            type IntoIter = $crate::Iter<'a, T>;

            fn into_iter(self) -> Self::IntoIter {
                self.iter()
            }
        }

        natpar_core::internal::impl_list! {
            impl<T> $list<T> where [T: Ord + Send + 'static]: Standard, SerdeByRef
        }
    };
}
pub(crate) use walked_without_locks;
