//! Runs many small seeded scenarios on real threads and checks each one's history.

mod failure;
mod racer;
mod scenario;
mod turn;

use std::any::Any;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{fmt, thread};

use crate::shrink::shrink_violation;
use crate::{Budget, Call, Model, Verdict, check_within};
pub use failure::{Cause, Failure};
use racer::{Racer, race};
use scenario::{Act, Scenario, mix};
pub use turn::{Phase, Turn};

/// The user's per-thread set-up, with its guard boxed.
type SetUp<'a> = dyn Fn(usize, u64) -> Box<dyn Any> + Sync + 'a;

/// Races threads on a structure, in many small scenarios, and checks each history.
///
/// A scenario's seed fixes the calls that each thread makes; the operating system picks how they
/// interleave. The threads are spawned once and sleep between scenarios, so a run stays cheap on a
/// busy machine. A call that never returns hangs the run.
///
/// ```
/// use std::sync::Mutex;
///
/// use natpar_lincheck::models::{StackModel, StackOp};
/// use natpar_lincheck::Runner;
///
/// let summary = Runner::new().threads(2).scenarios(50).run(
///     &StackModel::new(),
///     |_seed| Mutex::new(Vec::new()),
///     |stack, turn| match turn.below(2) {
///         0 => StackOp::Pop(stack.lock().unwrap().pop()),
///         _ => {
///             stack.lock().unwrap().push(turn.unique());
///             StackOp::Push(turn.unique())
///         }
///     },
/// );
/// assert_eq!(summary.unwrap().scenarios, 50);
/// ```
#[must_use]
pub struct Runner<'a> {
    threads: usize,
    calls: usize,
    before: usize,
    after: usize,
    scenarios: usize,
    time_limit: Duration,
    seed: u64,
    replay: bool,
    budget: Budget,
    on_thread: Option<Box<SetUp<'a>>>,
}

/// What a [`Runner`] did in a run that passed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The scenarios checked.
    pub scenarios: usize,
    /// The calls in all of them.
    pub calls: usize,
    /// The scenarios in which some calls overlapped. If these are few the run shows little: make
    /// the structure yield inside its operations.
    pub overlapping: usize,
}

impl<'a> Runner<'a> {
    /// A runner of 1,000 scenarios from seed 0, each with 3 threads of 6 calls.
    pub fn new() -> Self {
        Self {
            threads: 3,
            calls: 6,
            before: 0,
            after: 0,
            scenarios: 1000,
            time_limit: Duration::MAX,
            seed: 0,
            replay: false,
            budget: Budget::new(),
            on_thread: None,
        }
    }

    /// Sets the number of racing threads.
    ///
    /// # Panics
    ///
    /// If it is 0, since the run would pass without checking anything.
    #[track_caller]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: at_least_one(threads, "thread"), ..self }
    }

    /// Sets the number of calls that each racing thread makes.
    ///
    /// # Panics
    ///
    /// If it is 0.
    #[track_caller]
    pub fn calls(self, calls: usize) -> Self {
        Self { calls: at_least_one(calls, "call per thread"), ..self }
    }

    /// Sets the number of calls made in [`Phase::Before`], on the caller's thread.
    pub fn before(self, calls: usize) -> Self {
        Self { before: calls, ..self }
    }

    /// Sets the number of calls made in [`Phase::After`], on the caller's thread.
    pub fn after(self, calls: usize) -> Self {
        Self { after: calls, ..self }
    }

    /// Sets the number of scenarios.
    ///
    /// # Panics
    ///
    /// If it is 0.
    #[track_caller]
    pub fn scenarios(self, scenarios: usize) -> Self {
        Self { scenarios: at_least_one(scenarios, "scenario"), ..self }
    }

    /// Starts no further scenario once this much time has passed. The first always runs.
    pub fn time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit, ..self }
    }

    /// Sets the seed from which the scenarios' seeds are drawn.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, replay: false, ..self }
    }

    /// Gives every scenario the seed of a [`Failure`], to try its calls under many interleavings.
    pub fn replay(self, seed: u64) -> Self {
        Self { seed, replay: true, ..self }
    }

    /// Sets the budget for checking each history.
    pub fn budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }

    /// Runs `set_up(thread, seed)` on each racing thread before its calls of each scenario, and
    /// drops the result after them.
    ///
    /// The seed is fixed by the scenario's and differs between threads. This is the place to install
    /// a thread-local hook that injects yields.
    pub fn on_thread<G: 'static>(self, set_up: impl Fn(usize, u64) -> G + Sync + 'a) -> Self {
        let boxed = move |thread, seed| Box::new(set_up(thread, seed)) as Box<dyn Any>;
        Self { on_thread: Some(Box::new(boxed)), ..self }
    }

    /// Runs the scenarios, up to the first that fails.
    ///
    /// `make` builds a structure in the model's initial state from the scenario's seed. `act` makes
    /// one call on it, chosen with the [`Turn`], and returns that call with its result.
    ///
    /// # Errors
    ///
    /// If a history is not linearizable, its check runs out of budget, or a call panics.
    pub fn run<M, S>(
        &self,
        model: &M,
        mut make: impl FnMut(u64) -> S,
        act: impl Fn(&S, &mut Turn) -> M::Op + Sync,
    ) -> Result<Summary, Failure<M::Op>>
    where
        M: Model<Op: Clone + Send> + ?Sized,
        S: Send + Sync,
    {
        self.run_erased(model, &mut make, &act)
    }

    /// The body of `run`, compiled once for each model and structure whatever the closures.
    fn run_erased<M, S>(
        &self,
        model: &M,
        make: &mut dyn FnMut(u64) -> S,
        act: &Act<'_, S, M::Op>,
    ) -> Result<Summary, Failure<M::Op>>
    where
        M: Model<Op: Clone + Send> + ?Sized,
        S: Send + Sync,
    {
        let started = Instant::now();
        thread::scope(|scope| {
            let racers: Vec<_> =
                (0..self.threads).map(|thread| Racer::spawn(scope, self, thread, act)).collect();
            let mut summary = Summary::default();
            for number in 0..self.scenarios {
                let seed = if self.replay { self.seed } else { mix(self.seed, number) };
                let scenario = Arc::new(Scenario::new(seed, make(seed)));
                let played = (scenario.play(self, Phase::Before, self.threads, act))
                    .and_then(|()| race(&racers, &scenario))
                    .and_then(|()| scenario.play(self, Phase::After, self.threads, act));
                let scenario = Arc::into_inner(scenario).expect("racers let go before they report");
                let history = scenario.into_history();

                if let Err(cause) =
                    played.map_err(Cause::Panic).and_then(|()| self.judge(model, &history))
                {
                    return Err(Failure { seed, history, cause });
                }
                summary.scenarios += 1;
                summary.calls += history.len();
                summary.overlapping += usize::from(overlaps(&history));
                if started.elapsed() >= self.time_limit {
                    break;
                }
            }
            Ok(summary)
        })
    }

    fn judge<M>(&self, model: &M, history: &[Call<M::Op>]) -> Result<(), Cause<M::Op>>
    where
        M: Model<Op: Clone> + ?Sized,
    {
        match check_within(model, history, self.budget) {
            Verdict::Linearizable => Ok(()),
            Verdict::Violation(found) => {
                Err(Cause::Violation(shrink_violation(model, history, &found)))
            }
            Verdict::Unknown(exhausted) => Err(Cause::Unknown(exhausted)),
            Verdict::Malformed(error) => {
                unreachable!("the recorder's clock ran backwards: {error}")
            }
        }
    }
}

impl Default for Runner<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Runner<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runner")
            .field("threads", &self.threads)
            .field("calls", &self.calls)
            .field("scenarios", &self.scenarios)
            .field("seed", &self.seed)
            .finish_non_exhaustive()
    }
}

/// Whether any two calls of a history, sorted by start, overlap.
fn overlaps<Op>(history: &[Call<Op>]) -> bool {
    history.windows(2).any(|pair| pair[0].end.is_none_or(|end| pair[1].start <= end))
}

#[track_caller]
fn at_least_one(count: usize, what: &str) -> usize {
    assert!(count > 0, "a `Runner` needs at least one {what}");
    count
}
