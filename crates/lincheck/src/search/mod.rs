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

use crate::Model;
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

/// Marks that the end of the history was reached.
struct Finished;

pub(crate) struct Search<'a, M: Model + ?Sized> {
    model: &'a M,
    spans: Vec<Span<'a, M::Op>>,
    schedule: Schedule,
    states: States<M::State>,
    memo: Memo,
    /// The configuration being worked on.
    config: Config,
    tasks: Vec<Task>,
    /// Tasks that matter only if a call that has looked like a read turns out to write.
    long_shots: Vec<Task>,
    /// For each call, whether it has been seen to change a state.
    writes: Vec<bool>,
    /// Scratch space: the slots and calls to try.
    candidates: Vec<(usize, usize)>,
    /// The latest position at which a call was owed.
    furthest: usize,
    steps: u64,
    finished: bool,
}

impl<'a, M: Model + ?Sized> Search<'a, M> {
    pub(crate) fn new(model: &'a M, spans: Vec<Span<'a, M::Op>>) -> Self {
        let schedule = Schedule::new(&spans);
        let config = Config::new(schedule.words());
        let mut search = Self {
            model,
            states: States::new(),
            memo: Memo::new(config.row.len(), HEADER + schedule.returning_words),
            writes: vec![false; spans.len()],
            spans,
            schedule,
            config,
            tasks: Vec::new(),
            long_shots: Vec::new(),
            candidates: Vec::new(),
            furthest: 0,
            steps: 0,
            finished: false,
        };
        search.config.set_state(search.states.intern(model.init()));
        search.finished = search.read_on().is_break();
        search
    }

    /// Searches for about `steps` more calls of [`Model::step`]. `None` means undecided so far.
    pub(crate) fn run(&mut self, steps: usize) -> Option<Outcome> {
        let pause_at = self.steps.saturating_add(steps as u64);
        while !self.finished {
            let Some(task) = self.tasks.pop().or_else(|| self.long_shots.pop()) else {
                let stuck = self.schedule.events[self.furthest].call;
                return Some(Outcome::StuckAt(self.spans[stuck].index));
            };
            self.finished = self.perform(task).is_break();
            if self.steps >= pause_at && !self.finished {
                return None;
            }
        }
        Some(Outcome::Linearizable)
    }

    /// The calls of [`Model::step`] so far.
    pub(crate) fn steps(&self) -> u64 {
        self.steps
    }

    /// An estimate of the memory that grows with the search.
    pub(crate) fn bytes(&self) -> usize {
        let tasks = (self.tasks.capacity() + self.long_shots.capacity()) * size_of::<Task>();
        self.states.bytes().saturating_add(self.memo.bytes() + tasks)
    }

    fn perform(&mut self, task: Task) -> ControlFlow<Finished> {
        let (Task::Returning(row) | Task::Rest(row)) = task;
        if self.memo.is_covered(row) {
            return Continue(());
        }
        self.config.row.copy_from_slice(self.memo.row(row));
        let position = self.config.position();
        let returning = self.schedule.events[position];
        if let Task::Returning(_) = task {
            self.tasks.push(Task::Rest(row));
            return self.take_effect(returning.slot, returning.call);
        }

        let tried = self.config.is_owed(returning.slot).then_some(returning.slot);
        let mut from = 0;
        while let Some(slot) = self.config.next_available(from) {
            if Some(slot) != tried {
                self.candidates.push((slot, self.schedule.tenant(slot, position)));
            }
            from = slot + 1;
        }
        // Every move is stored before any is explored, so that a short way to a state covers the
        // long ones. The move made last is explored first: the call that returns soonest.
        self.candidates.sort_unstable_by_key(|&(_, call)| {
            let span = &self.spans[call];
            (span.end.unwrap_or(u64::MAX), Reverse(span.start))
        });
        while let Some((slot, call)) = self.candidates.pop() {
            self.config.row.copy_from_slice(self.memo.row(row));
            self.take_effect(slot, call)?;
        }
        Continue(())
    }

    /// Lets `call` take effect now, if the model allows it, and reads on from there.
    fn take_effect(&mut self, slot: usize, call: usize) -> ControlFlow<Finished> {
        let Some(next) = self.step(call) else { return Continue(()) };
        if next != *self.states.get(self.config.state()) {
            self.writes[call] = true;
            self.config.set_state(self.states.intern(next));
        } else if !self.config.is_owed(slot) {
            return Continue(());
        }
        self.config.close(slot);

        let mut from = 0;
        while let Some(slot) = self.config.next_owed(from) {
            self.excuse_if_read(slot, self.schedule.tenant(slot, self.config.position()));
            from = slot + 1;
        }
        self.read_on()
    }

    /// Passes events up to the return of an owed call, leaving a task wherever there is a choice.
    fn read_on(&mut self) -> ControlFlow<Finished> {
        while let Some(&event) = self.schedule.events.get(self.config.position()) {
            let Event { call, slot, is_return } = event;
            if !is_return {
                self.config.open(slot);
                if self.spans[call].optional {
                    self.config.excuse(slot);
                } else {
                    self.excuse_if_read(slot, call);
                }
            } else if self.config.is_available(slot) {
                let Some(row) = self.memo.insert(&self.config.row) else { return Continue(()) };
                if self.config.is_owed(slot) {
                    self.furthest = self.furthest.max(self.config.position());
                    self.tasks.push(Task::Returning(row));
                    return Continue(());
                }
                // An excused call may simply return, but this is its last chance to take effect.
                let likely = self.writes[call] || self.spans[call].optional;
                (if likely { &mut self.tasks } else { &mut self.long_shots }).push(Task::Rest(row));
                self.config.close(slot);
            }
            self.config.pass_event();
        }
        Break(Finished)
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
