//! The model of a sorted map.

use std::collections::BTreeMap;
use std::ops::Bound::{self, Unbounded};
use std::{fmt, hash::Hash};

use super::{MapModel, MapOp, changed, starts_empty_or_filled};
use crate::Model;

/// A sorted map, or with `()` for values a sorted set or a priority queue.
///
/// A history is checked one key at a time if it has only [`Key`](OrderedOp::Key) operations, and
/// otherwise as a whole.
///
/// ```
/// use natpar_lincheck::models::{MapOp::Put, OrderedModel, OrderedOp::*};
/// use natpar_lincheck::{Call, check};
///
/// // The pop passes over 3, which is right only if it may have come before the insert.
/// let model = OrderedModel::from_iter([(5, 'b')]);
/// let insert = Call::new(0, 0, 2, Key(Put(3, 'a')));
/// let pop_from = |start| Call::new(1, start, 9, PopFirst(Some((5, 'b'))));
/// assert!(check(&model, &[insert, pop_from(1)]).is_linearizable());
/// assert!(check(&model, &[insert, pop_from(3)]).is_violation());
/// ```
#[derive(Clone, Debug)]
pub struct OrderedModel<K, V> {
    initial: BTreeMap<K, V>,
}

starts_empty_or_filled!(OrderedModel<K, V>, (K, V), where K: Ord);

/// An operation of an [`OrderedModel`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OrderedOp<K, V> {
    /// An operation on one key, as in any map.
    Key(MapOp<K, V>),
    /// A lower bound, and the first entry within it. With no bound, the first of all.
    LowerBound(Bound<K>, Option<(K, V)>),
    /// An upper bound, and the last entry within it. With no bound, the last of all.
    UpperBound(Bound<K>, Option<(K, V)>),
    /// The first entry, which was removed.
    PopFirst(Option<(K, V)>),
    /// The last entry, which was removed.
    PopLast(Option<(K, V)>),
    /// Removes every entry in one step.
    Clear,
}

impl<K: Clone + Ord + Hash, V: Clone + Eq + Hash> Model for OrderedModel<K, V> {
    type State = BTreeMap<K, V>;
    type Op = OrderedOp<K, V>;

    fn init(&self) -> Self::State {
        self.initial.clone()
    }

    fn step(&self, map: &Self::State, op: &Self::Op) -> Option<Self::State> {
        let (due, seen) = match op {
            OrderedOp::Key(op) => return MapModel::new().step(map, op),
            OrderedOp::Clear => return Some(BTreeMap::new()),
            OrderedOp::LowerBound(bound, seen) => {
                (map.range((bound.as_ref(), Unbounded)).next(), seen)
            }
            OrderedOp::UpperBound(bound, seen) => {
                (map.range((Unbounded, bound.as_ref())).next_back(), seen)
            }
            OrderedOp::PopFirst(seen) => (map.first_key_value(), seen),
            OrderedOp::PopLast(seen) => (map.last_key_value(), seen),
        };
        (due == seen.as_ref().map(|(key, value)| (key, value))).then(|| match op {
            OrderedOp::PopFirst(Some((key, _))) | OrderedOp::PopLast(Some((key, _))) => {
                changed(map, |map| map.remove(key))
            }
            _ => map.clone(),
        })
    }

    fn partition(&self, op: &Self::Op) -> Option<u64> {
        match op {
            OrderedOp::Key(op) => MapModel::new().partition(op),
            _ => None,
        }
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for OrderedOp<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Key(op) => op.fmt(f),
            Self::LowerBound(Unbounded, seen) => write!(f, "first() -> {seen:?}"),
            Self::UpperBound(Unbounded, seen) => write!(f, "last() -> {seen:?}"),
            Self::LowerBound(bound, seen) => write!(f, "lower_bound({bound:?}) -> {seen:?}"),
            Self::UpperBound(bound, seen) => write!(f, "upper_bound({bound:?}) -> {seen:?}"),
            Self::PopFirst(seen) => write!(f, "pop_first() -> {seen:?}"),
            Self::PopLast(seen) => write!(f, "pop_last() -> {seen:?}"),
            Self::Clear => write!(f, "clear()"),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Bound::{Excluded, Included, Unbounded};

    use super::OrderedOp::{Clear, Key, LowerBound, PopFirst, PopLast, UpperBound};
    use super::{MapOp, Model, OrderedModel};

    /// A call, given its answer.
    type Answered = fn(Option<(i32, char)>) -> super::OrderedOp<i32, char>;

    #[test]
    fn each_call_has_one_right_answer() {
        let model = OrderedModel::from_iter([(1, 'a'), (3, 'b'), (5, 'c')]);
        let answers = [None, Some((1, 'a')), Some((3, 'b')), Some((5, 'c')), Some((3, 'z'))];
        let calls: [(Answered, usize, &[i32]); 7] = [
            (|seen| LowerBound(Included(3), seen), 2, &[1, 3, 5]),
            (|seen| LowerBound(Excluded(5), seen), 0, &[1, 3, 5]),
            (|seen| UpperBound(Excluded(3), seen), 1, &[1, 3, 5]),
            (|seen| UpperBound(Unbounded, seen), 3, &[1, 3, 5]),
            (PopFirst, 1, &[3, 5]),
            (PopLast, 3, &[1, 3]),
            (|seen| Key(MapOp::Remove(seen.map_or(1, |_| 3), seen.map(|it| it.1))), 2, &[1, 5]),
        ];
        for (call, right, left) in calls {
            for (index, &answer) in answers.iter().enumerate() {
                let keys = model.step(&model.init(), &call(answer)).map(|map| map.into_keys());
                assert_eq!(keys.map(Vec::from_iter).as_deref(), (index == right).then_some(left));
            }
        }
        assert!(model.step(&model.init(), &Clear).unwrap().is_empty());
    }
}
