//! rayon's traits.

#[doc(hidden)]
#[macro_export]
macro_rules! __par_extend {
    ({ $kind:ident [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty }) => {
        #[cfg(feature = "rayon")]
        const _: () = {
            #[allow(unused_imports, reason = "the type may have its own")]
            use $crate::internal::parallel::RefuseReentry as _;
            use $crate::internal::rayon::prelude::*;

            impl<$($p,)* $($s)?> ParallelExtend<$item> for &$ty
            where $ty: Sync, $item: Send, $($bound)*
            {
                fn par_extend<Items: IntoParallelIterator<Item = $item>>(&mut self, items: Items) {
                    let collection: &$ty = self;
                    <$ty>::refuse_reentry(collection);
                    $crate::__par_put!($kind items, |item: $item| {
                        $crate::internal::conventions::put!($kind $ty, collection, item)
                    });
                }
            }

            impl<$($p,)* $($s)?> ParallelExtend<$item> for $ty
            where $ty: Sync, $item: Send, $($bound)*
            {
                fn par_extend<Items: IntoParallelIterator<Item = $item>>(&mut self, items: Items) {
                    <&Self>::par_extend(&mut &*self, items);
                }
            }

            impl<$($p,)* $($s)?> FromParallelIterator<$item> for $ty
            where $ty: Sync, $item: Send, $($s: Default,)? $($bound)*
            {
                fn from_par_iter<Items: IntoParallelIterator<Item = $item>>(items: Items) -> Self {
                    let items = items.into_par_iter();
                    let hint = items.opt_len().unwrap_or(0);
                    let mut collection = $crate::internal::conventions::empty!([$($s)?] $item, hint);
                    collection.par_extend(items);
                    collection
                }
            }
        };
    };
}
pub use __par_extend as ParExtend;

/// Calls `$put` on every item in parallel. Only a map has to mind their order.
#[doc(hidden)]
#[macro_export]
macro_rules! __par_put {
    (map $entries:expr, $put:expr) => {
        $crate::internal::parallel::for_each_in_key_order($entries, $put)
    };
    ($kind:ident $items:expr, $put:expr) => {
        $items.into_par_iter().for_each($put)
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __par_walk {
    ({ map $($rest:tt)* }) => {
        $crate::internal::conventions::ParWalk!(
            { map $($rest)* } |key: K, value: V| (K::clone(key), V::clone(value))
        );
    };
    ($type:tt) => {
        $crate::internal::conventions::ParWalk!($type |item: T| T::clone(item));
    };
    (
        { $kind:ident [$($p:ident)*] [S] $ty:ty [$($bound:tt)*] $item:ty }
        |$($part:ident: $stored:ident),*| $cloned:expr
    ) => {
        #[cfg(feature = "rayon")]
        const _: () = {
            use $crate::internal::parallel;
            #[allow(unused_imports, reason = "the type may have its own")]
            use $crate::internal::parallel::RefuseReentry as _;
            use $crate::internal::rayon::prelude::*;

            impl<$($p,)* S> $ty where $($bound)* {
                /// Does the work of [`for_each`](Self::for_each) on rayon's threads, each walking
                /// its own part of the table. Needs the `rayon` feature.
                ///
                /// Nothing is cloned, and `f` runs under the same rules as in `for_each`. For a
                /// full parallel iterator, over clones, call rayon's `par_iter`.
                pub fn par_for_each(&self, f: impl Fn($(&$stored),*) + Sync)
                where
                    Self: Sync,
                {
                    Self::refuse_reentry(self);
                    parallel::hash_ranges(Self::len(self))
                        .for_each(|hashes| Self::for_each_in(self, hashes, &f));
                }
            }

            impl<'a, $($p,)* S> IntoParallelIterator for &'a $ty
            where $ty: Sync, $($stored: Clone + Send,)* $($bound)*
            {
                type Item = $item;
                type Iter = $crate::ParIter<'a, $ty, $item>;

                fn into_par_iter(self) -> Self::Iter {
                    let len = |collection: &$ty| {
                        <$ty>::refuse_reentry(collection);
                        <$ty>::len(collection)
                    };
                    parallel::par_iter(self, len, |collection, hashes| {
                        let mut items = Vec::new();
                        <$ty>::for_each_in(collection, hashes, |$($part),*| items.push($cloned));
                        items
                    })
                }
            }
        };
    };
}
pub use __par_walk as ParWalk;
