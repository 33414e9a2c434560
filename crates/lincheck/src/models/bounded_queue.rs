//! The model of a bounded queue that can be closed.

use std::{collections::VecDeque, fmt, hash::Hash, marker::PhantomData};

use super::changed;
use crate::monitor::{Act, Log, Order};
use crate::{Call, Model, weight};

/// A first-in, first-out queue with a capacity, which can be closed.
///
/// Once closed it takes no more items, and still gives out those it holds. A call that waits is
/// recorded like one that does not: it just never reports [`Refusal::WouldBlock`].
///
/// If no item is accepted twice, [`check`](crate::check) takes near-linear time, except for some
/// histories in which the queue fills up.
///
/// ```
/// use natpar_lincheck::models::{BoundedQueueModel, BoundedQueueOp::*, Refusal};
/// use natpar_lincheck::{Call, check};
///
/// let calls = [
///     Call::new(0, 0, 1, Push('a', Ok(()))),
///     Call::new(0, 2, 3, Push('b', Err(Refusal::WouldBlock))),
/// ];
/// assert!(check(&BoundedQueueModel::new(1), &calls).is_linearizable());
/// assert!(check(&BoundedQueueModel::new(2), &calls).is_violation());
/// ```
#[derive(Clone, Debug)]
pub struct BoundedQueueModel<T> {
    capacity: usize,
    items: PhantomData<fn(T)>,
}

impl<T> BoundedQueueModel<T> {
    /// A model that starts empty and open, and holds at most `capacity` items.
    pub const fn new(capacity: usize) -> Self {
        Self { capacity, items: PhantomData }
    }
}

/// An operation of a [`BoundedQueueModel`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BoundedQueueOp<T> {
    /// The item, and whether it was accepted.
    Push(T, Result<(), Refusal>),
    /// The item taken, or why there was none.
    Pop(Result<T, Refusal>),
    /// A pop whose result is not known.
    Discard,
    /// Closes the queue. Holds whether this call was the one that closed it, if that is known.
    Close(Option<bool>),
    /// Whether the queue was closed.
    IsClosed(bool),
}

impl<T> BoundedQueueOp<T> {
    /// What the call did, and which item it moved.
    fn describe(&self) -> (Act, Option<&T>) {
        match self {
            Self::Push(item, Ok(())) => (Act::Push, Some(item)),
            Self::Push(_, Err(why)) => (Act::Refused(*why), None),
            Self::Pop(Ok(item)) => (Act::Pop, Some(item)),
            Self::Pop(Err(why)) => (Act::Empty(*why), None),
            Self::Discard => (Act::Discard, None),
            Self::Close(first) => (Act::Close(*first), None),
            Self::IsClosed(seen) => (Act::IsClosed(*seen), None),
        }
    }
}

/// Why a [`BoundedQueueOp`] moved no item.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Refusal {
    /// The queue was open, and full for a push or empty for a pop.
    WouldBlock,
    /// The queue was closed and, for a pop, empty.
    Closed,
    /// One or the other: the call does not say which.
    Unspecified,
}

impl Refusal {
    fn agrees_with(self, closed: bool) -> bool {
        match self {
            Self::WouldBlock => !closed,
            Self::Closed => closed,
            Self::Unspecified => true,
        }
    }
}

impl<T: Clone + Eq + Hash> Model for BoundedQueueModel<T> {
    /// The items, and whether the queue is closed.
    type State = (VecDeque<T>, bool);
    type Op = BoundedQueueOp<T>;

    fn init(&self) -> Self::State {
        (VecDeque::new(), false)
    }

    fn step(&self, state: &Self::State, op: &Self::Op) -> Option<Self::State> {
        use BoundedQueueOp::{Close, Discard, IsClosed, Pop, Push};

        let (ref items, closed) = *state;
        let accepts = !closed && items.len() < self.capacity;
        let unchanged_if = |possible: bool| possible.then(|| state.clone());
        match op {
            Push(item, Ok(())) => {
                accepts.then(|| (changed(items, |items| items.push_back(item.clone())), closed))
            }
            Push(_, Err(why)) => unchanged_if(!accepts && why.agrees_with(closed)),
            Pop(Ok(item)) if items.front() != Some(item) => None,
            Pop(Ok(_)) | Discard => Some((changed(items, VecDeque::pop_front), closed)),
            Pop(Err(why)) => unchanged_if(items.is_empty() && why.agrees_with(closed)),
            Close(first) => {
                first.is_none_or(|first| first != closed).then(|| (items.clone(), true))
            }
            IsClosed(seen) => unchanged_if(*seen == closed),
        }
    }

    fn heap_size(&self, (items, _): &Self::State) -> usize {
        weight::of_slots::<T>(items.capacity(), items)
    }

    fn monitor_log(&self, calls: &[Call<Self::Op>]) -> Option<Log> {
        Log::new(Order::Fifo, self.capacity, [], calls, BoundedQueueOp::describe)
    }
}

impl<T: fmt::Debug> fmt::Debug for BoundedQueueOp<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Push(item, result) => write!(f, "push({item:?}) -> {result:?}"),
            Self::Pop(result) => write!(f, "pop() -> {result:?}"),
            Self::Discard => f.write_str("pop() -> ?"),
            Self::Close(Some(first)) => write!(f, "close() -> {first}"),
            Self::Close(None) => f.write_str("close()"),
            Self::IsClosed(seen) => write!(f, "is_closed() -> {seen}"),
        }
    }
}
