//! The model of a set.

use std::{collections::BTreeSet, fmt, hash::Hash};

use super::{changed, partition_of, starts_empty_or_filled};
use crate::{Model, weight};

/// A set, checked one item at a time.
///
/// ```
/// use natpar_lincheck::models::{SetModel, SetOp::*};
/// use natpar_lincheck::{Call, check};
///
/// let both_win = [Call::new(0, 0, 3, Insert(7, true)), Call::new(1, 1, 2, Insert(7, true))];
/// assert!(check(&SetModel::new(), &both_win).is_violation());
/// ```
#[derive(Clone, Debug)]
pub struct SetModel<T> {
    initial: BTreeSet<T>,
}

starts_empty_or_filled!(SetModel<T>, T, where T: Ord);

/// An operation of a [`SetModel`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SetOp<T> {
    /// The item, and whether it was added.
    Insert(T, bool),
    /// The item, and whether it was removed.
    Remove(T, bool),
    /// The item, and whether it was found.
    Contains(T, bool),
}

impl<T: Clone + Ord + Hash> Model for SetModel<T> {
    type State = BTreeSet<T>;
    type Op = SetOp<T>;

    fn init(&self) -> Self::State {
        self.initial.clone()
    }

    fn step(&self, set: &Self::State, op: &Self::Op) -> Option<Self::State> {
        match op {
            SetOp::Insert(item, added) => {
                (set.contains(item) != *added).then(|| changed(set, |set| set.insert(item.clone())))
            }
            SetOp::Remove(item, removed) => {
                (set.contains(item) == *removed).then(|| changed(set, |set| set.remove(item)))
            }
            SetOp::Contains(item, found) => (set.contains(item) == *found).then(|| set.clone()),
        }
    }

    fn partition(&self, op: &Self::Op) -> Option<u64> {
        let (SetOp::Insert(item, _) | SetOp::Remove(item, _) | SetOp::Contains(item, _)) = op;
        partition_of(item)
    }

    fn heap_size(&self, set: &Self::State) -> usize {
        weight::of_tree::<T>(set.len(), set)
    }
}

impl<T: fmt::Debug> fmt::Debug for SetOp<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Insert(item, added) => write!(f, "insert({item:?}) -> {added}"),
            Self::Remove(item, removed) => write!(f, "remove({item:?}) -> {removed}"),
            Self::Contains(item, found) => write!(f, "contains({item:?}) -> {found}"),
        }
    }
}
