//! Long queue and stack histories of several shapes, each linearizable until a fault is added.

use std::collections::VecDeque;

use fastrand::Rng;
use natpar_lincheck::Call;
use natpar_lincheck::models::QueueOp::{self, Discard, Pop, Push};

pub type History = Vec<Call<QueueOp<u64>>>;

/// The time between the instants at which two calls take effect.
const STEP: u64 = 16;

#[derive(Clone, Copy)]
pub struct Shape {
    pub name: &'static str,
    /// The chance of a push, given the share of the history that is past.
    pushes: fn(f64) -> f64,
    /// How many instants a call reaches back, or forward, in a history of the given length.
    reach: fn(&mut Rng, u64) -> u64,
    /// The share of calls that take effect but never return.
    pending: f64,
}

const STEADY: Shape =
    Shape { name: "steady", pushes: |_| 0.5, reach: |rng, _| rng.u64(..8), pending: 0.0 };
const DEEP: Shape = Shape { name: "deep", pushes: |past| f64::from(past < 0.5), ..STEADY };

pub const SHAPES: [Shape; 11] = [
    STEADY,
    DEEP,
    Shape { name: "no overlap", reach: |_, _| 0, ..DEEP },
    Shape { name: "often empty", pushes: |_| 0.3, ..STEADY },
    Shape { name: "wide", reach: |rng, _| rng.u64(..2000), ..STEADY },
    Shape { name: "wide and deep", reach: |rng, calls| rng.u64(..=calls / 4), ..DEEP },
    Shape { name: "all at once", reach: |_, calls| calls, ..STEADY },
    Shape { name: "stalls", reach: |rng, calls| (calls / rng.u64(1..=calls)).pow(2), ..STEADY },
    Shape { name: "1% pending", pushes: |_| 0.45, pending: 0.01, ..STEADY },
    Shape { name: "1% pending, never empty", pushes: |_| 0.55, pending: 0.01, ..STEADY },
    Shape { name: "30% pending", pending: 0.3, ..STEADY },
];

impl Shape {
    /// `calls` calls on a stack or a queue. The items are even numbers.
    pub fn history(self, is_stack: bool, calls: u64, seed: u64) -> History {
        let (rng, mut items) = (&mut Rng::with_seed(seed), VecDeque::new());
        let call = |at: u64| {
            let op = if rng.f64() < (self.pushes)(at as f64 / calls as f64) {
                items.push_back(2 * at);
                Push(2 * at)
            } else {
                Pop(if is_stack { items.pop_back() } else { items.pop_front() })
            };
            let start = STEP * at.saturating_sub((self.reach)(rng, calls));
            let end = STEP * (at + (self.reach)(rng, calls));
            match (rng.f64() < self.pending, op) {
                (false, _) => Call::new(at as usize, start, end, op),
                (true, Push(_)) => Call::pending(at as usize, start, op),
                (true, _) => Call::pending(at as usize, start, Discard),
            }
        };
        (0..calls).map(call).collect()
    }
}

/// Names, and calls in a row that are wrong whatever happens around them.
pub fn faults(is_stack: bool) -> [(&'static str, Vec<QueueOp<u64>>); 3] {
    let (first, second) = if is_stack { (1, 3) } else { (3, 1) };
    [
        ("reordered", vec![Push(1), Push(3), Pop(Some(first)), Pop(Some(second))]),
        ("falsely empty", vec![Push(1), Pop(None), Pop(Some(1))]),
        ("popped twice", vec![Push(1), Pop(Some(1)), Pop(Some(1))]),
    ]
}

/// `history` with the calls of `fault`, nine tenths of the way through.
pub fn with_fault(history: &History, fault: &[QueueOp<u64>]) -> History {
    let times = STEP * (history.len() as u64 * 9 / 10) + 1..;
    let planted = times.zip(fault).map(|(time, &op)| Call::new(history.len(), time, time, op));
    history.iter().copied().chain(planted).collect()
}
