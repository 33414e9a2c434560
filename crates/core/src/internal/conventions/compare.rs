//! `PartialEq` and `Eq`, safe for collections whose walk holds a lock.
//!
//! Two collections of one length are equal if either contains the other, so a comparison may choose
//! which one to walk and which to probe. It always walks the one at the lower address. Locks are
//! then taken in address order, and racing comparisons cannot wait for each other in a cycle.

use std::cmp::Ordering;
use std::ptr;

/// Returns the collection to walk and the one to probe, or `None` if they are the same one.
pub fn in_lock_order<'a, C>(a: &'a C, b: &'a C) -> Option<(&'a C, &'a C)> {
    match ptr::from_ref(a).cmp(&ptr::from_ref(b)) {
        Ordering::Less => Some((a, b)),
        Ordering::Equal => None,
        Ordering::Greater => Some((b, a)),
    }
}

#[doc(hidden)]
#[macro_export]
macro_rules! __compare {
    (Eq { map [$($p:ident)*] [S] $ty:ty [$($bound:tt)*] $item:ty } $holds:expr) => {
        impl<$($p,)* S> ::std::cmp::PartialEq for $ty where V: PartialEq, $($bound)* {
            /// Compares the entries. The answer is exact only while nobody writes to either map.
            fn eq(&self, other: &Self) -> bool {
                let holds: fn(&Self, &K, &V) -> bool = $holds;
                let mut equal = true;
                match $crate::internal::conventions::in_lock_order(self, other) {
                    // As in std, a map that holds a NaN differs from itself.
                    None => Self::for_each(self, |_, value| equal = equal && V::eq(value, value)),
                    Some((a, b)) if a.len() != b.len() => return false,
                    Some((walked, probed)) => Self::for_each(walked, |key, value| {
                        equal = equal && holds(probed, key, value);
                    }),
                }
                equal
            }
        }

        impl<$($p,)* S> ::std::cmp::Eq for $ty where V: Eq, $($bound)* {}
    };
    (Eq { $kind:ident [$($p:ident)*] [$($s:ident)?] $ty:ty [$($bound:tt)*] $item:ty }) => {
        impl<$($p,)* $($s)?> ::std::cmp::PartialEq for $ty where $($bound)* {
            /// Compares the items. The answer is exact only while nobody writes to either set.
            fn eq(&self, other: &Self) -> bool {
                let order = $crate::internal::conventions::in_lock_order(self, other);
                let Some((walked, probed)) = order else { return true };
                let mut equal = Self::len(walked) == Self::len(probed);
                if equal {
                    Self::for_each(walked, |item| equal = equal && Self::contains(probed, item));
                }
                equal
            }
        }

        impl<$($p,)* $($s)?> ::std::cmp::Eq for $ty where $($bound)* {}
    };
}
pub use __compare as Eq;
