//! Decides queue and stack histories in which no item is pushed twice, without a search.
//!
//! That such histories take near-linear time is due to Lee and Mathur ("Efficient
//! Decrease-and-Conquer Linearizability Monitoring", 2025) and to Abdulla, Grahn, Jonsson, Krishna
//! and Mishra ("Efficient Linearizability Monitoring", 2025). The monitors here differ from theirs,
//! so each file argues its own case.
//!
//! | Module | Job |
//! |---|---|
//! | [`log`] | numbers the times, and groups the calls by item |
//! | [`capacity`] | finds the time up to which a bounded queue is like an unbounded one |
//! | [`prefix`] | cuts the log off at a return, and settles pending calls and closing |
//! | [`queue`], [`stack`] | judge a prefix in `O(n log n)` |
//! | [`guesses`] | retries a monitor where pending discards leave it a choice |
//! | [`witness`] | looks for an order of a bounded queue that may have filled up |
//! | [`reduce`] | cuts a violation down to a few items |
//!
//! A refutation always stands. A pass stands if the monitors checked all that the model asks, or
//! if there is a witness. What is left open goes to the search.

mod capacity;
mod guesses;
mod log;
mod min_tree;
mod prefix;
mod queue;
mod reduce;
mod stack;
mod witness;

use guesses::Retries;
pub use log::Log;
pub(crate) use log::{Act, Order};
use log::{Entry, NEVER, Time};
use prefix::Prefix;

/// What the monitors can tell of a history. Calls are named by index.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Finding {
    Linearizable,
    /// This call is the first whose return no order explains.
    FirstViolation(usize),
    /// No order explains the history once this call has returned, and perhaps none does earlier.
    Violation(usize),
    Undecided,
}

/// How a prefix passed a monitor.
#[derive(Default)]
struct Pass {
    /// The groups of the items that discards had to take.
    discarded: Vec<Time>,
}

impl Log {
    pub(crate) fn judge(&self) -> Finding {
        let retries = &mut Retries::for_calls(self.entries.len());
        let mut holds_at = |now| self.holds(&self.entries, now, retries);
        match holds_at(NEVER - 1) {
            Some(false) => {}
            Some(true) if self.pass_stands(NEVER - 1) => return Finding::Linearizable,
            _ => return Finding::Undecided,
        }

        // Once a history is broken it stays so, which allows bisection. `high` is always refuted.
        let returned = self.entries.iter().filter(|entry| entry.during.end != NEVER);
        let mut returns: Vec<_> =
            returned.filter_map(|entry| Some((entry.during.end, entry.call?))).collect();
        returns.sort_unstable();
        let (mut low, mut high, mut holds_before) = (0, returns.len() - 1, true);
        while low < high {
            let middle = low.midpoint(high);
            match holds_at(returns[middle].0) {
                Some(false) => high = middle,
                holds => (low, holds_before) = (middle + 1, holds.is_some()),
            }
        }
        let (_, call) = returns[high];
        let is_first = high == 0 || (holds_before && self.pass_stands(returns[high - 1].0));
        if is_first { Finding::FirstViolation(call) } else { Finding::Violation(call) }
    }

    /// Whether passing the monitors at `now` shows the history linearizable so far.
    fn pass_stands(&self, now: Time) -> bool {
        let has_witness = |prefix| witness::exists(&prefix, self.capacity);
        self.is_exact(now)
            || (now < self.first_discard
                && Prefix::new(&self.entries, now).is_some_and(has_witness))
    }

    /// Whether `entries` pass as they stood at `now`, or `None` if the retries ran out.
    fn holds(&self, entries: &[Entry], now: Time, retries: &mut Retries) -> Option<bool> {
        self.run(entries, now, retries).map(|pass| pass.is_some())
    }

    /// Like [`holds`](Self::holds), with the details of a pass.
    fn run(&self, entries: &[Entry], now: Time, retries: &mut Retries) -> Option<Option<Pass>> {
        match Prefix::new(entries, now) {
            Some(prefix) if !capacity::overflows(&prefix, self.capacity) => {
                retries.decide(entries.len(), |guesses| match self.order {
                    Order::Fifo => queue::run(&prefix, guesses),
                    Order::Lifo => stack::run(&prefix, guesses),
                })
            }
            _ => Some(None),
        }
    }
}
