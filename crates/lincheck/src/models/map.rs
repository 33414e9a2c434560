//! The model of a map.

use std::{collections::BTreeMap, fmt, hash::Hash};

use super::{changed, partition_of, starts_empty_or_filled};
use crate::{Model, weight};

/// A map, checked one key at a time.
///
/// ```
/// use natpar_lincheck::models::{MapModel, MapOp::*};
/// use natpar_lincheck::{Call, check};
///
/// // Two increments that both saw 1: an update was lost.
/// let calls = [
///     Call::new(0, 0, 3, Update("hits", Some(1), Some(2))),
///     Call::new(1, 1, 2, Update("hits", Some(1), Some(2))),
/// ];
/// assert!(check(&MapModel::from_iter([("hits", 1)]), &calls).is_violation());
/// ```
#[derive(Clone, Debug)]
pub struct MapModel<K, V> {
    initial: BTreeMap<K, V>,
}

starts_empty_or_filled!(MapModel<K, V>, (K, V), where K: Ord);

/// An operation of a [`MapModel`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MapOp<K, V> {
    /// The key, and the value found.
    Get(K, Option<V>),
    /// The key, and whether it was found.
    ContainsKey(K, bool),
    /// The key, the new value, and the value replaced.
    Insert(K, V, Option<V>),
    /// The key, the value, and whether it was stored, which it is only if the key was absent.
    TryInsert(K, V, bool),
    /// The key, and the value removed.
    Remove(K, Option<V>),
    /// Any atomic read-modify-write: the key, the value it saw, and the value it left.
    ///
    /// `None` stands for absence, so this covers upserts, conditional removals and get-or-insert.
    Update(K, Option<V>, Option<V>),
    /// An insert whose result is not known: the key and the new value.
    Put(K, V),
    /// A removal whose result is not known.
    Delete(K),
}

impl<K, V> MapOp<K, V> {
    fn key(&self) -> &K {
        match self {
            Self::Get(key, _)
            | Self::ContainsKey(key, _)
            | Self::Insert(key, ..)
            | Self::TryInsert(key, ..)
            | Self::Remove(key, _)
            | Self::Update(key, ..)
            | Self::Put(key, _)
            | Self::Delete(key) => key,
        }
    }
}

impl<K: Clone + Ord + Hash, V: Clone + Eq + Hash> Model for MapModel<K, V> {
    type State = BTreeMap<K, V>;
    type Op = MapOp<K, V>;

    fn init(&self) -> Self::State {
        self.initial.clone()
    }

    fn step(&self, map: &Self::State, op: &Self::Op) -> Option<Self::State> {
        let before = map.get(op.key());
        let (possible, after) = match op {
            MapOp::Get(_, seen) => (before == seen.as_ref(), before),
            MapOp::ContainsKey(_, found) => (before.is_some() == *found, before),
            MapOp::Insert(_, new, old) => (before == old.as_ref(), Some(new)),
            MapOp::TryInsert(_, new, stored) => (before.is_none() == *stored, before.or(Some(new))),
            MapOp::Remove(_, old) => (before == old.as_ref(), None),
            MapOp::Update(_, old, new) => (before == old.as_ref(), new.as_ref()),
            MapOp::Put(_, new) => (true, Some(new)),
            MapOp::Delete(_) => (true, None),
        };
        possible.then(|| match after {
            Some(value) => changed(map, |map| map.insert(op.key().clone(), value.clone())),
            None => changed(map, |map| map.remove(op.key())),
        })
    }

    fn partition(&self, op: &Self::Op) -> Option<u64> {
        partition_of(op.key())
    }

    fn heap_size(&self, map: &Self::State) -> usize {
        weight::of_tree::<(K, V)>(map.len(), map)
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for MapOp<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Get(key, seen) => write!(f, "get({key:?}) -> {seen:?}"),
            Self::ContainsKey(key, found) => write!(f, "contains_key({key:?}) -> {found}"),
            Self::Insert(key, new, old) => write!(f, "insert({key:?}, {new:?}) -> {old:?}"),
            Self::TryInsert(key, new, done) => write!(f, "try_insert({key:?}, {new:?}) -> {done}"),
            Self::Remove(key, old) => write!(f, "remove({key:?}) -> {old:?}"),
            Self::Update(key, old, new) => write!(f, "update({key:?}, {old:?} => {new:?})"),
            Self::Put(key, new) => write!(f, "put({key:?}, {new:?})"),
            Self::Delete(key) => write!(f, "delete({key:?})"),
        }
    }
}
