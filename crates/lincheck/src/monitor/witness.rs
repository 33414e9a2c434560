//! One attempt at an order for a bounded queue that may have filled up.
//!
//! It lines the items up as the argument in [`queue`](super::queue) does, and then plays the history.
//! Each push and pop is put off until some call that needs it returns, and the queue is filled or
//! drained as soon as a running call wants it so. Every step is one that the model allows at that
//! time, so success proves the history linearizable. Failure proves nothing, since another line-up
//! might do. With one producer, or one consumer, there is hardly another.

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
    // How many pushes and pops have taken effect, and how many could have.
    let (mut pushed, mut popped, mut pushable, mut poppable) = (0, 0, 0, 0);
    let (mut wants_empty, mut wants_full, mut last_empty, mut last_full) = (false, false, 0, 0);

    for (now, event) in events(prefix, &line) {
        pushable += line[pushable..].iter().take_while(|it| it.push.start <= now).count();
        poppable += line[poppable..pushable].iter().take_while(|it| it.pop.start <= now).count();
        if wants_empty && poppable >= pushed {
            (popped, wants_empty, last_empty) = (pushed, false, now);
        }
        if wants_full && pushable - popped >= capacity {
            (pushed, wants_full, last_full) = (popped + capacity, false, now);
        }
        match event {
            Event::EmptyStarts => wants_empty = true,
            Event::RefusalStarts => wants_full = true,
            Event::EmptyEnds(start) if last_empty < start => return false,
            Event::RefusalEnds(start) if last_full < start => return false,
            Event::EmptyEnds(_) | Event::RefusalEnds(_) => {}
            Event::PushEnds(count) => {
                (pushed, popped) = (pushed.max(count), popped.max(count.saturating_sub(capacity)));
            }
            Event::PopEnds(count) => (pushed, popped) = (pushed.max(count), popped.max(count)),
        }
        if pushed > pushable || popped > poppable || (pushed > 0 && capacity == 0) {
            return false;
        }
    }
    true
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
