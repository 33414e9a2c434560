//! Conventions that create a collection: `Default` and `Clone`.

#[doc(hidden)]
#[macro_export]
macro_rules! __construct {
    (Default { $kind:ident [$($p:ident)*] [] $ty:ty [$($bound:tt)*] $item:ty }) => {
        impl<$($p),*> ::std::default::Default for $ty where $($bound)* {
            fn default() -> Self {
                Self::new()
            }
        }
    };
    (Default { $kind:ident [$($p:ident)*] [S] $ty:ty [$($bound:tt)*] $item:ty }) => {
        impl<$($p,)* S> ::std::default::Default for $ty where S: Default, $($bound)* {
            fn default() -> Self {
                Self::with_hasher(S::default())
            }
        }
    };

    // A hashed clone is sized up front. It shares its source's hasher and receives the items in
    // hash order, which would crowd one end of a growing table.
    (@like [S] $source:ident) => { Self::with_capacity_and_hasher($source.len(), $source.hasher().clone()) };
    (@like [] $source:ident) => { Self::new() };
    (Clone { map [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty }) => {
        impl<$($p,)* $($s)?> ::std::clone::Clone for $ty
        where K: Clone, V: Clone, $($s: Clone,)? $($bound)*
        {
            /// Copies what one walk sees, which is not a snapshot if others are writing.
            fn clone(&self) -> Self {
                let copy = $crate::__construct!(@like [$($s)?] self);
                Self::for_each(self, |key, value| {
                    let _ = Self::insert(&copy, K::clone(key), V::clone(value));
                });
                copy
            }
        }
    };
    (Clone { list $($rest:tt)* }) => {
        $crate::__construct!(Clone { list $($rest)* } |_| Self::new());
    };
    (Clone { set $($rest:tt)* }) => {
        $crate::__construct!(Clone { set $($rest)* } |set| $crate::__construct!(@like [S] set));
    };
    (Clone { $kind:ident [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty } $empty:expr) => {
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

    // An empty `Self` about to receive `$hint` items, going by a source that may be lying.
    (@empty [] $item:ty, $hint:expr) => {{
        let _: usize = $hint;
        Self::default()
    }};
    (@empty [S] $item:ty, $hint:expr) => {
        match $crate::internal::capped_hint::<$item>($hint) {
            0 => Self::default(),
            capacity => Self::with_capacity_and_hasher(capacity, S::default()),
        }
    };
}
pub use __construct as Clone;
pub use __construct as Default;
