//! Conventions that fill a collection from an iterator or an array.

#[doc(hidden)]
#[macro_export]
macro_rules! __fill {
    (Extend $type:tt) => { $crate::__fill!(@extend $type []); };
    (ExtendShared $type:tt) => { $crate::__fill!(@extend $type [&]); };
    (FromIterator { $kind:ident [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty }) => {
        impl<$($p,)* $($s)?> ::std::iter::FromIterator<$item> for $ty
        where $($s: Default,)? $($bound)*
        {
            fn from_iter<Items: IntoIterator<Item = $item>>(items: Items) -> Self {
                let items = items.into_iter();
                let mut collection =
                    $crate::__construct!(@empty [$($s)?] $item, items.size_hint().0);
                <Self as ::std::iter::Extend<$item>>::extend(&mut collection, items);
                collection
            }
        }
    };
    (FromArray { $kind:ident [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty }) => {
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

    // `Extend` by value and by copy, on the type or, given `[&]`, on a reference to it.
    (
        @extend { $kind:ident [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty }
        [$($shared:tt)?]
    ) => {
        impl<$($p,)* $($s)?> ::std::iter::Extend<$item> for $($shared)? $ty where $($bound)* {
            fn extend<Items: IntoIterator<Item = $item>>(&mut self, items: Items) {
                for item in items {
                    $crate::__fill!(@put $kind $ty, self, item);
                }
            }
        }

        $crate::__fill!(
            @copied $kind [$($p,)* $($s)?] $($shared)? $ty [$($bound)*]
        );
    };
    (@copied map [$($p:tt)*] $target:ty [$($bound:tt)*]) => {
        impl<'a, $($p)*> ::std::iter::Extend<(&'a K, &'a V)> for $target
        where K: Copy, V: Copy, $($bound)*
        {
            fn extend<Items: IntoIterator<Item = (&'a K, &'a V)>>(&mut self, items: Items) {
                self.extend(items.into_iter().map(|(&key, &value)| (key, value)));
            }
        }
    };
    (@copied $kind:ident [$($p:tt)*] $target:ty [$($bound:tt)*]) => {
        impl<'a, $($p)*> ::std::iter::Extend<&'a T> for $target where T: Copy, $($bound)* {
            fn extend<Items: IntoIterator<Item = &'a T>>(&mut self, items: Items) {
                self.extend(items.into_iter().copied());
            }
        }
    };

    // Adds one item. In a map it replaces the entry with the same key, so the last one wins.
    (@put map $ty:ty, $target:expr, $entry:expr) => {{
        let (key, value) = $entry;
        let _ = <$ty>::insert($target, key, value);
    }};
    (@put pool $ty:ty, $target:expr, $item:expr) => {
        <$ty>::push($target, $item)
    };
    (@put $kind:ident $ty:ty, $target:expr, $item:expr) => {{
        <$ty>::insert($target, $item);
    }};
}
pub use __fill as Extend;
pub use __fill as ExtendShared;
pub use __fill as FromArray;
pub use __fill as FromIterator;
