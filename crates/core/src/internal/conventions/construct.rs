//! Conventions that create a collection: `new`, `with_capacity`, `Default` and `Clone`.

#[doc(hidden)]
#[macro_export]
macro_rules! __new {
    ({ $kind:ident [$($p:ident)*] [S] $ty:ty [$($bound:tt)*] $item:ty } $($constness:ident)?) => {
        // Fixing the hasher lets `Type::new()` infer it.
        const _: () = {
            type S = $crate::DefaultHashBuilder;

            impl<$($p),*> $ty where $($bound)* {
                $crate::__maybe_const! {
                    [$($constness)?]
                    #[doc = concat!("Creates an empty ", stringify!($kind), " with the default hasher.")]
                    #[must_use]
                    pub fn new() -> Self {
                        Self::with_hasher(S::new())
                    }
                }

                #[doc = concat!("Creates an empty ", stringify!($kind), " sized for `capacity` items,")]
                /// with the default hasher.
                ///
                /// # Panics
                ///
                /// If `capacity` is too large to allocate.
                #[must_use]
                #[track_caller]
                pub fn with_capacity(capacity: usize) -> Self {
                    Self::with_capacity_and_hasher(capacity, S::new())
                }
            }
        };
    };
}
pub use __new as New;

#[doc(hidden)]
#[macro_export]
macro_rules! __const_new {
    ($type:tt) => {
        $crate::internal::conventions::New!($type const);
    };
}
pub use __const_new as ConstNew;

/// Declares a function. After `[const]` it is `const`, except under loom, whose atomics are not.
#[doc(hidden)]
#[macro_export]
macro_rules! __maybe_const {
    ([] $($function:tt)*) => { $($function)* };
    ([const] $(#[$attr:meta])* $vis:vis fn $($rest:tt)*) => {
        #[cfg(not(loom))]
        $(#[$attr])* $vis const fn $($rest)*
        #[cfg(loom)]
        $(#[$attr])* $vis fn $($rest)*
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __default {
    ({ $kind:ident [$($p:ident)*] [] $ty:ty [$($bound:tt)*] $item:ty }) => {
        impl<$($p),*> ::std::default::Default for $ty where $($bound)* {
            fn default() -> Self {
                Self::new()
            }
        }
    };
    ({ $kind:ident [$($p:ident)*] [S] $ty:ty [$($bound:tt)*] $item:ty }) => {
        impl<$($p,)* S> ::std::default::Default for $ty where S: Default, $($bound)* {
            fn default() -> Self {
                Self::with_hasher(S::default())
            }
        }
    };
}
pub use __default as Default;

/// An empty `Self` about to receive `$hint` items, going by a source that may be lying.
#[doc(hidden)]
#[macro_export]
macro_rules! __empty {
    ([] $item:ty, $hint:expr) => {{
        let _: usize = $hint;
        Self::default()
    }};
    ([S] $item:ty, $hint:expr) => {
        match $crate::internal::capped_hint::<$item>($hint) {
            0 => Self::default(),
            capacity => Self::with_capacity_and_hasher(capacity, S::default()),
        }
    };
}
pub use __empty as empty;

// A hashed clone is sized up front. It shares its source's hasher and receives the items in hash
// order, which would crowd one end of a growing table.
#[doc(hidden)]
#[macro_export]
macro_rules! __clone {
    ({ map [$($p:ident)*] [S] $ty:ty [$($bound:tt)*] $item:ty }) => {
        impl<$($p,)* S> ::std::clone::Clone for $ty
        where K: Clone, V: Clone, S: Clone, $($bound)*
        {
            /// Copies what one walk sees, which is not a snapshot if others are writing.
            fn clone(&self) -> Self {
                let copy = Self::with_capacity_and_hasher(self.len(), self.hasher().clone());
                Self::for_each(self, |key, value| {
                    let _ = Self::insert(&copy, K::clone(key), V::clone(value));
                });
                copy
            }
        }
    };
    ({ list $($rest:tt)* }) => {
        $crate::internal::conventions::Clone!({ list $($rest)* } |_| Self::new());
    };
    ({ set $($rest:tt)* }) => {
        $crate::internal::conventions::Clone!(
            { set $($rest)* } |set| Self::with_capacity_and_hasher(set.len(), set.hasher().clone())
        );
    };
    ({ $kind:ident [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty } $empty:expr) => {
        impl<$($p,)* $($s)?> ::std::clone::Clone for $ty where T: Clone, $($s: Clone,)? $($bound)* {
            /// Copies what one walk sees, which is not a snapshot if others are writing.
            fn clone(&self) -> Self {
                let empty_like: fn(&Self) -> Self = $empty;
                let mut copy = empty_like(self);
                let target = &mut copy;
                Self::for_each(self, |item| {
                    Self::insert(target, T::clone(item));
                });
                copy
            }
        }
    };
}
pub use __clone as Clone;
