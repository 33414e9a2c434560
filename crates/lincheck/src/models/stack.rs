//! The model of a stack.

use std::hash::Hash;

use super::{changed, starts_empty_or_filled};
use crate::monitor::{Log, Order};
use crate::{Call, Model, weight};

/// An unbounded last-in, first-out stack.
///
/// Push each item only once, and [`check`](crate::check) takes near-linear time, with
/// [few exceptions](crate#long-queue-and-stack-histories).
///
/// ```
/// use natpar_lincheck::models::{StackModel, StackOp::*};
/// use natpar_lincheck::{Call, check};
///
/// let model = StackModel::from_iter([1, 2]);
/// assert!(check(&model, &[Call::new(0, 0, 1, Pop(Some(2)))]).is_linearizable());
/// assert!(check(&model, &[Call::new(0, 0, 1, Pop(Some(1)))]).is_violation());
/// ```
#[derive(Clone, Debug)]
pub struct StackModel<T> {
    initial: Vec<T>,
}

starts_empty_or_filled!(StackModel<T>, T);

/// An operation of a [`StackModel`]: the same calls as a queue's, so one test can drive both.
pub use super::QueueOp as StackOp;

impl<T: Clone + Eq + Hash> Model for StackModel<T> {
    type State = Vec<T>;
    type Op = StackOp<T>;

    fn init(&self) -> Self::State {
        self.initial.clone()
    }

    fn step(&self, stack: &Self::State, op: &Self::Op) -> Option<Self::State> {
        match op {
            StackOp::Push(item) => Some(changed(stack, |stack| stack.push(item.clone()))),
            StackOp::Pop(item) if stack.last() != item.as_ref() => None,
            StackOp::Pop(_) | StackOp::Discard => Some(changed(stack, Vec::pop)),
        }
    }

    fn heap_size(&self, stack: &Self::State) -> usize {
        weight::of_slots::<T>(stack.capacity(), stack)
    }

    fn monitor_log(&self, calls: &[Call<Self::Op>]) -> Option<Log> {
        Log::new(Order::Lifo, usize::MAX, &self.initial, calls, StackOp::describe)
    }
}
