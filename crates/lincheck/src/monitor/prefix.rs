//! A log as it stood at some time, reduced to items, empty pops and discards.
//!
//! **Pending calls.** One that changes nothing is left out. So is a pending push whose item no
//! completed pop names: an order stays legal when all the calls on one item are taken from it. Of the
//! pops of an item only one can take effect: the completed one, or else the one that started first.
//!
//! **Closing.** The queue may as well close at the last moment, just before the first return of a
//! call that leaves it closed. In any order that closes it sooner, the closing and the calls that saw
//! it are still running then and can be put off until then, because a closed queue that is empty
//! stays so. Every other call is then cut down to its side of that moment, and closing plays no
//! further part.

use super::log::{Act, Entry, Interval, NEVER, Time, groups};
use crate::models::Refusal;

/// When an item may be pushed and popped.
#[derive(Clone, Copy)]
pub(super) struct Item {
    pub(super) push: Interval,
    /// It ends `NEVER` unless a pop has returned the item, and also starts so if none names it.
    pub(super) pop: Interval,
}

impl Item {
    /// Whether no pop has returned the item, so that it may stay, or fall to a discard.
    pub(super) fn is_unclaimed(self) -> bool {
        self.pop.end == NEVER
    }
}

#[derive(Default)]
pub(super) struct Prefix {
    /// In order of the ends of their pushes.
    pub(super) items: Vec<Item>,
    /// The pops that found nothing, in order of start.
    pub(super) empties: Vec<Interval>,
    /// The refused pushes that only a full queue explains.
    pub(super) refusals: Vec<Interval>,
    /// The starts of the discards, in order. Each may take one item at any later time.
    pub(super) discards: Vec<Time>,
}

impl Prefix {
    /// `entries`, which are in order of group, as of `now`. `None` if they are wrong in a way that
    /// has nothing to do with the order of items.
    pub(super) fn new(entries: &[Entry], now: Time) -> Option<Self> {
        let closing = closing_time(as_of(entries, now))?;
        let mut prefix = Self::default();
        for group in groups(entries) {
            let (mut push, mut pop) = (None, Interval { start: NEVER, end: NEVER });
            for (act, during) in as_of(group, now) {
                let is_pending = during.end == NEVER;
                match act {
                    Act::Push => push = Some(during),
                    Act::Discard => prefix.discards.push(during.start),
                    Act::Pop if pop.end == NEVER && (!is_pending || during.start < pop.start) => {
                        pop = during;
                    }
                    _ if is_pending => {}
                    Act::Pop | Act::Impossible => return None,
                    Act::Empty(_) => prefix.empties.push(clip(act, during, closing)?),
                    Act::Refused(why) if why == Refusal::WouldBlock || during.end < closing => {
                        prefix.refusals.push(clip(act, during, closing)?);
                    }
                    _ => _ = clip(act, during, closing)?,
                }
            }
            // The time by which the item is known to have been pushed.
            let end = pop.end.min(push.map_or(NEVER, |push| push.end));
            if end != NEVER {
                let push = clip(Act::Push, Interval { start: push?.start, end }, closing)?;
                prefix.items.push(Item { push, pop });
            }
        }
        prefix.items.sort_unstable_by_key(|item| item.push.end);
        prefix.empties.sort_unstable_by_key(|empty| empty.start);
        prefix.discards.sort_unstable();
        Some(prefix)
    }
}

/// The calls that had started by `now`. Those that had not returned are pending.
fn as_of(entries: &[Entry], now: Time) -> impl Iterator<Item = (Act, Interval)> {
    entries.iter().filter(move |entry| entry.during.start <= now).map(move |entry| {
        let Interval { start, end } = entry.during;
        (entry.act, Interval { start, end: if end <= now { end } else { NEVER } })
    })
}

/// The last moment at which the queue can close, or `None` if no call can close it by then.
fn closing_time(calls: impl Iterator<Item = (Act, Interval)>) -> Option<Time> {
    let (mut closing, mut first_able, mut claimant) = (NEVER, NEVER, None);
    for (act, during) in calls.filter(|(act, _)| act.leaves_closed() == Some(true)) {
        closing = closing.min(during.end);
        if act.may_close() {
            first_able = first_able.min(during.start);
        }
        let claims = act == Act::Close(Some(true)) && during.end != NEVER;
        if claims && claimant.replace(during.start).is_some() {
            return None;
        }
    }
    (claimant.unwrap_or(first_able) <= closing).then_some(closing)
}

/// The part of `during` that is on the call's side of `closing`, if there is any.
fn clip(act: Act, during: Interval, closing: Time) -> Option<Interval> {
    let Interval { mut start, mut end } = during;
    match act.leaves_closed() {
        Some(true) => start = start.max(closing),
        // The last pushes come after the last pops that found the queue open and empty.
        Some(false) if act == Act::Push => end = end.min(closing - 1),
        Some(false) => end = end.min(closing - 2),
        None => {}
    }
    (start <= end).then_some(Interval { start, end })
}
