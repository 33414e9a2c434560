//! Calls that race a displacement or a shrink, in scenarios that are shown to contain one.

use std::sync::{Arc, Mutex};

use natpar_cuckoo::InlineCuckooSet;
use natpar_cuckoo::internal::rows_read;
use natpar_testkit::{Hashing, Op, Scenario, Setup, Subject};

/// That of four buckets of two slots.
const CAPACITY: usize = 7;

/// Some calls, and then the insert that moves `moved` to its other bucket.
#[derive(Clone)]
struct Displacement {
    before: Vec<Op>,
    insert: Op,
    moved: u64,
}

/// Churns a small table until an insert changes the buckets read for some key from `from` to `to`.
fn find_displacement(from: usize, to: usize) -> Displacement {
    let churn = move |first: u64| {
        let set = InlineCuckooSet::with_capacity_and_hasher(CAPACITY, Hashing::Good);
        let (mut before, mut keys) = (Vec::new(), Vec::new());
        for key in first..first + 12 {
            if keys.len() == CAPACITY {
                let oldest = keys.remove(0);
                set.remove(&oldest);
                before.push(Op::Remove(oldest));
            }
            let mut candidates = keys.clone();
            candidates.retain(|key| rows_read(&set, key) == from);
            set.insert(key);
            let insert = Op::TryInsert(key, key);
            if set.capacity() > CAPACITY {
                return None;
            }
            if let Some(moved) = candidates.into_iter().find(|key| rows_read(&set, key) == to) {
                return Some(Displacement { before, insert, moved });
            }
            before.push(insert);
            keys.push(key);
        }
        None
    };
    let found = Arc::new(Mutex::new(None));
    for first in (0..10_000).step_by(100) {
        let result = found.clone();
        let attempt = move || *result.lock().unwrap() = churn(first);
        cfg_select! {
            loom => { natpar_testkit::model(attempt); }
            _ => { attempt(); }
        }
        if let Some(displacement) = found.lock().unwrap().take() {
            return displacement;
        }
    }
    panic!("no insert displaced a key");
}

fn check(subject: &'static Subject, scenario: Scenario) {
    cfg_select! {
        loom => { natpar_testkit::modelled::explore(subject, 1, scenario); }
        _ => {
            use natpar_testkit::linearizability::run;
            use natpar_testkit::schedule::Policy;
            natpar_testkit::seeds(natpar_testkit::effort(100, 800)).for_each(|seed| _ = run(subject, &scenario, Policy::Random(seed)));
            let frozen_at = |step| run(subject, &scenario, Policy::Freeze { step, patience: 10 }).preempted;
            assert!((0..).take_while(|&step| frozen_at(step)).count() > 0);
        }
    }
}

/// Races `rival` on a key that is moving, which look-ups find in `from` buckets and then in `to`.
fn race_a_displacement(
    subject: &'static Subject,
    (from, to): (usize, usize),
    rival: fn(u64) -> Op,
) {
    let Displacement { before, insert, moved } = find_displacement(from, to);
    for threads in [[insert, rival(moved)], [rival(moved), insert]] {
        let threads = threads.map(|op| vec![op]).into();
        check(subject, Scenario { setup: Setup::sized(CAPACITY), before: before.clone(), threads });
    }
}

fn race_a_shrink(subject: &'static Subject, threads: [Op; 2]) {
    let before = (0..3).map(|key| Op::TryInsert(key, key)).collect();
    let threads = threads.map(|op| vec![op]).into();
    check(subject, Scenario { setup: Setup::sized(CAPACITY), before, threads });
}

const AWAY: (usize, usize) = (1, 2);
const BACK: (usize, usize) = (2, 1);

/// Each race is a case of its own, since some take loom several seconds. Those that read every
/// bucket are left to the scheduler: loom would try each mix of old and new values.
macro_rules! join {
    ($module:ident: $map:ident) => {
        join! { $module: $map
            both {
                get_against_a_move_away: race_a_displacement(AWAY, Get),
                get_against_a_move_back: race_a_displacement(BACK, Get),
                remove_against_a_move_away: race_a_displacement(AWAY, Remove),
                remove_against_a_move_back: race_a_displacement(BACK, Remove),
                update_against_a_move_away: race_a_displacement(AWAY, Update),
                update_against_a_move_back: race_a_displacement(BACK, Update),
                shrink_against_get: race_a_shrink([Shrink, Get(0)]),
                get_against_shrink: race_a_shrink([Get(0), Shrink]),
                shrink_against_remove: race_a_shrink([Shrink, Remove(1)]),
                remove_against_shrink: race_a_shrink([Remove(1), Shrink]),
                shrink_against_insert: race_a_shrink([Shrink, TryInsert(3, 3)]),
                insert_against_shrink: race_a_shrink([TryInsert(3, 3), Shrink]),
            }
            scheduler {
                walk_against_a_move_away: race_a_displacement(AWAY, |_| Walk(1)),
                walk_against_a_move_back: race_a_displacement(BACK, |_| Walk(1)),
                shrink_against_walk: race_a_shrink([Shrink, Walk(1)]),
                walk_against_shrink: race_a_shrink([Walk(1), Shrink]),
                shrink_against_reserve: race_a_shrink([Shrink, Reserve(8)]),
                reserve_against_shrink: race_a_shrink([Reserve(8), Shrink]),
            }
        }
    };
    ($module:ident: $map:ident
        both { $($case:ident: $race:ident($($term:expr),+),)+ }
        scheduler { $($scan:ident: $scan_race:ident($($scan_term:expr),+),)+ }
    ) => {
        mod $module {
            use natpar_testkit::Op::*;

            use super::*;
            use crate::tuned::$map::SUBJECT;

            $(fn $case() { $race(&SUBJECT, $($term),+); })+
            $(#[cfg(not(loom))] fn $scan() { $scan_race(&SUBJECT, $($scan_term),+); })+

            natpar_testkit::cases!($map: linearizability[$($case,)+ $($scan,)+], loom[$($case),+]);
        }
    };
}

join!(boxed: CuckooMap);
join!(inline: InlineCuckooMap);
