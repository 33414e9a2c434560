//! std's atomics, reporting each step to the thread's hook before they take it.

#![allow(missing_docs, reason = "each item is documented on its twin in std")]

use std::fmt;
use std::sync::atomic::{self, Ordering};

use crate::internal::hooks::{StepKind, step};

pub fn fence(order: Ordering) {
    step(StepKind::Fence, std::ptr::null::<()>());
    atomic::fence(order);
}

macro_rules! atomic {
    ($name:ident $(<$param:ident>)?, $value:ty, [$($modify:ident)*]) => {
        #[repr(transparent)]
        pub struct $name $(<$param>)? (atomic::$name $(<$param>)?);

        impl $(<$param>)? Default for $name $(<$param>)? {
            fn default() -> Self {
                Self(Default::default())
            }
        }

        impl $(<$param>)? fmt::Debug for $name $(<$param>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }

        impl $(<$param>)? $name $(<$param>)? {
            pub const fn new(value: $value) -> Self {
                Self(atomic::$name::new(value))
            }

            pub fn into_inner(self) -> $value {
                self.0.into_inner()
            }

            pub fn load(&self, order: Ordering) -> $value {
                step(StepKind::Load, self);
                self.0.load(order)
            }

            pub fn store(&self, value: $value, order: Ordering) {
                step(StepKind::Store, self);
                self.0.store(value, order);
            }

            pub fn compare_exchange(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                step(StepKind::Rmw, self);
                self.0.compare_exchange(current, new, success, failure)
            }

            /// Never fails spuriously, so that a seed replays the same steps.
            pub fn compare_exchange_weak(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                self.compare_exchange(current, new, success, failure)
            }

            $(pub fn $modify(&self, value: $value, order: Ordering) -> $value {
                step(StepKind::Rmw, self);
                self.0.$modify(value, order)
            })*
        }
    };
    ($($name:ident: $value:ty),+) => {
        $(atomic!($name, $value, [swap fetch_add fetch_sub fetch_and fetch_or fetch_xor fetch_max fetch_min]);)+
    };
}

atomic!(AtomicBool, bool, [swap fetch_and fetch_or fetch_xor]);
atomic!(AtomicPtr<T>, *mut T, [swap]);
atomic!(AtomicU8: u8, AtomicU32: u32, AtomicU64: u64, AtomicUsize: usize, AtomicIsize: isize);
