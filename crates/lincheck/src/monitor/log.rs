//! A queue's or stack's history without its types: times become ranks, and items become groups.

use std::collections::HashMap;
use std::hash::Hash;

use foldhash::fast::RandomState;

use super::capacity;
use crate::Call;
use crate::call::events;
use crate::models::Refusal;

/// The rank of a start or a return among all of them, times [`TICK`].
pub(super) type Time = usize;

/// The time between two events, which leaves room for what closing a queue puts between them.
const TICK: Time = 4;
/// The time of what has not happened.
pub(super) const NEVER: Time = Time::MAX;

#[derive(Clone, Copy, Debug)]
pub(super) struct Interval {
    pub(super) start: Time,
    pub(super) end: Time,
}

/// Which item a pop takes.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Order {
    Fifo,
    Lifo,
}

/// What a call did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Act {
    Push,
    Pop,
    Discard,
    /// A pop that found nothing.
    Empty(Refusal),
    /// A push that was turned away.
    Refused(Refusal),
    Close(Option<bool>),
    IsClosed(bool),
    /// A call that is known to have no explanation.
    Impossible,
}

impl Act {
    /// Whether the queue was closed right after the call, if its result tells.
    pub(super) fn leaves_closed(self) -> Option<bool> {
        match self {
            Self::Push => Some(false),
            Self::Empty(Refusal::WouldBlock) | Self::Refused(Refusal::WouldBlock) => Some(false),
            Self::Empty(Refusal::Closed) | Self::Refused(Refusal::Closed) => Some(true),
            Self::Close(_) => Some(true),
            Self::IsClosed(closed) => Some(closed),
            _ => None,
        }
    }

    /// Whether this can be the call that closed the queue.
    pub(super) fn may_close(self) -> bool {
        matches!(self, Self::Close(None | Some(true)))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    /// The call's index in the history, or `None` for the push of an item that the model starts with.
    pub(super) call: Option<usize>,
    pub(super) act: Act,
    pub(super) during: Interval,
    /// The start of the item's push, shared by all pops of it. Any other call has its own start.
    pub(super) group: Time,
}

/// Splits entries that are in order of group into their groups.
pub(super) fn groups(entries: &[Entry]) -> impl Iterator<Item = &[Entry]> {
    entries.chunk_by(|a, b| a.group == b.group)
}

/// A history in the form that the monitors read. Only this crate can make one.
#[derive(Debug)]
pub struct Log {
    pub(super) order: Order,
    pub(super) capacity: usize,
    /// In order of group.
    pub(super) entries: Vec<Entry>,
    /// The first return of a discard. The monitors treat each as pending, which asks less of it.
    pub(super) first_discard: Time,
    /// The first time at which the capacity may matter, which the monitors ignore.
    pub(super) first_full: Time,
}

impl Log {
    /// The log of well-formed `calls`, or `None` if some item is pushed twice.
    ///
    /// `describe` tells what an operation did, and the item if it is a push or a pop.
    pub(crate) fn new<'a, Op, T: Eq + Hash + 'a>(
        order: Order,
        capacity: usize,
        initial: impl IntoIterator<Item = &'a T>,
        calls: &'a [Call<Op>],
        describe: fn(&Op) -> (Act, Option<&T>),
    ) -> Option<Self> {
        let initial = Vec::from_iter(initial);
        let intervals = rank(initial.len(), &mut calls.iter().map(|call| (call.start, call.end)));
        let described = || {
            let initial = initial.iter().map(|&item| (None, (Act::Push, Some(item))));
            let calls = calls.iter().enumerate().map(|(at, call)| (Some(at), describe(&call.op)));
            initial.chain(calls).zip(&intervals)
        };

        let mut pushed_at = HashMap::with_hasher(RandomState::default());
        for ((_, (act, item)), during) in described() {
            if act == Act::Push && pushed_at.insert(item, during.start).is_some() {
                return None;
            }
        }
        let entries = described().map(|((call, (act, item)), &during)| {
            let group = pushed_at.get(&item).copied().unwrap_or(during.start);
            Entry { call, act, during, group }
        });
        Some(Self::from_entries(order, capacity, entries.collect()))
    }

    fn from_entries(order: Order, capacity: usize, mut entries: Vec<Entry>) -> Self {
        entries.sort_unstable_by_key(|entry| entry.group);
        let discards = entries.iter().filter(|entry| entry.act == Act::Discard);
        let first_discard = discards.map(|entry| entry.during.end).min().unwrap_or(NEVER);
        let first_full = capacity::rule_out_full(&mut entries, capacity);
        Self { order, capacity, entries, first_discard, first_full }
    }

    /// Whether, up to `now`, the monitors check all that the model asks.
    pub(super) fn is_exact(&self, now: Time) -> bool {
        now < self.first_discard.min(self.first_full)
    }
}

/// The intervals of `initial` pushes in a row, and then those of `calls`, which all come later.
fn rank(initial: usize, calls: &mut dyn Iterator<Item = (u64, Option<u64>)>) -> Vec<Interval> {
    let in_a_row = |at| Interval { start: (2 * at + 1) * TICK, end: (2 * at + 2) * TICK };
    let mut intervals: Vec<_> = (0..initial).map(in_a_row).collect();
    let events = events(calls.inspect(|_| intervals.push(Interval { start: NEVER, end: NEVER })));
    for (rank, (_, is_return, call)) in (2 * initial + 1..).zip(events) {
        let Interval { start, end } = &mut intervals[initial + call];
        *(if is_return { end } else { start }) = rank * TICK;
    }
    intervals
}
