//! The model of a first-in, first-out queue.

use std::{collections::VecDeque, fmt, hash::Hash};

use super::{Refusal, changed, starts_empty_or_filled};
use crate::monitor::{Act, Log, Order};
use crate::{Call, Model, weight};

/// An unbounded first-in, first-out queue.
///
/// Push each item only once, and [`check`](crate::check) takes near-linear time, with
/// [few exceptions](crate#long-queue-and-stack-histories).
///
/// ```
/// use natpar_lincheck::models::{QueueModel, QueueOp::*};
/// use natpar_lincheck::{Call, check};
///
/// let model = QueueModel::from_iter([1, 2]);
/// assert!(check(&model, &[Call::new(0, 0, 1, Pop(Some(1)))]).is_linearizable());
/// assert!(check(&model, &[Call::new(0, 0, 1, Pop(Some(2)))]).is_violation());
/// ```
#[derive(Clone, Debug)]
pub struct QueueModel<T> {
    initial: VecDeque<T>,
}

starts_empty_or_filled!(QueueModel<T>, T);

/// An operation of a [`QueueModel`] or, under the name `StackOp`, of a
/// [`StackModel`](super::StackModel).
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum QueueOp<T> {
    /// The item added.
    Push(T),
    /// The item taken, or `None` if there was none.
    Pop(Option<T>),
    /// A pop whose result is not known.
    Discard,
}

impl<T> QueueOp<T> {
    /// What the call did, and to which item.
    pub(super) fn describe(&self) -> (Act, Option<&T>) {
        match self {
            Self::Push(item) => (Act::Push, Some(item)),
            Self::Pop(Some(item)) => (Act::Pop, Some(item)),
            Self::Pop(None) => (Act::Empty(Refusal::Unspecified), None),
            Self::Discard => (Act::Discard, None),
        }
    }
}

impl<T: Clone + Eq + Hash> Model for QueueModel<T> {
    type State = VecDeque<T>;
    type Op = QueueOp<T>;

    fn init(&self) -> Self::State {
        self.initial.clone()
    }

    fn step(&self, queue: &Self::State, op: &Self::Op) -> Option<Self::State> {
        match op {
            QueueOp::Push(item) => Some(changed(queue, |queue| queue.push_back(item.clone()))),
            QueueOp::Pop(item) if queue.front() != item.as_ref() => None,
            QueueOp::Pop(_) | QueueOp::Discard => Some(changed(queue, VecDeque::pop_front)),
        }
    }

    fn heap_size(&self, queue: &Self::State) -> usize {
        weight::of_slots::<T>(queue.capacity(), queue)
    }

    fn monitor_log(&self, calls: &[Call<Self::Op>]) -> Option<Log> {
        Log::new(Order::Fifo, usize::MAX, &self.initial, calls, QueueOp::describe)
    }
}

impl<T: fmt::Debug> fmt::Debug for QueueOp<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Push(item) => write!(f, "push({item:?})"),
            Self::Pop(item) => write!(f, "pop() -> {item:?}"),
            Self::Discard => f.write_str("pop() -> ?"),
        }
    }
}
