//! Limits on a check. Deciding linearizability is NP-complete, so some histories exceed any limit.

use std::fmt;
use std::time::{Duration, Instant};

/// The time and memory that one check may use: by default, two minutes and 2 GiB.
///
/// A check that runs out answers [`Verdict::Unknown`](crate::Verdict::Unknown), never a pass.
/// The limits are looked at every few thousand steps, so a check can overshoot them, and a short one
/// finishes whatever they are.
///
/// ```
/// use natpar_lincheck::models::{QueueModel, QueueOp};
/// use natpar_lincheck::{Budget, Call, Exhausted, Verdict, check_within};
///
/// // Twenty overlapping pushes have too many orders to rule out in a megabyte.
/// let mut calls: Vec<_> = (0..20).map(|n| Call::new(n, 0, 1, QueueOp::Push(n))).collect();
/// calls.push(Call::new(0, 2, 3, QueueOp::Pop(None)));
/// let verdict = check_within(&QueueModel::new(), &calls, Budget::new().memory(1 << 20));
/// assert_eq!(verdict, Verdict::Unknown(Exhausted::Memory));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Budget {
    time: Duration,
    memory: usize,
}

impl Budget {
    /// The default budget.
    pub const fn new() -> Self {
        Self { time: Duration::from_secs(120), memory: 2 << 30 }
    }

    /// Sets the wall-clock limit. `Duration::MAX` lifts it.
    pub const fn time(self, time: Duration) -> Self {
        Self { time, ..self }
    }

    /// Sets the limit, in bytes, on what the search remembers.
    ///
    /// The count is an estimate: a state's heap size is taken from the bytes that its `Hash` reads.
    pub const fn memory(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }

    /// Starts the clock.
    pub(crate) fn start(self) -> Meter {
        Meter { budget: self, started: Instant::now() }
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self::new()
    }
}

/// The part of a [`Budget`] that ran out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exhausted {
    /// The time limit.
    Time,
    /// The memory limit.
    Memory,
}

impl fmt::Display for Exhausted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Time => "the time budget ran out",
            Self::Memory => "the memory budget ran out",
        })
    }
}

/// A budget that is being spent.
pub(crate) struct Meter {
    budget: Budget,
    started: Instant,
}

impl Meter {
    /// Whether a search that holds `bytes` may go on.
    pub(crate) fn allows(&self, bytes: usize) -> Result<(), Exhausted> {
        if self.started.elapsed() >= self.budget.time {
            Err(Exhausted::Time)
        } else if bytes > self.budget.memory {
            Err(Exhausted::Memory)
        } else {
            Ok(())
        }
    }
}
