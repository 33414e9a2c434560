//! The monitor of a first-in, first-out queue.
//!
//! Say that an item *stays* from the end of its push to the start of its pop, and give an item that
//! is never popped a pop after everything else. A prefix is linearizable exactly if
//!
//! 1. no item overtakes: none is both pushed and popped within the stay of another, and
//! 2. each empty pop has a moment that is in no stay.
//!
//! Both are plainly needed. To see that they are enough, cut time at the moments that (2) gives. No
//! stay spans a cut, so each item can be pushed and popped within one piece, and cutting its calls
//! down to that piece makes nothing overtake. In a piece, let `a` be the item whose push ends first
//! and `b` the one whose pop ends first. `a` can go first unless `b`'s pop ends before `a`'s starts,
//! and `b` can unless `a`'s push ends before `b`'s starts. Both at once would break (1). So one of them
//! goes first, and the rest are ordered likewise. In that order no push or pop ends before an earlier
//! one starts, and no pop ends before an earlier push starts, because a push ends no later than its
//! pop. So each call can take effect as soon as it has started and those ahead of it have.
//!
//! **Discards** go, in order of start, to the items that take one, in order of their pushes' ends.
//! Any other matching has two stays of which one holds the other. Swapping their discards gives two
//! stays inside the longer one, which breaks neither rule. An item that no pop names always takes a
//! discard, for the same reason. An item with a pending pop of its own leaves the monitor a guess.

use super::Pass;
use super::guesses::Guesses;
use super::log::{Interval, NEVER, Time};
use super::prefix::Prefix;

pub(super) fn run(prefix: &Prefix, guesses: &mut Guesses) -> Option<Pass> {
    let mut pass = Pass::default();
    let mut empties = prefix.empties.iter().peekable();
    let mut discards = prefix.discards.iter().copied().peekable();
    // The end of the stays so far, and the first end of an empty pop that they have kept waiting.
    let (mut occupied_until, mut empty_by) = (0, NEVER);

    for (item, deadline) in prefix.items.iter().zip(deadlines(prefix)) {
        let now = item.push.end;
        while let Some(empty) = empties.next_if(|empty| empty.start < now) {
            empty_by = empty_by.min(empty.end);
        }
        if occupied_until < now {
            empty_by = NEVER;
        }
        let deadline = deadline.min(empty_by);

        let mut leaves = item.pop.start;
        if let Some(discard) = discards.peek().copied().filter(|_| item.is_unclaimed()) {
            let is_needed = leaves == NEVER || leaves > deadline;
            // Otherwise a discard is of use only if it leaves the queue empty for longer.
            let may_help =
                !prefix.empties.is_empty() && discard.max(occupied_until).max(now) < leaves;
            if is_needed || (may_help && !guesses.is_lenient && guesses.guess()) {
                leaves = discard;
                discards.next();
                pass.discarded.extend((deadline != NEVER).then_some(item.push.start));
            } else if may_help && guesses.is_lenient {
                leaves = discard;
            }
        }
        if leaves > deadline {
            return None;
        }
        occupied_until = occupied_until.max(leaves);
    }
    Some(pass)
}

/// For each item, the time by which its stay must be over: the first end of an empty pop that starts
/// after the item's push, or of the pop of an item whose push does.
fn deadlines(prefix: &Prefix) -> Vec<Time> {
    let lives = prefix.items.iter().map(|it| Interval { start: it.push.start, end: it.pop.end });
    let mut later: Vec<_> = lives.chain(prefix.empties.iter().copied()).collect();
    later.sort_by_key(|interval| interval.start);

    let (mut deadlines, mut deadline) = (vec![NEVER; prefix.items.len()], NEVER);
    let mut later = later.into_iter().rev().peekable();
    for (item, slot) in prefix.items.iter().zip(&mut deadlines).rev() {
        while let Some(interval) = later.next_if(|interval| interval.start > item.push.end) {
            deadline = deadline.min(interval.end);
        }
        *slot = deadline;
    }
    deadlines
}
