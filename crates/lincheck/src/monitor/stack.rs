//! The monitor of a stack.
//!
//! An item whose push and pop overlap is left out: it can go in and straight out again in any order
//! of the rest. The other pops are settled in order of return. Each gets a *block*: a stretch of time
//! that begins with its item's push, ends with the pop, and leaves the stack as it found it. From then
//! on no other call may take effect inside the block. An empty pop is treated as the pop of an item
//! that was pushed before all others.
//!
//! The block for item `v` begins at `left`, the last moment of `v`'s push that is in no block. It ends
//! at `right`, the first moment that is in no block and by which the pops of `v` and of all items
//! *above* it have started. An item is above `v` if its whole push is between `left` and `right`. The
//! monitor fails if `right` comes after the return of `v`'s pop.
//!
//! **If it passes, there is an order.** The items above `v` are pushed between the older blocks, which
//! they can be, since an item whose whole push is in a block was settled with it. They are popped at
//! `right`, last first, which they can be, since their pops have started and return later than `v`'s.
//!
//! **If there is an order, it passes.** Take an order that respects the older blocks, in which `v` is
//! pushed at `p` and popped at `q`. Then `p <= left`, and each item above `v` is pushed after `p` and
//! before `q`, so it is popped before `q` too. Hence `right <= q`. What the order does from `p` to `q`
//! leaves the stack as it was, and can be rearranged. All its pops can wait until `q`, because `v`'s
//! returns first, and so its pushes may come in any order. Those that are not above `v` can each
//! move to before `left` or after `right`. That gives an order which respects the new block too.
//!
//! **Discards.** An unclaimed item above `v` needs a pending pop of its own, or a discard, that has
//! started by `right`. It gets the latest such discard, which leaves the more useful ones. Moving its
//! pop from `q` to `right` is then harmless unless another of these starts in between. So at each such
//! start the monitor guesses whether to wait for it. When lenient, it keeps the shortest block and
//! still uses all that start before `v`'s pop returns.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use super::Pass;
use super::guesses::Guesses;
use super::log::{Interval, NEVER, Time};
use super::min_tree::MinTree;
use super::prefix::{Item, Prefix};

pub(super) fn run(prefix: &Prefix, guesses: &mut Guesses) -> Option<Pass> {
    let mut items = prefix.items.clone();
    items.retain(|item| item.push.end < item.pop.start);
    items.sort_unstable_by_key(|item| item.push.start);

    let claimed = items.iter().enumerate().filter(|(_, item)| !item.is_unclaimed());
    let mut pops: Vec<_> = claimed.map(|(at, item)| (item.pop, Some(at))).collect();
    pops.extend(prefix.empties.iter().map(|&empty| (empty, None)));
    pops.sort_unstable_by_key(|(pop, _)| pop.end);

    let mut stack = Stack {
        items: &items,
        unsettled: MinTree::new(items.iter().map(|item| item.push.end)),
        blocks: Blocks::default(),
        discards: prefix.discards.iter().copied().collect(),
        pass: Pass::default(),
    };
    let holds = pops.into_iter().all(|(pop, item)| match item {
        Some(at) => !stack.unsettled.remove(at) || stack.settle(items[at].push.end, pop, guesses),
        None => stack.settle(0, pop, guesses),
    });
    holds.then_some(stack.pass)
}

struct Stack<'a> {
    /// In order of the starts of their pushes.
    items: &'a [Item],
    /// For each item that is in no block yet, the end of its push.
    unsettled: MinTree,
    blocks: Blocks,
    /// The starts of the discards that have taken nothing.
    discards: BTreeSet<Time>,
    pass: Pass,
}

impl Stack<'_> {
    /// Makes the block for the `pop` of an item whose push ended at `pushed`, if there can be one.
    fn settle(&mut self, pushed: Time, pop: Interval, guesses: &mut Guesses) -> bool {
        let left = self.blocks.around(pushed).map_or(pushed, |block| block.start);
        let first_above = self.items.partition_point(|item| item.push.start < left);
        let mut right = pop.start;
        // For each unclaimed item above that needs a discard, when its own pop starts, and its group.
        let mut needy = BinaryHeap::new();
        let mut reserved = Vec::new();

        let started_by = loop {
            right = self.blocks.around(right).map_or(right, |block| block.end);
            if right > pop.end {
                return false;
            }
            if let Some(at) = self.unsettled.find(first_above, right) {
                self.unsettled.remove(at);
                match self.items[at] {
                    it if it.is_unclaimed() => needy.push(Reverse((it.pop.start, it.push.start))),
                    it => right = right.max(it.pop.start),
                }
                continue;
            }

            let started_by = if guesses.is_lenient { pop.end } else { right };
            while needy.peek().is_some_and(|&Reverse((own, _))| own <= started_by) {
                needy.pop();
            }
            let Some(&Reverse((next_own, _))) = needy.peek() else { break started_by };
            let next_discard = self.discards.range(started_by + 1..).next().unwrap_or(&NEVER);
            let next = next_own.min(*next_discard);
            let is_enough = self.reserve(&mut reserved, needy.len(), started_by);
            if is_enough && (next > pop.end || !guesses.guess()) {
                break started_by;
            }
            right = next;
        };

        // Later discards may have come within reach since the first were reserved.
        self.discards.extend(reserved.drain(..));
        self.reserve(&mut reserved, needy.len(), started_by);
        self.pass.discarded.extend(needy.into_iter().map(|Reverse((_, group))| group));
        self.blocks.insert(left, right);
        true
    }

    /// Moves the latest discards that have started by `now` to `reserved`, until it holds `count`.
    /// Says whether there were enough.
    fn reserve(&mut self, reserved: &mut Vec<Time>, count: usize, now: Time) -> bool {
        while reserved.len() < count {
            let Some(&latest) = self.discards.range(..=now).next_back() else { return false };
            self.discards.remove(&latest);
            reserved.push(latest);
        }
        true
    }
}

/// The outermost blocks, as the end for each start.
#[derive(Default)]
struct Blocks(BTreeMap<Time, Time>);

impl Blocks {
    /// The block that has `moment` strictly inside it.
    fn around(&self, moment: Time) -> Option<Interval> {
        let (&start, &end) = self.0.range(..moment).next_back()?;
        (moment < end).then_some(Interval { start, end })
    }

    /// Adds a block whose ends are inside no other.
    fn insert(&mut self, start: Time, end: Time) {
        while let Some((&inner, _)) = self.0.range(start..end).next() {
            self.0.remove(&inner);
        }
        self.0.insert(start, end);
    }
}
