//! Counts the atomic writes of some operations, and finds which of their cache lines are shared.

use std::collections::{HashMap, HashSet};
use std::sync::Barrier;
use std::thread;

use natpar_primitives::internal::hooks::{Step, StepKind, with_hook};

const CACHE_LINE: usize = 64;

/// The calls that a thread makes in one turn, and the turns that each operation gets.
pub const TURN: u64 = 100;
const ROUNDS: u64 = 100;

/// Takes the number of the call, and returns whether it had the effect that its name says.
pub type Operation<'a> = &'a (dyn Fn(u64) -> bool + Sync);

/// What one call does on average.
#[derive(Debug)]
pub struct Means {
    pub read_modify_writes: f64,
    pub stores: f64,
    /// The distinct lines that it writes, apart from its thread's own.
    pub shared_lines: f64,
    /// The share of calls that write a shared line that the call before also wrote.
    pub collisions: f64,
}

#[derive(Default)]
struct Call {
    thread: u64,
    round: u64,
    operation: usize,
    succeeded: bool,
    read_modify_writes: usize,
    stores: usize,
    lines: HashSet<usize>,
}

impl Call {
    fn record(&mut self, step: Step) {
        match step.kind {
            StepKind::Rmw | StepKind::Lock | StepKind::Unlock => self.read_modify_writes += 1,
            StepKind::Store => self.stores += 1,
            StepKind::Load | StepKind::Fence | StepKind::Wait => return,
        }
        self.lines.insert(step.address / CACHE_LINE);
    }
}

/// Runs the operations in order, round after round. Two threads alternate, and swap each round.
///
/// # Panics
///
/// If an operation returns `false`, since its counts would be those of something else.
pub fn count(operations: &[Operation<'_>]) -> Vec<Means> {
    let turn_ends = Barrier::new(2);
    let work = |thread: u64| {
        let mut calls = Vec::new();
        for round in 0..ROUNDS {
            for (operation, run) in operations.iter().enumerate() {
                let is_our_turn = (round + operation as u64) % 2 == thread;
                for number in (round * TURN..(round + 1) * TURN).filter(|_| is_our_turn) {
                    let mut call = Call { thread, round, operation, ..Call::default() };
                    call.succeeded = with_hook(|step| call.record(step), || run(number));
                    calls.push(call);
                }
                turn_ends.wait();
            }
        }
        calls
    };
    let mut calls = thread::scope(|scope| {
        let other = scope.spawn(|| work(1));
        let mut calls = work(0);
        calls.extend(other.join().expect("the operations do not panic"));
        calls
    });
    assert!(calls.iter().all(|call| call.succeeded), "an operation had no effect");

    let own = own_lines(&calls);
    calls.iter_mut().for_each(|call| call.lines.retain(|line| !own.contains(line)));
    calls.sort_by_key(|call| call.operation);
    calls.chunk_by(|a, b| a.operation == b.operation).map(means).collect()
}

/// The lines that one thread alone keeps writing, such as its cell of a counter. Any other line
/// that happened to have one writer here, such as a bucket's, could have had any.
fn own_lines(calls: &[Call]) -> HashSet<usize> {
    let mut writers = HashMap::<usize, (HashSet<u64>, HashSet<u64>)>::new();
    for call in calls {
        for &line in &call.lines {
            let (threads, rounds) = writers.entry(line).or_default();
            threads.insert(call.thread);
            rounds.insert(call.round);
        }
    }
    writers.retain(|_, (threads, rounds)| threads.len() == 1 && rounds.len() as u64 > ROUNDS / 4);
    writers.into_keys().collect()
}

fn means(calls: &[Call]) -> Means {
    let mean =
        |of: fn(&Call) -> usize| calls.iter().map(of).sum::<usize>() as f64 / calls.len() as f64;
    let colliding = calls.windows(2).filter(|pair| !pair[0].lines.is_disjoint(&pair[1].lines));
    Means {
        read_modify_writes: mean(|call| call.read_modify_writes),
        stores: mean(|call| call.stores),
        shared_lines: mean(|call| call.lines.len()),
        collisions: colliding.count() as f64 / (calls.len() - 1) as f64,
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::Ordering::Relaxed;

    use natpar_primitives::internal::switch::{AtomicU64, Mutex};

    use super::count;

    #[derive(Default)]
    #[repr(align(64))]
    struct Line([AtomicU64; 2]);

    #[test]
    fn known_operations_get_their_known_counts() {
        thread_local!(static OWN: Line = Line::default());
        let (lines, lock) = (Vec::from_iter((0..5000).map(|_| Line::default())), Mutex::new(()));
        let found = count(&[
            &|_| lines[0].0[0].load(Relaxed) < u64::MAX,
            &|_| lines[0].0.iter().all(|word| word.fetch_add(1, Relaxed) < u64::MAX),
            &|_| OWN.with(|own| own.0[0].fetch_add(1, Relaxed) < u64::MAX),
            &|_| lock.try_lock().is_some(),
            &|number| {
                lines[number as usize / 2].0[0].store(0, Relaxed);
                true
            },
        ]);
        let found = found.iter().map(|it| {
            format!(
                "{} {} {} {:.2}",
                it.read_modify_writes, it.stores, it.shared_lines, it.collisions
            )
        });
        let expected = ["0 0 0 0.00", "2 0 1 1.00", "1 0 0 0.00", "2 0 1 1.00", "0 1 1 0.50"];
        assert_eq!(Vec::from_iter(found), expected);
    }

    #[test]
    #[should_panic = "no effect"]
    fn an_operation_that_does_nothing_is_refused() {
        count(&[&|number| number != 150]);
    }
}
