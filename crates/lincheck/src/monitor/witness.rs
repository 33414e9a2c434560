//! One attempt at an order for a bounded queue that may have filled up.
//!
//! It lines the items up as the argument in [`queue`](super::queue) does, and then plays the history.
//! Each push and pop is put off until some call that needs it returns. If a running call wants the
//! queue empty or full, that is put off too: until the call returns, or the chance is about to pass.
//! Every step is one that the model allows at that time, so success proves the history linearizable.
//!
//! Failure proves nothing. Another line-up might do, though with one producer or one consumer there
//! is hardly another. So might the other order of a filling and a draining, or a pending push.

use super::log::{Interval, NEVER, Time};
use super::prefix::{Item, Prefix};

/// At one time, starts come first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    EmptyStarts,
    RefusalStarts,
    /// These hold the call's start.
    EmptyEnds(Time),
    RefusalEnds(Time),
    /// These hold how many pushes, or pops, must have taken effect.
    PushEnds(usize),
    PopEnds(usize),
}

pub(super) fn exists(prefix: &Prefix, capacity: usize) -> bool {
    let line = line_up(prefix);
    let mut queue = Queue { capacity, ..Queue::default() };
    events(prefix, &line).into_iter().all(|(now, event)| queue.play(&line, now, event))
}

/// The queue, as counts along the line of items.
#[derive(Default)]
struct Queue {
    capacity: usize,
    /// How many pushes and pops have taken effect.
    pushed: usize,
    popped: usize,
    /// How many have started, with all those ahead of them.
    pushable: usize,
    poppable: usize,
    /// Whether an empty pop has started since the queue was last empty, and the like for full.
    wants_empty: bool,
    wants_full: bool,
    last_empty: Time,
    last_full: Time,
}

impl Queue {
    /// Says whether the queue could do what `event` asks.
    fn play(&mut self, line: &[Item], now: Time, event: Event) -> bool {
        let unpushable = line[self.pushable..].iter();
        self.pushable += unpushable.take_while(|item| item.push.start <= now).count();
        let unpoppable = line[self.poppable..self.pushable].iter();
        self.poppable += unpoppable.take_while(|item| item.pop.start <= now).count();

        match event {
            Event::EmptyStarts => self.wants_empty = true,
            Event::RefusalStarts => self.wants_full = true,
            Event::EmptyEnds(start) if self.last_empty < start => return self.drain(now),
            Event::RefusalEnds(start) if self.last_full < start => return self.fill(now),
            Event::EmptyEnds(_) | Event::RefusalEnds(_) => {}
            Event::PushEnds(count) => self.reach(count, count.saturating_sub(self.capacity), now),
            Event::PopEnds(count) => self.reach(count, count, now),
        }
        self.move_to(self.pushed, self.popped, now);
        self.pushed <= self.pushable
            && self.popped <= self.poppable
            && (self.pushed == 0 || self.capacity > 0)
    }

    /// Has at least this many pushes and pops take effect. A push may end the chance to be empty,
    /// and a pop the chance to be full.
    fn reach(&mut self, pushed: usize, popped: usize, now: Time) {
        if self.wants_empty && pushed > self.pushed {
            self.drain(now);
        }
        if self.wants_full && popped > self.popped {
            self.fill(now);
        }
        self.move_to(self.pushed.max(pushed), self.popped.max(popped), now);
    }

    /// Empties the queue if it can, by way of being full if that is wanted and possible too.
    fn drain(&mut self, now: Time) -> bool {
        let full = self.popped.saturating_add(self.capacity);
        if self.wants_full && full <= self.poppable {
            self.move_to(full, self.popped, now);
        }
        let is_possible = self.pushed <= self.poppable;
        if is_possible {
            self.move_to(self.pushed, self.pushed, now);
        }
        is_possible
    }

    /// Fills the queue if it can, by way of being empty if that is wanted and possible too.
    fn fill(&mut self, now: Time) -> bool {
        let can_drain = self.pushed <= self.poppable;
        if self.wants_empty && can_drain && self.pushable - self.pushed >= self.capacity {
            self.move_to(self.pushed, self.pushed, now);
        }
        let is_possible = self.pushable - self.popped >= self.capacity;
        if is_possible {
            self.move_to(self.popped + self.capacity, self.popped, now);
        }
        is_possible
    }

    fn move_to(&mut self, pushed: usize, popped: usize, now: Time) {
        (self.pushed, self.popped) = (pushed, popped);
        if pushed == popped {
            (self.wants_empty, self.last_empty) = (false, now);
        }
        if pushed - popped == self.capacity {
            (self.wants_full, self.last_full) = (false, now);
        }
    }
}

/// The items in order of their pushes' ends, except where the pops forbid it, and with a discard for
/// each that no pop names.
fn line_up(prefix: &Prefix) -> Vec<Item> {
    let (mut items, mut discards) = (prefix.items.clone(), prefix.discards.iter());
    for item in items.iter_mut().filter(|item| item.pop.start == NEVER) {
        item.pop.start = *discards.next().unwrap_or(&NEVER);
    }
    let mut by_pop = Vec::from_iter(0..items.len());
    by_pop.sort_by_key(|&at| items[at].pop.end);
    let mut by_pop = by_pop.into_iter().peekable();

    let mut order = Vec::with_capacity(items.len());
    let mut is_placed = vec![false; items.len()];
    for (at, item) in items.iter().enumerate() {
        let ahead = std::iter::from_fn(|| by_pop.next_if(|&it| items[it].pop.end < item.pop.start));
        for next in ahead.chain([at]) {
            if !std::mem::replace(&mut is_placed[next], true) {
                order.push(items[next]);
            }
        }
    }
    order
}

fn events(prefix: &Prefix, line: &[Item]) -> Vec<(Time, Event)> {
    let mut events = Vec::new();
    for &Interval { start, end } in &prefix.empties {
        events.extend([(start, Event::EmptyStarts), (end, Event::EmptyEnds(start))]);
    }
    for &Interval { start, end } in &prefix.refusals {
        events.extend([(start, Event::RefusalStarts), (end, Event::RefusalEnds(start))]);
    }
    for (count, item) in (1..).zip(line) {
        events.push((item.push.end, Event::PushEnds(count)));
        events.extend((!item.is_unclaimed()).then_some((item.pop.end, Event::PopEnds(count))));
    }
    events.sort_unstable();
    events
}
