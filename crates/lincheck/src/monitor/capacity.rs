//! What counting can tell about a bounded queue.
//!
//! An item *may* be inside from the start of its push to the return of its pop, and *must* be from
//! the return of its push to the start of its pop. While no more may be inside than fit, and no push
//! is refused for lack of room, the bound rules out no order. If more must be inside than fit, it
//! rules out all. In between the answer depends on the order of the items, and is left to
//! [`witness`](super::witness) and the search.

use super::log::{Act, Entry, NEVER, Time, groups};
use super::prefix::Prefix;
use crate::models::Refusal;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    MayEnter,
    HasLeft,
    /// The return of the refused push in this entry.
    Refused(usize),
}

/// Rewrites each refused push during which the queue cannot have been full, and returns the first
/// time at which the bound may matter.
pub(super) fn rule_out_full(entries: &mut [Entry], capacity: usize) -> Time {
    let mut events = Vec::new();
    for (at, entry) in entries.iter().enumerate() {
        let may_mean_full =
            matches!(entry.act, Act::Refused(Refusal::WouldBlock | Refusal::Unspecified));
        if may_mean_full && entry.during.end != NEVER {
            events.push((entry.during.end, Event::Refused(at)));
        }
    }
    if events.is_empty() && capacity >= entries.len() {
        return NEVER;
    }
    for group in groups(entries) {
        let Some(push) = group.iter().find(|entry| entry.act == Act::Push) else { continue };
        let pops = group.iter().filter(|entry| entry.act == Act::Pop);
        let left = pops.map(|pop| pop.during.end).min().unwrap_or(NEVER);
        let entered = push.during.start;
        events.extend([(entered, Event::MayEnter), (left.max(entered), Event::HasLeft)]);
    }
    events.sort_unstable();

    let (mut inside, mut last_full, mut matters_from) = (0, 0, NEVER);
    for (now, event) in events {
        if inside >= capacity {
            last_full = now;
        }
        match event {
            Event::MayEnter if inside >= capacity => {
                (inside, matters_from) = (inside + 1, matters_from.min(now));
            }
            Event::MayEnter => inside += 1,
            Event::HasLeft => inside -= 1,
            Event::Refused(at) if entries[at].during.start < last_full => {
                matters_from = matters_from.min(now);
            }
            Event::Refused(at) => {
                entries[at].act = match entries[at].act {
                    Act::Refused(Refusal::Unspecified) => Act::Refused(Refusal::Closed),
                    _ => Act::Impossible,
                };
            }
        }
    }
    matters_from
}

/// Whether at some time more items must be inside than fit, even if each discard has taken one.
pub(super) fn overflows(prefix: &Prefix, capacity: usize) -> bool {
    if prefix.items.len() <= capacity {
        return false;
    }
    let pops = prefix.items.iter().map(|item| item.pop.start.max(item.push.end));
    let mut exits: Vec<_> = pops.chain(prefix.discards.iter().copied()).collect();
    exits.sort_unstable();
    // Before each item beyond the capacity is in, one more must have been able to leave.
    prefix.items[capacity..].iter().zip(exits).any(|(item, exit)| item.push.end < exit)
}
