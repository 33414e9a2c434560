//! Finds waits that can never end, in the wait-for graph of all `ChainedMap`s.
//!
//! Only a sleeping thread can be part of a deadlock, and it takes no hold while it sleeps. So
//! each thread lists its holds as it goes to sleep, and the last of a cycle to do so finds the cycle.

use std::fmt::{self, Write};
use std::sync::Arc;
use std::thread::{self, Thread};

use natpar_primitives::internal::switch::{Mutex, global};

use super::record::Hold;
use super::{Mode, Request, Waiter, holds_here};

global!(fn sleepers() -> Mutex<Vec<Sleeper>> = Mutex::new(Vec::new()));

struct Sleeper {
    waiter: Arc<Waiter>,
    request: Request,
    /// Whether the key's holder may be on another thread than the one that took it.
    are_guards_sent: bool,
    holds: Vec<Hold>,
    thread: Thread,
}

impl Sleeper {
    /// The hold of `other` that this one is waiting for, if any.
    fn waits_for<'s>(&self, other: &'s Self) -> Option<&'s Hold> {
        let Waiter { key, mode, .. } = *self.waiter;
        let blocks = |held: Mode| {
            if mode == Mode::Vacant { held == mode } else { held.conflicts_with(mode) }
        };
        other.holds.iter().find(|hold| hold.is_on(key) && blocks(hold.mode))
    }
}

/// A cycle of waits.
#[derive(Debug)]
pub(super) struct Deadlock {
    /// Whether it runs through a guard that may have been sent to a thread that is not asleep.
    pub is_only_suspected: bool,
    steps: String,
}

impl fmt::Display for Deadlock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.is_only_suspected { "suspected deadlock" } else { "deadlock" };
        write!(
            f,
            "natpar: {kind}: this call waits for a key that cannot be released first.{}",
            self.steps
        )
    }
}

/// Keeps the calling thread in the graph until it drops.
pub(super) struct Asleep<'w>(&'w Arc<Waiter>);

impl<'w> Asleep<'w> {
    /// Also returns the cycle that this closes. Unless that is only suspected, the thread stays out
    /// of the graph, so that no other thread reports the same cycle.
    pub fn new(
        waiter: &'w Arc<Waiter>,
        request: Request,
        are_guards_sent: bool,
    ) -> (Option<Self>, Option<Deadlock>) {
        let holds = holds_here();
        if holds.is_empty() {
            return (None, None);
        }
        let (thread, mut all) = (thread::current(), sleepers().lock());
        all.push(Sleeper { waiter: Arc::clone(waiter), request, are_guards_sent, holds, thread });
        let deadlock = find_cycle(&all).and_then(|cycle| describe(&cycle));
        if deadlock.as_ref().is_some_and(|deadlock| !deadlock.is_only_suspected) {
            all.pop();
            return (None, deadlock);
        }
        (Some(Self(waiter)), deadlock)
    }
}

impl Drop for Asleep<'_> {
    fn drop(&mut self) {
        sleepers().lock().retain(|sleeper| !Arc::ptr_eq(&sleeper.waiter, self.0));
    }
}

/// A cycle that starts at the last sleeper, by a depth-first search.
fn find_cycle(all: &[Sleeper]) -> Option<Vec<&Sleeper>> {
    let start = all.len() - 1;
    // One that has been signalled is about to look again, and its key may name another entry by now.
    let mut is_excluded: Vec<_> = all.iter().map(|sleeper| sleeper.waiter.is_signalled()).collect();
    if std::mem::replace(&mut is_excluded[start], true) {
        return None;
    }
    let mut path = vec![start];
    while let Some(&last) = path.last() {
        let leads_to = |next: &usize| all[last].waits_for(&all[*next]).is_some();
        if leads_to(&start) {
            return Some(path.into_iter().map(|index| &all[index]).collect());
        }
        match (0..start).filter(|&next| !is_excluded[next]).find(leads_to) {
            Some(next) => {
                is_excluded[next] = true;
                path.push(next);
            }
            None => _ = path.pop(),
        }
    }
    None
}

/// Returns `None` if a sent guard has just broken the cycle.
fn describe(cycle: &[&Sleeper]) -> Option<Deadlock> {
    let name = |index: usize| match (index, &cycle[index].thread) {
        (0, _) => "this thread".to_owned(),
        (_, thread) => {
            thread.name().map_or(format!("{:?}", thread.id()), |it| format!("thread '{it}'"))
        }
    };
    let verb = |mode| if mode == Mode::Read { "read" } else { "write" };
    let mut steps = String::new();
    for (index, sleeper) in cycle.iter().enumerate() {
        let next = (index + 1) % cycle.len();
        let hold = sleeper.waits_for(cycle[next])?;
        let (mode, site) = (sleeper.request.mode(), sleeper.request.site);
        let _ = write!(steps, "\n  At {site}, {} waits to {} a key", name(index), verb(mode));
        let _ =
            write!(steps, " that {} locked to {} at {}.", name(next), verb(hold.mode), hold.site);
    }
    Some(Deadlock { is_only_suspected: cycle.iter().any(|sleeper| sleeper.are_guards_sent), steps })
}
