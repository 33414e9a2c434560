//! `PartialEq` and `Eq`, which cannot deadlock even if a walk of the collection holds a lock.
//!
//! Two collections of one length are equal if either contains the other, so a comparison may choose
//! which one to *walk* and which to *probe*. It probes under the locks of the walk. No fixed choice
//! is safe, because the user's closures may nest the two collections in the opposite order.
//!
//! So a probe waits only for a limited time. When that runs out, the comparison releases its locks,
//! swaps the roles and starts again. The limit doubles each time, so writers that merely hold a
//! lock for long cannot starve it.

use std::time::Duration;
use std::{mem, ptr};

/// How long a probe waits for one lock in the first attempt. It is also how long a thread that
/// nests the collections in the other order is held up.
const FIRST_TIMEOUT: Duration = Duration::from_millis(1);

/// Compares two distinct collections by `is_subset(walked, probed, timeout)`, which returns `None`
/// if a probe timed out.
pub fn same_contents<C>(
    a: &C,
    b: &C,
    is_subset: impl Fn(&C, &C, Duration) -> Option<bool>,
) -> bool {
    // Starting at the lower address keeps `a == b` and `b == a` from making each other time out.
    let (mut walked, mut probed) =
        if ptr::from_ref(a) < ptr::from_ref(b) { (a, b) } else { (b, a) };
    let mut timeout = FIRST_TIMEOUT;
    loop {
        if let Some(equal) = is_subset(walked, probed, timeout) {
            return equal;
        }
        mem::swap(&mut walked, &mut probed);
        timeout = timeout.saturating_mul(2);
    }
}

#[doc(hidden)]
#[macro_export]
macro_rules! __compare {
    // A walk that holds no lock lets its probes wait as long as they need.
    (Eq { map $($rest:tt)* } $holds:expr) => {
        $crate::__compare!(EqLocking { map $($rest)* } |map, key, value, _timeout| {
            let holds: fn(&Self, &K, &V) -> bool = $holds;
            Some(holds(map, key, value))
        });
    };
    (Eq $type:tt) => {
        $crate::__compare!(EqLocking $type |set, item, _timeout| Some(Self::contains(set, item)));
    };
    (EqLocking $type:tt) => {
        $crate::__compare!(EqLocking $type Self::contains_within);
    };

    (EqLocking { map [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty } $holds:expr) => {
        impl<$($p,)* $($s)?> ::std::cmp::PartialEq for $ty where V: PartialEq, $($bound)* {
            /// Compares the entries. The answer is exact only while nobody writes to either map.
            fn eq(&self, other: &Self) -> bool {
                if ::std::ptr::eq(self, other) {
                    // As in std, a map that holds a NaN differs from itself.
                    let mut equal = true;
                    Self::for_each(self, |_, value| equal = equal && V::eq(value, value));
                    return equal;
                }
                let holds: fn(&Self, &K, &V, ::std::time::Duration) -> Option<bool> = $holds;
                $crate::internal::conventions::same_contents(self, other, |walked, probed, timeout| {
                    let mut equal = Some(Self::len(walked) == Self::len(probed));
                    if equal == Some(true) {
                        Self::for_each(walked, |key, value| {
                            if equal == Some(true) {
                                equal = holds(probed, key, value, timeout);
                            }
                        });
                    }
                    equal
                })
            }
        }

        impl<$($p,)* $($s)?> ::std::cmp::Eq for $ty where V: Eq, $($bound)* {}
    };
    (
        EqLocking { $kind:ident [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty }
        $holds:expr
    ) => {
        impl<$($p,)* $($s)?> ::std::cmp::PartialEq for $ty where $($bound)* {
            /// Compares the items. The answer is exact only while nobody writes to either set.
            fn eq(&self, other: &Self) -> bool {
                if ::std::ptr::eq(self, other) {
                    return true;
                }
                let holds: fn(&Self, &T, ::std::time::Duration) -> Option<bool> = $holds;
                $crate::internal::conventions::same_contents(self, other, |walked, probed, timeout| {
                    let mut equal = Some(Self::len(walked) == Self::len(probed));
                    if equal == Some(true) {
                        Self::for_each(walked, |item| {
                            if equal == Some(true) {
                                equal = holds(probed, item, timeout);
                            }
                        });
                    }
                    equal
                })
            }
        }

        impl<$($p,)* $($s)?> ::std::cmp::Eq for $ty where $($bound)* {}
    };
}
pub use __compare as Eq;
pub use __compare as EqLocking;
