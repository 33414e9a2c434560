//! Ready models of the usual concurrent structures.
//!
//! Each operation holds its arguments and then its result, and its `Debug` form reads like the
//! call: `insert(3) -> true`. A pending call has no result, so record it as the variant that has
//! none, or else with the result it would have had if it changed something.

mod bounded_queue;
mod map;
mod ordered;
mod queue;
mod register;
mod set;
mod stack;

use std::hash::{BuildHasher, Hash};

pub use bounded_queue::{BoundedQueueModel, BoundedQueueOp, Refusal};
pub use map::{MapModel, MapOp};
pub use ordered::{OrderedModel, OrderedOp};
pub use queue::{QueueModel, QueueOp};
pub use register::{RegisterModel, RegisterOp};
pub use set::{SetModel, SetOp};
pub use stack::{StackModel, StackOp};

/// The partition of a key. Keys that collide are merely checked together.
fn partition_of(key: &impl Hash) -> Option<u64> {
    Some(foldhash::quality::FixedState::default().hash_one(key))
}

/// A copy of `state` after `change`.
fn changed<S: Clone, R>(state: &S, change: impl FnOnce(&mut S) -> R) -> S {
    let mut next = state.clone();
    change(&mut next);
    next
}

/// Gives a model with an `initial` collection its constructors: empty, or from an iterator.
macro_rules! starts_empty_or_filled {
    ($model:ident<$($param:ident),+>, $item:ty $(, where $key:ident: Ord)?) => {
        impl<$($param),+> $model<$($param),+> {
            /// A model that starts empty. Collect an iterator for one that starts with contents.
            pub fn new() -> Self {
                Self { initial: Default::default() }
            }
        }

        impl<$($param),+> Default for $model<$($param),+> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<$($param),+> FromIterator<$item> for $model<$($param),+> $(where $key: Ord)? {
            fn from_iter<I: IntoIterator<Item = $item>>(items: I) -> Self {
                Self { initial: items.into_iter().collect() }
            }
        }
    };
}
use starts_empty_or_filled;
