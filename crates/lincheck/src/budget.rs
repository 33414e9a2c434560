//! Limits on a check. Deciding linearizability is NP-complete, so some histories exceed any limit.

use std::fmt;
use std::time::{Duration, Instant};

/// What a search may take before its first look at even the smallest budget.
const LEAST_ROOM: usize = 64 << 10;

/// The time and memory that one check may use: by default, two minutes and 2 GiB.
///
/// A check that runs out answers [`Verdict::Unknown`](crate::Verdict::Unknown), never a pass.
/// The limits are on the search, and are looked at now and then. A short search finishes whatever
/// they are, and so does a queue or stack history that needs none.
///
/// ```
/// use natpar_lincheck::models::{QueueModel, QueueOp};
/// use natpar_lincheck::{Budget, Call, Exhausted, Verdict, check_within};
///
/// // Overlapping pushes with repeated items have too many orders to rule out in a megabyte.
/// let mut calls: Vec<_> = (0..20).map(|n| Call::new(n, 0, 1, QueueOp::Push(n / 2))).collect();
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
    /// The search stays within half again of it, as long as a few states fit and
    /// [`Model::heap_size`](crate::Model::heap_size) does not understate them. An index of the
    /// history, of about 200 bytes a call, comes on top.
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
    /// How much searches that hold `bytes` may grow before the next look at the budget.
    pub(crate) fn room(&self, bytes: usize) -> usize {
        self.budget.memory.saturating_sub(bytes).max(LEAST_ROOM)
    }

    /// The same meter, with at most `bytes` of memory.
    pub(crate) fn capped(self, bytes: usize) -> Self {
        Self { budget: self.budget.memory(self.budget.memory.min(bytes)), ..self }
    }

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
