//! Long runs of real threads, recorded call by call and judged by the checker.
//!
//! A run is a series of phases, each on new threads that start together. So whatever the operating
//! system does, every thread meets what others have left, at sizes that the small scenarios never
//! reach. The seed fixes the calls, and not how they interleave.

use fastrand::Rng;
use natpar_lincheck::models::{QueueModel, QueueOp, StackModel};
use natpar_lincheck::{Call, Recorder};

use crate::history::{Event, StartingFrom, assert_linearizable};
use crate::settings::{effort, seeds};
use crate::threads::together;
use crate::{Hashing, Object, Op, Setup, Subject};

const THREADS: u64 = 4;

/// A collection, and the calls made on it so far.
struct Run {
    object: Box<dyn Object>,
    recorder: Recorder<Event>,
    rng: Rng,
    calls: u64,
}

impl Run {
    fn new(subject: &Subject, setup: Setup, seed: u64) -> Self {
        let (object, rng) = (subject.object(setup), Rng::with_seed(seed));
        Self { object, recorder: Recorder::new(), rng, calls: 0 }
    }

    /// Has each thread make `each` calls. `choose` gets a number that no other call of the run gets.
    fn phase(&mut self, each: u64, choose: &dyn Fn(&mut Rng, u64) -> Op) {
        // Chosen beforehand, so that the threads spend their time in the collection.
        let numbers = self.calls..self.calls + THREADS * each;
        self.calls = numbers.end;
        let ops: Vec<_> = numbers.map(|number| choose(&mut self.rng, number)).collect();
        together(THREADS, |thread| {
            let mut log = self.recorder.thread(thread as usize);
            for &op in &ops[(thread * each) as usize..][..each as usize] {
                log.record(|| Event(op, self.object.call(op)));
            }
        });
    }

    /// A phase in which `percent` of the calls are puts, and the others takes.
    fn put_and_take(&mut self, each: u64, percent: u8) {
        self.phase(each, &|rng, item| {
            if rng.u8(..100) < percent { Op::Put(item) } else { Op::Take }
        });
    }

    /// The history, which ends with the operations of `last` on one thread.
    fn finish(self, last: impl Iterator<Item = Op>) -> Vec<Call<Event>> {
        let mut log = self.recorder.thread(0);
        last.for_each(|op| log.record(|| Event(op, self.object.call(op))));
        drop(log);
        let history = self.recorder.finish();
        let overlaps = history.windows(2).filter(|pair| pair[0].end > Some(pair[1].start)).count();
        println!("{} calls, of which {overlaps} overlap the next", history.len());
        history
    }
}

/// A queue or stack that swings between empty and thousands of items is linearizable.
pub fn long_pool_runs_are_linearizable(subject: &Subject) {
    // Near empty, growing, steady, draining, and mostly empty.
    const PERCENT_PUTS: [u8; 8] = [50, 80, 80, 50, 20, 20, 30, 45];
    let (each, cycles) = effort((1500, 2), (10_000, 3));
    for seed in seeds(effort(1, 2)) {
        // One cycle puts fewer items than this and takes more than it puts, so there is always room.
        let room = THREADS * each * 4;
        let mut run = Run::new(subject, Setup::sized(room as usize), seed);
        for percent in PERCENT_PUTS.repeat(cycles) {
            run.put_and_take(each, percent);
        }
        let history = run.finish((0..each).map(|_| Op::Take));
        let history: Vec<_> = history.into_iter().map(on_unbounded_pool).collect();
        if subject.is_stack() {
            assert_linearizable(&StackModel::new(), &history);
        } else {
            assert_linearizable(&QueueModel::new(), &history);
        }
    }
}

/// The call as the checker's own models take it, which are decided in near-linear time.
fn on_unbounded_pool(call: Call<Event>) -> Call<QueueOp<u64>> {
    let op = match call.op {
        Event(Op::Put(item), None) => QueueOp::Push(item),
        Event(Op::Take, item) => QueueOp::Pop(item),
        refused => panic!("{refused:?}, though there was room"),
    };
    Call::new(call.thread, call.start, call.end.expect("every call returned"), op)
}

/// A bounded queue or stack that is often full and often empty is linearizable.
///
/// This takes the checker's search, which stays short because so few items fit.
pub fn long_full_runs_are_linearizable(subject: &Subject) {
    for seed in seeds(effort(1, 4)) {
        for capacity in [1, 3] {
            let setup = Setup::sized(capacity);
            let mut run = Run::new(subject, setup, seed);
            for percent in [50, 70, 30] {
                run.put_and_take(effort(1500, 10_000), percent);
            }
            let history = run.finish((0..=capacity).map(|_| Op::Take));
            assert_linearizable(&StartingFrom(subject.reference(setup)), &history);
        }
    }
}

/// A map is linearizable on a few contested keys, and on thousands that make it grow and shrink.
pub fn long_map_runs_are_linearizable(subject: &Subject) {
    const CONTESTED: u64 = 4;
    let (each, keys) = effort((2000, 4096), (20_000, 40_960));
    let resizes = subject.resizes(keys as usize);
    for seed in seeds(effort(1, 2)) {
        let setup = Setup::minimal(Hashing::Good);
        let mut run = Run::new(subject, setup, seed);
        for is_draining in [false, false, true, true, false] {
            run.phase(each, &|rng, number| {
                let (contested, any) = (rng.u64(..CONTESTED), rng.u64(..keys));
                match rng.u16(..1000) {
                    0 if is_draining && !resizes.is_empty() => resizes[rng.usize(..resizes.len())],
                    0..300 => subject.random_op(rng, contested),
                    300..500 => subject.random_op(rng, any),
                    _ if is_draining => Op::Remove(any),
                    _ => Op::TryInsert(any, number),
                }
            });
        }
        let mut history = run.finish((0..keys).map(Op::Get));
        // A resize answers nothing, and would keep the checker from taking the keys one by one.
        history.retain(|call| call.op.0.key().is_some());
        assert_linearizable(&StartingFrom(subject.reference(setup)), &history);
    }
}
