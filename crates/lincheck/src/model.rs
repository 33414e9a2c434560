//! The sequential specification that a history is checked against.

use std::hash::Hash;

use crate::monitor::Log;
use crate::{Call, weight};

/// How a structure behaves when one thread uses it alone.
///
/// [`models`](crate::models) has ready ones for the usual collections.
///
/// ```
/// use natpar_lincheck::{Call, Model, check};
///
/// /// Hands out 0, 1, 2 and so on. An operation is the ticket that a call received.
/// struct Tickets;
///
/// impl Model for Tickets {
///     type State = u32;
///     type Op = u32;
///
///     fn init(&self) -> u32 {
///         0
///     }
///
///     fn step(&self, next: &u32, ticket: &u32) -> Option<u32> {
///         (ticket == next).then_some(next + 1)
///     }
/// }
///
/// assert!(check(&Tickets, &[Call::new(0, 0, 5, 1), Call::new(1, 2, 3, 0)]).is_linearizable());
/// assert!(check(&Tickets, &[Call::new(0, 0, 1, 1), Call::new(1, 2, 3, 0)]).is_violation());
/// ```
pub trait Model {
    /// The abstract contents. The more states compare equal, the shorter the search.
    type State: Clone + Eq + Hash;

    /// A call together with its result.
    type Op;

    /// The state before any call.
    fn init(&self) -> Self::State;

    /// The state after `op`, or `None` if `op` cannot give its result in `state`.
    ///
    /// The answer must depend on the arguments alone: the checker tries calls in many orders.
    fn step(&self, state: &Self::State, op: &Self::Op) -> Option<Self::State>;

    /// The independent part of the structure that `op` touches, such as its key or a hash of it.
    ///
    /// Each part is checked alone, starting from [`init`](Self::init), which is far cheaper than
    /// checking them together. Operations with different numbers must not affect each other.
    /// `None`, the default, means that `op` may touch everything; a history with one such
    /// operation is checked as a whole.
    fn partition(&self, op: &Self::Op) -> Option<u64> {
        let _ = op;
        None
    }

    /// The bytes of heap that `state` owns, which count against a [`Budget`](crate::Budget).
    ///
    /// The default is a generous guess from what the state's `Hash` reads, which suits std's
    /// collections of numbers and strings. Give the real figure if `Hash` skips much of the state or
    /// reads a digest, if items are mostly padding or unused variants, or if states share their heap.
    fn heap_size(&self, state: &Self::State) -> usize {
        weight::estimate(state)
    }

    /// `calls` in the form that the monitors read, if this is a ready model that has a monitor.
    #[doc(hidden)]
    fn monitor_log(&self, calls: &[Call<Self::Op>]) -> Option<Log> {
        let _ = calls;
        None
    }
}
