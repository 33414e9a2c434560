//! A queue that, under a backlog, gives each producer a lane of its own and empties lane after lane.
//!
//! Each item still arrives once, each producer's items stay in order, and no take is falsely empty.
//! But an item can overtake one that another thread had put earlier. That shows only in a history
//! with a long backlog, and needs no luck in the schedule.

use std::collections::VecDeque;
use std::thread::{self, ThreadId};

use natpar_primitives::internal::switch::Mutex;
#[cfg(natpar_hooks)]
use natpar_testkit::linearizability::{every_single_preemption, random_schedules};
use natpar_testkit::long_runs::long_pool_runs_are_linearizable;
use natpar_testkit::pool::{every_size, items_arrive_once, matches_model, never_falsely_empty};
use natpar_testkit::{Answer, Build, Datum, Item, Kind, Object, Op, Pool, Subject};

use crate::verdicts;

#[derive(Default)]
struct Lanes {
    shared: VecDeque<Item>,
    /// None of these is empty.
    spilled: Vec<(ThreadId, VecDeque<Item>)>,
}

/// Spills once it holds `BACKLOG` items.
#[derive(Default)]
struct Queue<const BACKLOG: usize>(Mutex<Lanes>);

impl<const BACKLOG: usize> Object for Queue<BACKLOG> {
    fn apply(&self, op: Op) -> Answer {
        let Lanes { shared, spilled } = &mut *self.0.lock();
        let Op::Put(number) = op else {
            let item = shared.pop_front().or_else(|| spilled.last_mut()?.1.pop_front());
            spilled.retain(|(_, lane)| !lane.is_empty());
            return item.map(|item| item.number());
        };
        let (me, item) = (thread::current().id(), Item::new(number));
        if spilled.is_empty() && shared.len() < BACKLOG {
            shared.push_back(item);
        } else if let Some((_, lane)) = spilled.iter_mut().find(|(owner, _)| *owner == me) {
            lane.push_back(item);
        } else {
            spilled.push((me, VecDeque::from([item])));
        }
        None
    }
}

impl<const BACKLOG: usize> Pool for Queue<BACKLOG> {}

impl<const BACKLOG: usize> std::fmt::Debug for Queue<BACKLOG> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "a queue that spills at {BACKLOG}")
    }
}

const fn spilling_at<const BACKLOG: usize>() -> Subject {
    let build = Build::Pool(|_| Box::new(Queue::<BACKLOG>::default()));
    Subject { path: "", kind: Kind::queue, claims: &[], build }
}

static SPILLING: Subject = spilling_at::<64>();
static MENDED: Subject = spilling_at::<{ usize::MAX }>();

verdicts!(SpillingQueue {
    conformance {
        scripts_miss_it: matches_model(&SPILLING);
        sizes_miss_it: every_size(&SPILLING);
    }
    stress {
        caught: long_pool_runs_are_linearizable(&SPILLING) => "not linearizable";
        mended_passes: long_pool_runs_are_linearizable(&MENDED);
        counting_items_misses_it: items_arrive_once(&SPILLING);
        watching_for_empty_misses_it: never_falsely_empty(&SPILLING);
    }
    linearizability {
        random_schedules_miss_it: random_schedules(&SPILLING);
        single_preemptions_miss_it: every_single_preemption(&SPILLING);
    }
});
