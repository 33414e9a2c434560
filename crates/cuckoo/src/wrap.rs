//! Makes a set out of a map with `()` for values.

/// Implements a `struct Set { map }` and declares its iterators. `$module` is the map's module.
macro_rules! set_over_map {
    ($set:ident over $module:ident::$map:ident where [$($bound:tt)*], yields $item:ty, $serde:ident) => {
        natpar_core::internal::impl_set! {
            impl<T, S> $set<T, S> where [T: Hash + Eq + $($bound)*, S: BuildHasher]:
            Standard, ConstNew, WrapMap(const $map), WrapShrink, $serde, ParExtend, ParWalk,
        }

        impl<T: Hash + Eq + $($bound)*, S: BuildHasher> $set<T, S> {
            #[doc = concat!("Walks the items, as [`", stringify!($map), "::iter`] does.")]
            pub fn iter(&self) -> Iter<'_, T, S> {
                Iter(self.map.keys())
            }

            #[cfg(feature = "rayon")]
            fn for_each_in(&self, hashes: std::ops::RangeInclusive<u64>, mut f: impl FnMut(&T)) {
                self.map.for_each_in(hashes, |item, ()| f(item));
            }
        }

        natpar_core::internal::wrap_iterator! {
            #[doc = concat!("An iterator over the items of [`", stringify!($set), "`].")]
            pub struct Iter['s, T, S]($crate::$module::Keys<'s, T, (), S>)
                where [T: Hash + $($bound)*, S: BuildHasher] => $item, std::convert::identity
        }

        natpar_core::internal::wrap_iterator! {
            #[doc = concat!("An iterator that consumes [`", stringify!($set), "`].")]
            pub struct IntoIter[T]($crate::$module::IntoIter<T, ()>) where [T: $($bound)*] => T, |(item, ())| item
        }

        impl<T: $($bound)*> ExactSizeIterator for IntoIter<T> {}

        impl<T: $($bound)*, S> IntoIterator for $set<T, S> {
            type Item = T;
            type IntoIter = IntoIter<T>;

            fn into_iter(self) -> IntoIter<T> {
                IntoIter(self.map.into_iter())
            }
        }

        impl<'s, T: Hash + Eq + $($bound)*, S: BuildHasher> IntoIterator for &'s $set<T, S> {
            type Item = $item;
            type IntoIter = Iter<'s, T, S>;

            fn into_iter(self) -> Self::IntoIter {
                self.iter()
            }
        }
    };
}

pub(crate) use set_over_map;
