//! Conventions that present a collection under another interface: `Debug`, `ConcurrentSet`, `Pool`
//! and the `IntoIterator` of a pool.

#[doc(hidden)]
#[macro_export]
macro_rules! __present {
    (Debug { pool [$($p:ident)*] [] $ty:ty [$($bound:tt)*] $item:ty }) => {
        impl<$($p),*> ::std::fmt::Debug for $ty where $($bound)* {
            /// Shows no items, since another thread could take one while it is being printed.
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                let name = stringify!($ty).split(['<', ' ']).next().unwrap_or_default();
                f.debug_struct(name).finish_non_exhaustive()
            }
        }
    };
    (Debug { map [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty }) => {
        impl<$($p,)* $($s)?> ::std::fmt::Debug for $ty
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
    (Debug { $kind:ident [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty }) => {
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

    (ConcurrentSet { $kind:ident [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty }) => {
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

    (Pool { pool [$($p:ident)*] [] $ty:ty [$($bound:tt)*] $item:ty }) => {
        impl<$($p),*> $crate::Pool<T> for $ty where $($bound)* {
            #[inline]
            fn try_put(&self, item: T) -> ::std::result::Result<(), T> {
                // The pattern rejects a `push` that can fail.
                let () = Self::push(self, item);
                Ok(())
            }

            #[inline]
            fn try_take(&self) -> Option<T> {
                Self::pop(self)
            }
        }
    };

    (IntoIterator { pool [$($p:ident)*] [] $ty:ty [$($bound:tt)*] $item:ty } $name:ident) => {
        impl<$($p),*> ::std::iter::Iterator for $name<$($p),*> where $($bound)* {
            type Item = T;

            #[inline]
            fn next(&mut self) -> Option<T> {
                <$ty>::pop(&self.0)
            }
        }

        // The iterator owns the pool, so nobody can refill it.
        impl<$($p),*> ::std::iter::FusedIterator for $name<$($p),*> where $($bound)* {}

        $crate::__present!(Debug { pool [$($p)*] [] $name<$($p),*> [$($bound)*] T });

        impl<$($p),*> ::std::iter::IntoIterator for $ty where $($bound)* {
            type Item = T;
            type IntoIter = $name<$($p),*>;

            fn into_iter(self) -> Self::IntoIter {
                $name(self)
            }
        }
    };
}
pub use __present as ConcurrentSet;
pub use __present as Debug;
pub use __present as IntoIterator;
pub use __present as Pool;
