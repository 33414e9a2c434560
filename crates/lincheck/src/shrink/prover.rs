//! The small searches that justify shrinking, limited by steps so that results are repeatable.

use std::cell::Cell;

use crate::Model;
use crate::search::{Outcome, Search, Span};

/// The model steps for all the searches of one shrink.
const TOTAL_STEPS: usize = 4_000_000;
/// The model steps for one search, and the further steps for each call in it.
const BASE_STEPS: usize = 20_000;
const STEPS_PER_CALL: usize = 32;
/// The memory for one search.
const BYTES: usize = 256 << 20;

pub(super) struct Prover<'a, M: ?Sized> {
    model: &'a M,
    steps_left: Cell<usize>,
}

impl<'a, M: Model + ?Sized> Prover<'a, M> {
    pub(super) fn new(model: &'a M) -> Self {
        Self { model, steps_left: Cell::new(TOTAL_STEPS) }
    }

    pub(super) fn is_spent(&self) -> bool {
        self.steps_left.get() == 0
    }

    /// Whether `spans` has a linearization, or `None` if that is too costly to tell.
    pub(super) fn linearizable(&self, spans: Vec<Span<'_, M::Op>>) -> Option<bool> {
        self.decide(self.model, spans)
    }

    /// Whether it is proven that every linearization of `spans` ends in the initial state.
    ///
    /// All of them must have returned before `u64::MAX`.
    pub(super) fn resets(&self, spans: &[Span<'_, M::Op>]) -> bool {
        // The search for a reset is not worth more than half of the effort.
        if self.steps_left.get() < TOTAL_STEPS / 2 {
            return false;
        }
        let ops: Vec<_> = spans.iter().map(|span| Some(span.op)).collect();
        let mut probed: Vec<_> = spans.iter().zip(&ops).map(|(span, op)| span.with(op)).collect();
        let last = u64::MAX;
        probed.push(Span {
            index: usize::MAX,
            start: last,
            end: Some(last),
            optional: false,
            op: &None,
        });
        self.decide(&Probed(self.model), probed) == Some(false)
    }

    fn decide<N: Model + ?Sized>(&self, model: &N, spans: Vec<Span<'_, N::Op>>) -> Option<bool> {
        let (left, calls) = (self.steps_left.get(), spans.len());
        let mut search = Search::new(model, spans);
        let outcome = search.run(left.min(BASE_STEPS + STEPS_PER_CALL * calls), BYTES);
        self.steps_left.set(left.saturating_sub(calls + search.steps() as usize));
        outcome.map(|outcome| outcome == Outcome::Linearizable)
    }
}

/// A model with one more operation, `None`, which is possible in every state but the initial one.
struct Probed<'a, M: ?Sized>(&'a M);

impl<'a, M: Model + ?Sized> Model for Probed<'a, M> {
    type State = M::State;
    type Op = Option<&'a M::Op>;

    fn init(&self) -> Self::State {
        self.0.init()
    }

    fn step(&self, state: &Self::State, op: &Self::Op) -> Option<Self::State> {
        match op {
            Some(op) => self.0.step(state, op),
            None => (*state != self.0.init()).then(|| state.clone()),
        }
    }

    fn heap_size(&self, state: &Self::State) -> usize {
        self.0.heap_size(state)
    }
}
