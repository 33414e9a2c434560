//! What the user's closure is told about the call it is to make.

/// The part of a scenario that a call belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Before the threads start: a chance to fill the structure.
    Before,
    /// While the threads race.
    Race,
    /// After they finish: a chance to read back everything, so that nothing is lost unseen.
    After,
}

/// The place of one call in a scenario, and its source of seeded choices.
///
/// See [`Runner`](crate::Runner) for an example.
#[derive(Debug)]
pub struct Turn {
    pub(super) phase: Phase,
    pub(super) thread: usize,
    pub(super) index: usize,
    pub(super) serial: usize,
    pub(super) rng: fastrand::Rng,
}

impl Turn {
    /// The part of the scenario that is running.
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// The thread's number, from 0. Calls outside the race have the number after the last racer's.
    pub fn thread(&self) -> usize {
        self.thread
    }

    /// How many calls this thread has already made in this phase.
    pub fn index(&self) -> usize {
        self.index
    }

    /// A small positive number that no other call of the scenario gets.
    ///
    /// Writing distinct values lets every read name the write that it saw.
    pub fn unique(&self) -> u64 {
        self.serial as u64 + 1
    }

    /// A seeded random number in `0..bound`.
    ///
    /// # Panics
    ///
    /// If `bound` is 0.
    #[track_caller]
    pub fn below(&mut self, bound: u64) -> u64 {
        assert!(bound > 0, "`Turn::below` needs a bound of at least 1");
        self.rng.u64(..bound)
    }
}
