//! The sequential specification that a history is checked against.

use std::hash::Hash;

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
}
