//! One scenario: a fresh structure, and the calls that each thread makes on it.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{hint, thread};

use super::{Phase, Runner, Turn};
use crate::{Call, Recorder};

/// How long a thread spins at the start for a second one. Spinning any longer would only keep that
/// thread off a busy processor.
const SPIN: Duration = Duration::from_micros(60);
/// How often it then yields before it starts alone.
const YIELDS: usize = 3;

/// The user's closure that makes one call.
pub(super) type Act<'a, S, Op> = dyn Fn(&S, &mut Turn) -> Op + Sync + 'a;

pub(super) struct Scenario<S, Op> {
    seed: u64,
    subject: S,
    recorder: Recorder<Op>,
    arrived: AtomicUsize,
}

impl<S, Op> Scenario<S, Op> {
    pub(super) fn new(seed: u64, subject: S) -> Self {
        Self { seed, subject, recorder: Recorder::new(), arrived: AtomicUsize::new(0) }
    }

    /// Makes one thread's calls of one phase. A panic among them comes back as its message.
    pub(super) fn play(
        &self,
        runner: &Runner<'_>,
        phase: Phase,
        thread: usize,
        act: &Act<'_, S, Op>,
    ) -> Result<(), String> {
        let (first, calls) = match phase {
            Phase::Before => (0, runner.before),
            Phase::Race => (runner.before + thread * runner.calls, runner.calls),
            Phase::After => (runner.before + runner.threads * runner.calls, runner.after),
        };
        let mut rng = fastrand::Rng::with_seed(mix(self.seed, first));
        let thread_seed = rng.u64(..);
        let mut turn = Turn { phase, thread, index: 0, serial: first, rng };
        let mut log = self.recorder.thread(thread);

        catch_unwind(AssertUnwindSafe(|| {
            let _guard = (phase == Phase::Race).then(|| {
                let guard = runner.on_thread.as_ref().map(|set_up| set_up(thread, thread_seed));
                self.wait_for_a_rival(runner.threads);
                guard
            });
            for index in 0..calls {
                (turn.index, turn.serial) = (index, first + index);
                log.record(|| act(&self.subject, &mut turn));
            }
        }))
        .map_err(|payload| message(&*payload))
    }

    /// Holds the first thread back briefly, or it would finish before the second had woken.
    fn wait_for_a_rival(&self, threads: usize) {
        // Relaxed: the count only affects timing.
        self.arrived.fetch_add(1, Relaxed);
        let alone = || self.arrived.load(Relaxed) < threads.min(2);
        let since = Instant::now();
        while alone() && since.elapsed() < SPIN {
            hint::spin_loop();
        }
        (0..YIELDS).take_while(|_| alone()).for_each(|_| thread::yield_now());
    }

    pub(super) fn into_history(self) -> Vec<Call<Op>> {
        self.recorder.finish()
    }
}

/// A seed for the `stream`th use of `seed`, unrelated to those of nearby seeds and streams.
pub(super) fn mix(seed: u64, stream: usize) -> u64 {
    let scramble = |seed| fastrand::Rng::with_seed(seed).u64(..);
    scramble(scramble(seed).wrapping_add(stream as u64))
}

fn message(payload: &(dyn Any + Send)) -> String {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    text.or_else(|| payload.downcast_ref().copied()).unwrap_or("(no message)").to_owned()
}
