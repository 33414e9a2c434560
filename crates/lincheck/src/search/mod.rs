//! The search for a linearization (Wing and Gong, 1993), with memoized configurations and calls
//! placed just in time (Lowe, 2017).
//!
//! The search reads the history event by event and lets no call take effect until a return forces
//! a choice. There it tries the returning call first, and the other open calls if that leads
//! nowhere. Its stack is a `Vec`, so depth is no limit, and it can pause between any two steps.
//!
//! Two ideas keep it small while knowing nothing of the model but `step`:
//!
//! - **Reads do not branch.** An open call that the current state allows, and that leaves the state
//!   as it is, is *excused* at once. It is not closed, because it may be a write of the value that
//!   was already there, whose real place is later. So it keeps the right to take effect, just like
//!   a pending call. Trying that is put off to the very end for a call never seen to change a state.
//! - **More freedom covers less.** Of two configurations that differ only in excused calls and
//!   unspent pending calls, the one with a superset of them is enough; see [`memo`].
//!
//! Neither loses a linearization. If one exists, take the stored configuration with the shortest way
//! to the end. It, or one that covers it, gets every move tried, and one of those moves gives a
//! configuration with a shorter way still, unless it reaches the end itself.

mod config;
mod memo;
mod schedule;
mod states;

use std::cmp::Reverse;
use std::ops::ControlFlow::{self, Break, Continue};

use crate::{Model, weight};
use config::{Config, HEADER};
pub(crate) use memo::Memo;
pub(crate) use schedule::Span;
use schedule::{Event, Schedule};
pub(crate) use states::States;

/// The calls of [`Model::step`] between two looks at the budget.
pub(crate) const STEPS_PER_TURN: usize = 2048;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Linearizable,
    /// No order gets past the return of the call with this index.
    StuckAt(usize),
}

/// Moves that are still to be tried from a stored configuration, which stands at a return.
#[derive(Clone, Copy)]
enum Task {
    /// Let the returning call take effect, and then try the rest.
    Returning(usize),
    /// Let each call that has not been tried take effect.
    Rest(usize),
}

/// Letting the `call` in `slot` take effect in the stored configuration `row`.
#[derive(Clone, Copy)]
struct Move {
    row: usize,
    slot: usize,
    call: usize,
}

/// Marks that the end of the history was reached.
struct Finished;

pub(crate) struct Search<'a, M: Model + ?Sized> {
    model: &'a M,
    spans: Vec<Span<'a, M::Op>>,
    schedule: Schedule,
    states: States<'a, M>,
    memo: Memo,
    /// The configuration being worked on.
    config: Config,
    /// Whether `config` has events to pass before it is stored or found to lead nowhere.
    is_reading: bool,
    tasks: Vec<Task>,
    /// Tasks that matter only if a call that has looked like a read turns out to write.
    long_shots: Vec<Task>,
    /// For each call, whether it has been seen to change a state.
    writes: Vec<bool>,
    /// What is left of the task in hand.
    moves: Vec<Move>,
    /// The latest position at which a call was owed.
    furthest: usize,
    steps: u64,
}

impl<'a, M: Model + ?Sized> Search<'a, M> {
    pub(crate) fn new(model: &'a M, spans: Vec<Span<'a, M::Op>>) -> Self {
        let schedule = Schedule::new(&spans);
        let config = Config::new(schedule.words());
        Self {
            model,
            states: States::new(model, model.init()),
            memo: Memo::new(config.row.len(), HEADER + schedule.returning_words),
            writes: vec![false; spans.len()],
            spans,
            schedule,
            config,
            is_reading: true,
            tasks: Vec::new(),
            long_shots: Vec::new(),
            moves: Vec::new(),
            furthest: 0,
            steps: 0,
        }
    }

    /// Searches for about `steps` more calls of [`Model::step`], or until it holds `bytes` more.
    /// `None` means undecided so far.
    pub(crate) fn run(&mut self, steps: usize, bytes: usize) -> Option<Outcome> {
        let most_steps = self.steps.saturating_add(steps as u64);
        let most_bytes = self.bytes().saturating_add(bytes);
        // Each round stores at most one state or one configuration.
        loop {
            if self.is_reading {
                if self.read_on().is_break() {
                    return Some(Outcome::Linearizable);
                }
            } else if let Some(next) = self.moves.pop() {
                self.config.row.copy_from_slice(self.memo.row(next.row));
                self.take_effect(next.slot, next.call);
            } else if let Some(task) = self.tasks.pop().or_else(|| self.long_shots.pop()) {
                self.plan(task);
                continue;
            } else {
                let stuck = self.schedule.events[self.furthest].call;
                return Some(Outcome::StuckAt(self.spans[stuck].index));
            }
            if self.steps >= most_steps || self.bytes() >= most_bytes {
                return None;
            }
        }
    }

    /// The calls of [`Model::step`] so far.
    pub(crate) fn steps(&self) -> u64 {
        self.steps
    }

    /// The memory that grows with the search, as it counts against the budget.
    pub(crate) fn bytes(&self) -> usize {
        let tasks = weight::of_vec(&self.tasks) + weight::of_vec(&self.long_shots);
        self.states.bytes().saturating_add(self.memo.bytes() + tasks)
    }

    /// About how many bytes of state the steps of one turn copy.
    pub(crate) fn copied_in_a_turn(&self) -> u64 {
        (self.states.mean_bytes() as u64).saturating_mul(STEPS_PER_TURN as u64)
    }

    /// Lists the moves of `task`.
    fn plan(&mut self, task: Task) {
        let (Task::Returning(row) | Task::Rest(row)) = task;
        if self.memo.is_covered(row) {
            return;
        }
        self.config.row.copy_from_slice(self.memo.row(row));
        let position = self.config.position();
        let returning = self.schedule.events[position];
        if let Task::Returning(_) = task {
            self.tasks.push(Task::Rest(row));
            return self.moves.push(Move { row, slot: returning.slot, call: returning.call });
        }

        let tried = self.config.is_owed(returning.slot).then_some(returning.slot);
        let mut from = 0;
        while let Some(slot) = self.config.next_available(from) {
            if Some(slot) != tried {
                self.moves.push(Move { row, slot, call: self.schedule.tenant(slot, position) });
            }
            from = slot + 1;
        }
        // Every move is stored before any is explored, so that a short way to a state covers the
        // long ones. The move made last is explored first: the call that returns soonest.
        self.moves.sort_unstable_by_key(|next| {
            let span = &self.spans[next.call];
            (span.end.unwrap_or(u64::MAX), Reverse(span.start))
        });
    }

    /// Lets `call` take effect now, if the model allows it, so that reading goes on from there.
    fn take_effect(&mut self, slot: usize, call: usize) {
        let Some(next) = self.step(call) else { return };
        if next != *self.states.get(self.config.state()) {
            self.writes[call] = true;
            self.config.set_state(self.states.intern(next));
        } else if !self.config.is_owed(slot) {
            return;
        }
        self.config.close(slot);

        let mut from = 0;
        while let Some(slot) = self.config.next_owed(from) {
            self.excuse_if_read(slot, self.schedule.tenant(slot, self.config.position()));
            from = slot + 1;
        }
        self.is_reading = true;
    }

    /// Passes events up to the next return at which there is a choice, and leaves a task there.
    fn read_on(&mut self) -> ControlFlow<Finished> {
        while let Some(&event) = self.schedule.events.get(self.config.position()) {
            let Event { call, slot, is_return } = event;
            if is_return && self.config.is_available(slot) {
                self.is_reading = self.branch(slot, call);
                return Continue(());
            }
            if !is_return && self.is_forced(call) {
                self.is_reading = self.force(call);
                return Continue(());
            }
            if !is_return {
                self.config.open(slot);
                if self.spans[call].optional {
                    self.config.excuse(slot);
                } else {
                    self.excuse_if_read(slot, call);
                }
            }
            self.config.pass_event();
        }
        Break(Finished)
    }

    /// Stores the configuration at the return of `call`. Says whether reading can go on.
    fn branch(&mut self, slot: usize, call: usize) -> bool {
        let Some(row) = self.memo.insert(&self.config.row) else { return false };
        if self.config.is_owed(slot) {
            self.furthest = self.furthest.max(self.config.position());
            self.tasks.push(Task::Returning(row));
            return false;
        }
        // An excused call may simply return, but this is its last chance to take effect.
        let likely = self.writes[call] || self.spans[call].optional;
        (if likely { &mut self.tasks } else { &mut self.long_shots }).push(Task::Rest(row));
        self.config.close(slot);
        self.config.pass_event();
        true
    }

    /// Whether `call`, which starts now, overlaps no other, and there has been no choice so far.
    fn is_forced(&self, call: usize) -> bool {
        let next = self.schedule.events.get(self.config.position() + 1);
        self.memo.is_empty()
            && next.is_some_and(|next| next.call == call)
            && !self.spans[call].optional
            && self.config.next_available(0).is_none()
    }

    /// Passes a forced call, and forgets the state before it. Says whether the model allowed it.
    fn force(&mut self, call: usize) -> bool {
        self.config.pass_event();
        self.furthest = self.config.position();
        let Some(next) = self.step(call) else { return false };
        self.states = States::new(self.model, next);
        true
    }

    /// Excuses an owed call that fits the current state and leaves it unchanged.
    ///
    /// Known writers are skipped to save their costly steps; `take_effect` still places them.
    fn excuse_if_read(&mut self, slot: usize, call: usize) {
        if self.writes[call] {
            return;
        }
        match self.step(call) {
            Some(next) if next == *self.states.get(self.config.state()) => self.config.excuse(slot),
            Some(_) => self.writes[call] = true,
            None => {}
        }
    }

    fn step(&mut self, call: usize) -> Option<M::State> {
        self.steps += 1;
        self.model.step(self.states.get(self.config.state()), self.spans[call].op)
    }
}
