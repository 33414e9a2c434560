//! The macros by which types and cases join the stages.

mod adapters;
mod roster;
pub mod support;

/// Makes a type run every check that its [`Kind`](crate::Kind) and [`Claim`](crate::Claim)s call for.
///
/// ```text
/// suite!(CuckooMap in natpar_cuckoo: ref_map, tuned, pin, reserve, shrink, lock_free_reads);
/// ```
///
/// This declares a module named after the type, so the type must not also be imported there.
///
/// Keys and values are [`Item`](crate::Item)s, or [`Word`](crate::Word) keys and
/// [`Wide`](crate::Wide) values for the inline kinds. To run other [`Datum`](crate::Datum) types
/// as well, repeat the line in another module and name them: `inline_map<Wide, Word>`.
/// Plain data cannot show drops, so `ref_map<Word, Word> as inline_map` takes that kind's cases.
/// A type of the tests that wraps a channel's handles joins as `queue as channel`.
#[macro_export]
macro_rules! suite {
    ($name:ident in $($path:ident)::+ : $kind:ident $(<$key:ident, $value:ident>)? $(, $claim:ident)* $(,)?) => {
        $crate::suite!($name in $($path)::+: $kind $(<$key, $value>)? as $kind $(, $claim)*);
    };
    ($name:ident in $($path:ident)::+ : $kind:ident $(<$key:ident, $value:ident>)? as $cases:ident $(, $claim:ident)*) => {
        #[allow(non_snake_case, unused_imports)]
        mod $name {
            use $($path)::+::$name as Tested;
            use $crate::support::*;

            $crate::__contents!($kind $($key $value)?);
            $crate::__by_family!(__adapter $kind $($claim)*);

            pub(crate) static SUBJECT: Subject = Subject {
                path: concat!($(stringify!($path), "::",)+ stringify!($name)),
                kind: Kind::$kind,
                claims: &[$(Claim::$claim),*],
                build: BUILD,
            };

            $crate::__stage!(compile $kind; $cases $($claim)*);
            $crate::__stage!(conformance $kind; $cases $($claim)*);
            $crate::__stage!(memory $kind; $cases $($claim)*);
            $crate::__stage!(stress $kind; $cases $($claim)*);
            $crate::__stage!(linearizability $kind; $cases $($claim)*);
            $crate::__stage!(progress $kind; $cases $($claim)*);
            $crate::__stage!(loom $kind; $cases $($claim)*);
        }
    };
}

/// Adds functions of the surrounding module to a type's stages, as isolated tests.
///
/// ```text
/// fn pop_meets_push() { … }
/// fn exchange_publishes() { natpar_testkit::model(|| …) }
///
/// cases!(EliminationStack: linearizability[pop_meets_push], loom[exchange_publishes]);
/// ```
///
/// A case is compiled only in the builds of its stage, so give its function the same `cfg`: for
/// example, keep loom cases in a `#[cfg(loom)]` module. This declares a module named after the
/// type. Where that clashes with an import, write `mod cases { use super::*; cases!(…); }`.
#[macro_export]
macro_rules! cases {
    ($name:ident : $($stage:ident [$($case:ident),+ $(,)?]),+ $(,)?) => {
        #[allow(non_snake_case)]
        mod $name {$(
            $crate::__in_builds_of! { $stage
                mod $stage {$(
                    $crate::__test!($case, super::super::$case());
                )+}
            }
        )+}
    };
}

/// Keeps an item only in the builds that run a stage.
#[doc(hidden)]
#[macro_export]
macro_rules! __in_builds_of {
    (compile $item:item) => {
        #[cfg(not(any(loom, natpar_hooks, natpar_asan)))]
        $item
    };
    (conformance $item:item) => {
        #[cfg(not(loom))]
        $item
    };
    (memory $item:item) => {
        #[cfg(not(any(loom, natpar_hooks, natpar_asan)))]
        $item
    };
    (stress $item:item) => {
        #[cfg(not(loom))]
        $item
    };
    (linearizability $item:item) => {
        #[cfg(natpar_hooks)]
        $item
    };
    (progress $item:item) => {
        #[cfg(natpar_hooks)]
        $item
    };
    (loom $item:item) => {
        #[cfg(loom)]
        $item
    };
    (asan $item:item) => {
        #[cfg(natpar_asan)]
        $item
    };
}

/// Declares the module of one stage, with the cases that each word of the line adds to it.
#[doc(hidden)]
#[macro_export]
macro_rules! __stage {
    ($stage:ident $kind:ident; $($word:ident)*) => {
        $crate::__in_builds_of! { $stage
            mod $stage {
                use super::*;
                $($crate::__roster!($stage $word $kind);)*
            }
        }
    };
}

/// Declares one isolated test.
#[doc(hidden)]
#[macro_export]
macro_rules! __test {
    ($case:ident, $body:expr) => {
        #[test]
        fn $case() {
            $crate::isolate(concat!(module_path!(), "::", stringify!($case)), || $body);
        }
    };
}

/// Declares a test for each of some shared cases.
#[doc(hidden)]
#[macro_export]
macro_rules! __shared {
    ($module:ident: $($case:ident),+ $(,)?) => {$(
        $crate::__test!($case, $crate::$module::$case(&SUBJECT));
    )+};
}
