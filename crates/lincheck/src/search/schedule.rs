//! A history as a sequence of events, with a slot for each open call.
//!
//! A slot is reused once its call has returned, so a set of open calls takes as many bits as the
//! history is wide, however long it is. Pending calls never give a slot back; theirs come last,
//! starting at a word boundary.

use crate::Call;
use crate::call::events;

/// A call as the search sees it.
pub(crate) struct Span<'a, Op> {
    /// The call's index in the user's history.
    pub(crate) index: usize,
    pub(crate) start: u64,
    pub(crate) end: Option<u64>,
    /// Whether an order may leave the call out.
    pub(crate) optional: bool,
    pub(crate) op: &'a Op,
}

impl<'a, Op> Span<'a, Op> {
    pub(crate) fn of(index: usize, call: &'a Call<Op>) -> Self {
        Self { index, start: call.start, end: call.end, optional: call.end.is_none(), op: &call.op }
    }

    /// The same span around another operation.
    pub(crate) fn with<'b, New>(&self, op: &'b New) -> Span<'b, New> {
        Span { index: self.index, start: self.start, end: self.end, optional: self.optional, op }
    }
}

// Not derived, which would ask for `Op: Copy`.
impl<Op> Copy for Span<'_, Op> {}

impl<Op> Clone for Span<'_, Op> {
    fn clone(&self) -> Self {
        *self
    }
}

/// The start or the return of a call.
#[derive(Clone, Copy)]
pub(super) struct Event {
    pub(super) call: usize,
    pub(super) slot: usize,
    pub(super) is_return: bool,
}

pub(super) struct Schedule {
    pub(super) events: Vec<Event>,
    /// For each slot, the position of each start that takes it, and the call that starts there.
    tenants: Vec<Vec<(usize, usize)>>,
    /// The words that hold the slots of calls that return.
    pub(super) returning_words: usize,
}

impl Schedule {
    pub(super) fn new<Op>(spans: &[Span<'_, Op>]) -> Self {
        let times = events(spans.iter().map(|span| (span.start, span.end)));

        let mut slots = vec![0; spans.len()];
        let (mut free, mut width) = (Vec::new(), 0_usize);
        for &(_, is_return, call) in times.iter().filter(|time| spans[time.2].end.is_some()) {
            if is_return {
                free.push(slots[call]);
            } else {
                slots[call] = free.pop().unwrap_or(width);
                width = width.max(slots[call] + 1);
            }
        }

        let returning_words = width.div_ceil(64);
        let mut tenants = vec![Vec::new(); 64 * returning_words];
        let mut events = Vec::with_capacity(times.len());
        for (position, (_, is_return, call)) in times.into_iter().enumerate() {
            if spans[call].end.is_none() {
                slots[call] = tenants.len();
                tenants.push(Vec::new());
            }
            if !is_return {
                tenants[slots[call]].push((position, call));
            }
            events.push(Event { call, slot: slots[call], is_return });
        }
        Self { events, tenants, returning_words }
    }

    /// The words in a set of slots.
    pub(super) fn words(&self) -> usize {
        self.tenants.len().div_ceil(64)
    }

    /// The call that holds `slot` just before the event at `position`.
    pub(super) fn tenant(&self, slot: usize, position: usize) -> usize {
        let tenants = &self.tenants[slot];
        tenants[tenants.partition_point(|&(start, _)| start < position) - 1].1
    }
}
