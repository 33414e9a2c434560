//! A thread that has given up spinning for a key, and whom it gives way to.
//!
//! A running thread may take a free lock ahead of sleeping ones, which keeps a busy key fast. Once
//! a waiter is *overdue*, later requests that conflict with it give way, so nobody starves.
//!
//! Readers that give way to a writer can deadlock where they otherwise would not: the key's present
//! reader may be waiting for them. So they give way only in phases, which alternate with phases in
//! which they do not, and which double in length until one outlasts the readers.

use std::time::{Duration, Instant};

use natpar_primitives::internal::switch::{CHECKING, Condvar, Mutex};

use super::{Key, Mode};

const OVERDUE: Duration = Duration::from_millis(1);
const FIRST_PHASE: Duration = Duration::from_millis(20);

#[derive(Debug)]
pub(crate) struct Waiter {
    pub key: Key,
    pub mode: Mode,
    pub(super) since: Instant,
    /// Whether the key's lock or place has changed since the waiter last looked.
    is_signalled: Mutex<bool>,
    wake: Condvar,
}

impl Waiter {
    pub(super) fn new(key: Key, mode: Mode, since: Instant) -> Self {
        Self { key, mode, since, is_signalled: Mutex::new(false), wake: Condvar::new() }
    }

    pub(super) fn signal(&self) {
        if !std::mem::replace(&mut *self.is_signalled.lock(), true) {
            self.wake.notify_one();
        }
    }

    pub(super) fn is_signalled(&self) -> bool {
        *self.is_signalled.lock()
    }

    /// Forgets earlier signals. The waiter looks at its key after this.
    pub(super) fn reset(&self) {
        *self.is_signalled.lock() = false;
    }

    /// Sleeps until a signal or the deadline, and returns whether there was a signal.
    pub(super) fn sleep(&self, deadline: Option<Instant>) -> bool {
        let (mut is_signalled, mut is_late) = (self.is_signalled.lock(), false);
        while !*is_signalled && !is_late {
            (is_signalled, is_late) = match deadline {
                Some(deadline) => self.wake.wait_until(is_signalled, deadline),
                None => (self.wake.wait(is_signalled), false),
            };
        }
        *is_signalled
    }

    /// Whether a later request in the conflicting `mode` is to give way to this waiter now.
    pub(super) fn has_priority_over(&self, mode: Mode) -> bool {
        let is_overdue = CHECKING || self.since.elapsed() >= OVERDUE;
        let lets_readers_pass = !cfg!(loom) && self.phase().0 % 2 == 1;
        is_overdue && !(mode == Mode::Read && lets_readers_pass)
    }

    /// The number of the present phase, and when it ends.
    pub(super) fn phase(&self) -> (u32, Instant) {
        let number = (self.since.elapsed().as_millis() / FIRST_PHASE.as_millis() + 1).ilog2();
        (number, self.since + FIRST_PHASE * ((2 << number.min(30)) - 1))
    }
}
