//! The declaration of an iterator that wraps another.

/// Declares an iterator that converts the items of a fused one: a map's keys, a set's items.
///
/// It implements `Iterator`, `FusedIterator` and `Debug`. The bounds go on the struct as well.
///
/// ```
/// natpar_core::internal::wrap_iterator! {
///     /// The keys of a slice of pairs.
///     pub struct Keys['a, K, V](std::slice::Iter<'a, (K, V)>) where [K: Eq]
///         => &'a K, |(key, _)| key
/// }
/// assert!(Keys([(1, 'a'), (2, 'b')].iter()).eq(&[1, 2]));
/// ```
#[doc(hidden)]
#[macro_export]
macro_rules! __wrap_iterator {
    (
        $(#[$attr:meta])*
        $vis:vis struct $name:ident [$($param:tt)*] ($inner:ty) where [$($bound:tt)*]
            => $item:ty, $convert:expr $(,)?
    ) => {
        $(#[$attr])*
        #[must_use = "iterators are lazy and do nothing unless consumed"]
        $vis struct $name<$($param)*>(pub(crate) $inner) where $($bound)*;

        impl<$($param)*> ::std::iter::Iterator for $name<$($param)*> where $($bound)* {
            type Item = $item;

            #[inline]
            fn next(&mut self) -> Option<$item> {
                self.0.next().map($convert)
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
pub use __wrap_iterator as wrap_iterator;
