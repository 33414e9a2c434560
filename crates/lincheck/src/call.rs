//! The entries of a history, and what makes a history malformed.

use std::{error::Error, fmt};

/// One call in a history: who made it, when, and with what result.
///
/// Times come from any one clock; only their order matters. A history is a slice of calls in any
/// order.
///
/// ```
/// use natpar_lincheck::{Call, models::RegisterOp};
///
/// assert_eq!(Call::new(0, 10, 25, RegisterOp::Read(7)).end, Some(25));
/// assert_eq!(Call::pending(1, 12, RegisterOp::Write(7)).end, None);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Call<Op> {
    /// The thread or client that made the call.
    pub thread: usize,
    /// When the call began.
    pub start: u64,
    /// When it returned, or `None` if it never did.
    pub end: Option<u64>,
    /// The operation and its result.
    pub op: Op,
}

impl<Op> Call<Op> {
    /// A call that ran over the closed interval from `start` to `end`.
    ///
    /// Two calls that share an instant overlap, so either may take effect first.
    pub const fn new(thread: usize, start: u64, end: u64, op: Op) -> Self {
        Self { thread, start, end: Some(end), op }
    }

    /// A call that never returned: it takes effect at some time from `start` on, or not at all.
    pub const fn pending(thread: usize, start: u64, op: Op) -> Self {
        Self { thread, start, end: None, op }
    }
}

/// Why a history cannot be checked. Calls are named by their index in the history.
///
/// ```
/// use natpar_lincheck::models::{RegisterModel, RegisterOp};
/// use natpar_lincheck::{Call, Verdict, check};
///
/// let verdict = check(&RegisterModel::new(0), &[Call::new(0, 9, 4, RegisterOp::Read(0))]);
/// let Verdict::Malformed(error) = verdict else { panic!("{verdict}") };
/// assert_eq!(error.to_string(), "call 0 ends at 4, before its start at 9");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HistoryError {
    /// A call returned before it began.
    EndBeforeStart {
        /// The call.
        call: usize,
        /// Its start.
        start: u64,
        /// Its end.
        end: u64,
    },
    /// A thread began a call in the middle of another, so it has no program order. Only the
    /// sequential-consistency check needs one.
    ThreadOverlap {
        /// The call that was still running.
        first: usize,
        /// The call that began meanwhile.
        second: usize,
    },
}

impl fmt::Display for HistoryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::EndBeforeStart { call, start, end } => {
                write!(f, "call {call} ends at {end}, before its start at {start}")
            }
            Self::ThreadOverlap { first, second } => {
                write!(f, "call {second} starts while call {first} of the same thread is running")
            }
        }
    }
}

impl Error for HistoryError {}

/// Finds the first call that ends before it starts.
pub(crate) fn validate<Op>(calls: &[Call<Op>]) -> Result<(), HistoryError> {
    calls.iter().enumerate().try_for_each(|(call, &Call { start, end, .. })| match end {
        Some(end) if end < start => Err(HistoryError::EndBeforeStart { call, start, end }),
        _ => Ok(()),
    })
}

/// The starts and returns of calls with these times, in order, as `(time, is_return, call)`.
///
/// At one instant starts come before returns, which makes the intervals closed.
pub(crate) fn events(calls: impl Iterator<Item = (u64, Option<u64>)>) -> Vec<(u64, bool, usize)> {
    let mut events = Vec::with_capacity(2 * calls.size_hint().0);
    for (call, (start, end)) in calls.enumerate() {
        events.push((start, false, call));
        events.extend(end.map(|end| (end, true, call)));
    }
    events.sort_unstable();
    events
}
