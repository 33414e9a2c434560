//! Conventions that present a collection under another interface: `Debug` and `ConcurrentSet`.

#[doc(hidden)]
#[macro_export]
macro_rules! __debug {
    ({ pool [$($p:ident)*] [] $ty:ty [$($bound:tt)*] $item:ty }) => {
        impl<$($p),*> ::std::fmt::Debug for $ty where $($bound)* {
            /// Shows no items, since another thread could take one while it is being printed.
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                let name = stringify!($ty).split(['<', ' ']).next().unwrap_or_default();
                f.debug_struct(name).finish_non_exhaustive()
            }
        }
    };
    ({ map [$($p:ident)*] [S] $ty:ty [$($bound:tt)*] $item:ty }) => {
        impl<$($p,)* S> ::std::fmt::Debug for $ty
        where K: ::std::fmt::Debug, V: ::std::fmt::Debug, $($bound)*
        {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                let mut entries = f.debug_map();
                Self::for_each(self, |key, value| {
                    entries.entry(key, value);
                });
                entries.finish()
            }
        }
    };
    ({ $kind:ident [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty }) => {
        impl<$($p,)* $($s)?> ::std::fmt::Debug for $ty where T: ::std::fmt::Debug, $($bound)* {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                let mut items = f.debug_set();
                Self::for_each(self, |item| {
                    items.entry(item);
                });
                items.finish()
            }
        }
    };
}
pub use __debug as Debug;

#[doc(hidden)]
#[macro_export]
macro_rules! __concurrent_set {
    ({ $kind:ident [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty }) => {
        // If an inherent method were missing, the trait's would call itself.
        #[deny(unconditional_recursion)]
        impl<$($p,)* $($s)?> $crate::ConcurrentSet<T> for $ty where $($bound)* {
            #[inline]
            fn insert(&self, item: T) -> bool {
                Self::insert(self, item)
            }

            #[inline]
            fn remove(&self, item: &T) -> bool {
                Self::remove(self, item)
            }

            #[inline]
            fn contains(&self, item: &T) -> bool {
                Self::contains(self, item)
            }

            #[inline]
            fn len(&self) -> usize {
                Self::len(self)
            }

            #[inline]
            fn is_empty(&self) -> bool {
                Self::is_empty(self)
            }
        }
    };
}
pub use __concurrent_set as ConcurrentSet;
