//! Conventions that fill a collection from an iterator or an array.

/// Adds one item. In a map it replaces the entry with the same key, so the last one wins.
#[doc(hidden)]
#[macro_export]
macro_rules! __put {
    (map $ty:ty, $target:expr, $entry:expr) => {{
        let (key, value) = $entry;
        let _ = <$ty>::insert($target, key, value);
    }};
    (pool $ty:ty, $target:expr, $item:expr) => {
        <$ty>::push($target, $item)
    };
    ($kind:ident $ty:ty, $target:expr, $item:expr) => {{
        <$ty>::insert($target, $item);
    }};
}
pub use __put as put;

#[doc(hidden)]
#[macro_export]
macro_rules! __extend {
    ($type:tt) => {
        $crate::internal::conventions::extend_impls!($type []);
    };
}
pub use __extend as Extend;

#[doc(hidden)]
#[macro_export]
macro_rules! __extend_shared {
    ($type:tt) => {
        $crate::internal::conventions::extend_impls!($type [&]);
    };
}
pub use __extend_shared as ExtendShared;

/// `Extend` by value and by copy, on the type or, given `[&]`, on a reference to it.
#[doc(hidden)]
#[macro_export]
macro_rules! __extend_impls {
    (
        { $kind:ident [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty }
        [$($shared:tt)?]
    ) => {
        impl<$($p,)* $($s)?> ::std::iter::Extend<$item> for $($shared)? $ty where $($bound)* {
            fn extend<Items: IntoIterator<Item = $item>>(&mut self, items: Items) {
                for item in items {
                    $crate::internal::conventions::put!($kind $ty, self, item);
                }
            }
        }

        $crate::internal::conventions::extend_impls!(
            copied $kind [$($p,)* $($s)?] $($shared)? $ty [$($bound)*]
        );
    };
    (copied map [$($p:tt)*] $target:ty [$($bound:tt)*]) => {
        impl<'a, $($p)*> ::std::iter::Extend<(&'a K, &'a V)> for $target
        where K: Copy, V: Copy, $($bound)*
        {
            fn extend<Items: IntoIterator<Item = (&'a K, &'a V)>>(&mut self, items: Items) {
                self.extend(items.into_iter().map(|(&key, &value)| (key, value)));
            }
        }
    };
    (copied $kind:ident [$($p:tt)*] $target:ty [$($bound:tt)*]) => {
        impl<'a, $($p)*> ::std::iter::Extend<&'a T> for $target where T: Copy, $($bound)* {
            fn extend<Items: IntoIterator<Item = &'a T>>(&mut self, items: Items) {
                self.extend(items.into_iter().copied());
            }
        }
    };
}
pub use __extend_impls as extend_impls;

#[doc(hidden)]
#[macro_export]
macro_rules! __from_iterator {
    ({ $kind:ident [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty }) => {
        impl<$($p,)* $($s)?> ::std::iter::FromIterator<$item> for $ty
        where $($s: Default,)? $($bound)*
        {
            fn from_iter<Items: IntoIterator<Item = $item>>(items: Items) -> Self {
                let items = items.into_iter();
                let mut collection =
                    $crate::internal::conventions::empty!([$($s)?] $item, items.size_hint().0);
                <Self as ::std::iter::Extend<$item>>::extend(&mut collection, items);
                collection
            }
        }
    };
}
pub use __from_iterator as FromIterator;

#[doc(hidden)]
#[macro_export]
macro_rules! __from_array {
    ({ $kind:ident [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty }) => {
        // Fixing the hasher lets `Type::from([..])` infer it.
        const _: () = {
            $(type $s = $crate::DefaultHashBuilder;)?

            impl<$($p,)* const N: usize> ::std::convert::From<[$item; N]> for $ty where $($bound)* {
                fn from(items: [$item; N]) -> Self {
                    items.into_iter().collect()
                }
            }
        };
    };
}
pub use __from_array as FromArray;
