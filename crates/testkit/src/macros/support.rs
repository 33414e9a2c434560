//! What the expansion of `suite!` has in scope.

pub use std::num::NonZeroU8;

pub use natpar_core::{Pool as AnyPool, TryReserveError};
use serde::Deserialize;
use serde::de::value::{Error, MapDeserializer, SeqDeserializer};

use crate::trap::{self, UserCall};
pub use crate::{Aligned, Answer, Build, Claim, Datum, Entry, Hashing, Item, Kind, Object, Op};
pub use crate::{Pool, Setup, Subject, Table, Wide, Word};

/// Runs the body of a closure that a collection was given.
pub fn in_closure<R>(body: impl FnOnce() -> R) -> R {
    trap::note(UserCall::Closure);
    body()
}

/// The value after `old`, as a closure computes it.
pub fn successor<V: Datum>(old: Answer) -> V {
    in_closure(|| V::new(old.unwrap_or(0).wrapping_add(1)))
}

/// Gives a scheduler the chance to run another thread in the middle of a critical section.
pub fn allow_preemption() {
    #[cfg(natpar_hooks)]
    {
        use natpar_primitives::internal::hooks::{StepKind, step};
        step(StepKind::Load, std::ptr::null::<()>());
    }
}

/// Deserializes a set from the keys of `entries`.
pub fn load_set<C: Deserialize<'static>>(entries: &mut dyn Iterator<Item = Entry>) -> Option<C> {
    C::deserialize(SeqDeserializer::<_, Error>::new(entries.map(|(key, _)| key))).ok()
}

/// Deserializes a map from `entries`.
pub fn load_map<C: Deserialize<'static>>(entries: &mut dyn Iterator<Item = Entry>) -> Option<C> {
    C::deserialize(MapDeserializer::<_, Error>::new(entries)).ok()
}
