//! Seeded histories, and models that know nothing but `init` and `step`.

use std::cell::Cell;
use std::collections::VecDeque;

use fastrand::Rng;
use natpar_lincheck::models::{QueueOp, RegisterOp, SetOp};
use natpar_lincheck::{Call, Model};

/// One thread making `ops` one after another.
pub fn in_sequence<Op>(ops: impl IntoIterator<Item = Op>) -> Vec<Call<Op>> {
    (0..).zip(ops).map(|(at, op)| Call::new(0, 2 * at, 2 * at + 1, op)).collect()
}

/// The outline of a simulated run.
#[derive(Clone, Copy)]
pub struct Shape {
    pub threads: usize,
    pub calls: usize,
    /// The longest wait before a call's effect, after it, and between calls.
    pub delay: u64,
    /// The share of calls whose waits are twenty times as long.
    pub slow: f64,
    /// The share of calls that never return. Half of them take effect.
    pub pending: f64,
}

/// Runs `apply` on `state` at a moment inside each call, so the history is linearizable.
pub fn simulate<S: Clone, Op>(
    rng: &mut Rng,
    shape: Shape,
    mut state: S,
    mut apply: impl FnMut(&mut Rng, &mut S) -> Op,
) -> Vec<Call<Op>> {
    let mut idle_from = vec![0; shape.threads];
    let mut plan = Vec::new();
    for _ in 0..shape.calls {
        let thread = (0..shape.threads).min_by_key(|&thread| idle_from[thread]).unwrap();
        let delay = if rng.f64() < shape.slow { 20 * shape.delay } else { shape.delay };
        let start = idle_from[thread] + rng.u64(..=shape.delay / 2);
        let effect = start + rng.u64(..=delay);
        let end = effect + rng.u64(..=shape.delay);
        idle_from[thread] = end + 1;
        plan.push((effect, thread, start, end));
    }
    plan.sort_unstable();
    let call = |(_, thread, start, end)| match (rng.f64() < shape.pending, rng.bool()) {
        (false, _) => Call::new(thread, start, end, apply(rng, &mut state)),
        (true, true) => Call::pending(thread, start, apply(rng, &mut state)),
        (true, false) => Call::pending(thread, start, apply(rng, &mut state.clone())),
    };
    plan.into_iter().map(call).collect()
}

/// A call on a register that holds one of `values` values.
pub fn register_op(values: u8) -> impl Fn(&mut Rng, &mut u8) -> RegisterOp<u8> + Copy {
    move |rng, value| {
        let (old, new) = (rng.u8(..values), rng.u8(..values));
        let (op, next) = match rng.u8(..3) {
            0 => (RegisterOp::Read(*value), *value),
            1 => (RegisterOp::Write(new), new),
            _ if *value == old => (RegisterOp::CompareAndSet(old, new, true), new),
            _ => (RegisterOp::CompareAndSet(old, new, false), *value),
        };
        *value = next;
        op
    }
}

pub fn queue_op(rng: &mut Rng, queue: &mut VecDeque<u8>) -> QueueOp<u8> {
    if rng.u8(..5) < 3 {
        return QueueOp::Pop(queue.pop_front());
    }
    let item = rng.u8(..4);
    queue.push_back(item);
    QueueOp::Push(item)
}

pub fn set_op(rng: &mut Rng, present: &mut [bool; 2]) -> SetOp<usize> {
    let item = rng.usize(..2);
    match rng.u8(..3) {
        0 => SetOp::Insert(item, !std::mem::replace(&mut present[item], true)),
        1 => SetOp::Remove(item, std::mem::take(&mut present[item])),
        _ => SetOp::Contains(item, present[item]),
    }
}

/// A small history, with ties and pending calls, in which some calls saw a state that was out of date.
pub fn small_and_flaky<S: Clone, Op>(
    seed: u64,
    calls: usize,
    init: S,
    apply: impl Fn(&mut Rng, &mut S) -> Op,
) -> Vec<Call<Op>> {
    let rng = &mut Rng::with_seed(seed);
    let (threads, delay, pending) = (rng.usize(1..=4), rng.u64(..5), 0.15 * f64::from(rng.u8(..3)));
    let shape = Shape { threads, calls, delay, slow: 0.05, pending };
    let mut past = vec![init.clone()];
    let mut history = simulate(rng, shape, init, |rng, state| {
        if rng.u8(..4) == 0 {
            *state = past[rng.usize(..past.len())].clone();
        }
        let op = apply(rng, state);
        past.push(state.clone());
        op
    });
    rng.shuffle(&mut history);
    history
}

/// Hides a model's partitions and its monitor, and counts its steps.
pub struct Opaque<M> {
    model: M,
    pub steps: Cell<u64>,
}

impl<M> Opaque<M> {
    pub fn new(model: M) -> Self {
        Self { model, steps: Cell::new(0) }
    }
}

impl<M: Model> Model for Opaque<M> {
    type State = M::State;
    type Op = M::Op;

    fn init(&self) -> M::State {
        self.model.init()
    }

    fn step(&self, state: &M::State, op: &M::Op) -> Option<M::State> {
        self.steps.set(self.steps.get() + 1);
        self.model.step(state, op)
    }

    fn heap_size(&self, state: &M::State) -> usize {
        self.model.heap_size(state)
    }
}

/// One key of a key-value store of strings.
pub struct Text;

#[derive(Clone, Debug)]
pub enum TextOp {
    Get(String),
    Put(String),
    Append(String),
}

impl Model for Text {
    type State = String;
    type Op = TextOp;

    fn init(&self) -> String {
        String::new()
    }

    fn step(&self, text: &String, op: &TextOp) -> Option<String> {
        match op {
            TextOp::Get(seen) => (text == seen).then(|| text.clone()),
            TextOp::Put(new) => Some(new.clone()),
            TextOp::Append(tail) => Some([text.as_str(), tail].concat()),
        }
    }
}

pub fn text_op(rng: &mut Rng, text: &mut String) -> TextOp {
    let word = format!("x {} {} y", rng.u8(..50), rng.u8(..50));
    let op = match rng.u8(..20) {
        0 => TextOp::Put(word),
        1..10 => TextOp::Append(word),
        _ => TextOp::Get(text.clone()),
    };
    *text = Text.step(text, &op).unwrap();
    op
}
