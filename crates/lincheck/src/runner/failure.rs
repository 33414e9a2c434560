//! The report of a scenario that did not pass.

use std::{error::Error, fmt};

use crate::{Call, Counterexample, Exhausted, Timeline};

/// A scenario that did not pass.
///
/// `Display` and `Debug` both draw its [`timeline`](Self::timeline), so `unwrap` gives a full report.
#[derive(Clone)]
#[non_exhaustive]
pub struct Failure<Op> {
    /// The scenario's seed, for [`Runner::replay`](crate::Runner::replay).
    pub seed: u64,
    /// Every call that returned.
    pub history: Vec<Call<Op>>,
    /// What went wrong.
    pub cause: Cause<Op>,
}

/// What went wrong in a [`Failure`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Cause<Op> {
    /// The history is not linearizable.
    Violation(Counterexample<Op>),
    /// The check ran out of budget, which is not a pass. Fewer threads or calls will help.
    Unknown(Exhausted),
    /// A call, or a thread's set-up, panicked with this message.
    Panic(String),
}

impl<Op: fmt::Debug> Failure<Op> {
    /// A picture of the failure, captioned with its cause and the seed to rerun.
    pub fn timeline(&self) -> Timeline {
        let whole = |cause: String| Timeline::new(&self.history).caption(cause);
        let timeline = match &self.cause {
            Cause::Violation(counterexample) => counterexample.timeline(),
            Cause::Unknown(exhausted) => whole(format!("Undecided: {exhausted}.")),
            Cause::Panic(message) => whole(format!("A call panicked: {message}")),
        };
        timeline.caption(format!("Rerun the scenario with `.replay({:#x})`.", self.seed))
    }

    /// The [`timeline`](Self::timeline) as an SVG document.
    pub fn to_svg(&self) -> String {
        self.timeline().to_svg()
    }
}

impl<Op: fmt::Debug> fmt::Display for Failure<Op> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.timeline())
    }
}

impl<Op: fmt::Debug> fmt::Debug for Failure<Op> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl<Op: fmt::Debug> Error for Failure<Op> {}
