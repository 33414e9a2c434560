//! The standard traits of an iterator that wraps another.

/// Implements `Iterator`, `FusedIterator` and `Debug` for a tuple struct around a fused iterator,
/// given how to convert its items.
///
/// ```
/// /// The keys of a slice of pairs.
/// struct Keys<'a, K, V>(std::slice::Iter<'a, (K, V)>);
///
/// natpar_core::internal::impl_iterator!(Keys['a, K, V] where [K: Eq] => &'a K, |(key, _)| key);
///
/// assert!(Keys([(1, 'a'), (2, 'b')].iter()).eq(&[1, 2]));
/// ```
#[doc(hidden)]
#[macro_export]
macro_rules! __impl_iterator {
    ($name:ident [$($param:tt)*] where [$($bound:tt)*] => $item:ty, $convert:expr $(,)?) => {
        impl<$($param)*> ::std::iter::Iterator for $name<$($param)*> where $($bound)* {
            type Item = $item;

            #[inline]
            fn next(&mut self) -> Option<$item> {
                self.0.next().map($convert)
            }

            #[inline]
            fn fold<Sum, Add: FnMut(Sum, $item) -> Sum>(self, init: Sum, add: Add) -> Sum {
                self.0.map($convert).fold(init, add)
            }

            #[inline]
            fn size_hint(&self) -> (usize, Option<usize>) {
                self.0.size_hint()
            }
        }

        impl<$($param)*> ::std::iter::FusedIterator for $name<$($param)*> where $($bound)* {}

        impl<$($param)*> ::std::fmt::Debug for $name<$($param)*> where $($bound)* {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}
pub use __impl_iterator as impl_iterator;
