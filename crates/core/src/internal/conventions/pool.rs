//! Conventions that only queues and stacks have.

#[doc(hidden)]
#[macro_export]
macro_rules! __pool {
    ({ pool [$($p:ident)*] [] $ty:ty [$($bound:tt)*] $item:ty }) => {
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
}
pub use __pool as Pool;

#[doc(hidden)]
#[macro_export]
macro_rules! __into_iterator {
    ({ pool [$($p:ident)*] [] $ty:ty [$($bound:tt)*] $item:ty } $name:ident) => {
        #[doc = concat!("Owns a `", stringify!($ty), "` and yields its items as `pop` would.")]
        #[must_use = "iterators are lazy and do nothing unless consumed"]
        pub struct $name<$($p),*>($ty) where $($bound)*;

        impl<$($p),*> ::std::iter::Iterator for $name<$($p),*> where $($bound)* {
            type Item = T;

            #[inline]
            fn next(&mut self) -> Option<T> {
                <$ty>::pop(&self.0)
            }
        }

        // The iterator owns the pool, so nobody can refill it.
        impl<$($p),*> ::std::iter::FusedIterator for $name<$($p),*> where $($bound)* {}

        $crate::internal::conventions::Debug!({ pool [$($p)*] [] $name<$($p),*> [$($bound)*] T });

        impl<$($p),*> ::std::iter::IntoIterator for $ty where $($bound)* {
            type Item = T;
            type IntoIter = $name<$($p),*>;

            fn into_iter(self) -> Self::IntoIter {
                $name(self)
            }
        }
    };
}
pub use __into_iterator as IntoIterator;
