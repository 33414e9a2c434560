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
        loom => {
            // These read every bucket, and loom would try each mix of old and new values.
            let scans = |op: &Op| matches!(op, Op::Walk(_) | Op::Reserve(_));
            if !scenario.threads.iter().flatten().any(scans) {
                natpar_testkit::modelled::explore(subject, 1, scenario);
            }
        }
        _ => {
            use natpar_testkit::linearizability::run;
            use natpar_testkit::schedule::Policy;
            natpar_testkit::seeds(natpar_testkit::effort(100, 2_000)).for_each(|seed| _ = run(subject, &scenario, Policy::Random(seed)));
            let frozen_at = |step| run(subject, &scenario, Policy::Freeze { step, patience: 10 }).preempted;
            assert!((0..).take_while(|&step| frozen_at(step)).count() > 0);
        }
    }
}

fn race_displacements(subject: &'static Subject) {
    for (from, to) in [(1, 2), (2, 1)] {
        let Displacement { before, insert, moved } = find_displacement(from, to);
        for rival in [Op::Get(moved), Op::Remove(moved), Op::Update(moved), Op::Walk(1)] {
            for threads in [[insert, rival], [rival, insert]] {
                let threads = threads.map(|op| vec![op]).into();
                check(
                    subject,
                    Scenario { setup: Setup::sized(CAPACITY), before: before.clone(), threads },
                );
            }
        }
    }
}

/// Under loom each rival and order takes long enough to need a case of its own.
fn race_a_shrink(subject: &'static Subject, threads: [Op; 2]) {
    let before = (0..3).map(|key| Op::TryInsert(key, key)).collect();
    let threads = threads.map(|op| vec![op]).into();
    check(subject, Scenario { setup: Setup::sized(CAPACITY), before, threads });
}

macro_rules! join {
    ($module:ident: $map:ident) => {
        mod $module {
            use natpar_testkit::Op::{Get, Remove, Reserve, Shrink, TryInsert, Walk};

            fn calls_against_displacement() {
                super::race_displacements(&crate::tuned::$map::SUBJECT);
            }

            fn shrink_against_get() {
                super::race_a_shrink(&crate::tuned::$map::SUBJECT, [Shrink, Get(0)]);
            }

            fn get_against_shrink() {
                super::race_a_shrink(&crate::tuned::$map::SUBJECT, [Get(0), Shrink]);
            }

            fn shrink_against_remove() {
                super::race_a_shrink(&crate::tuned::$map::SUBJECT, [Shrink, Remove(1)]);
            }

            fn remove_against_shrink() {
                super::race_a_shrink(&crate::tuned::$map::SUBJECT, [Remove(1), Shrink]);
            }

            fn shrink_against_insert() {
                super::race_a_shrink(&crate::tuned::$map::SUBJECT, [Shrink, TryInsert(3, 3)]);
            }

            fn insert_against_shrink() {
                super::race_a_shrink(&crate::tuned::$map::SUBJECT, [TryInsert(3, 3), Shrink]);
            }

            fn shrink_against_walk() {
                super::race_a_shrink(&crate::tuned::$map::SUBJECT, [Shrink, Walk(1)]);
            }

            fn walk_against_shrink() {
                super::race_a_shrink(&crate::tuned::$map::SUBJECT, [Walk(1), Shrink]);
            }

            fn shrink_against_reserve() {
                super::race_a_shrink(&crate::tuned::$map::SUBJECT, [Shrink, Reserve(8)]);
            }

            fn reserve_against_shrink() {
                super::race_a_shrink(&crate::tuned::$map::SUBJECT, [Reserve(8), Shrink]);
            }

            natpar_testkit::cases!($map:
                linearizability[
                    calls_against_displacement,
                    shrink_against_get, get_against_shrink,
                    shrink_against_remove, remove_against_shrink,
                    shrink_against_insert, insert_against_shrink,
                    shrink_against_walk, walk_against_shrink,
                    shrink_against_reserve, reserve_against_shrink,
                ],
                loom[
                    calls_against_displacement,
                    shrink_against_get, get_against_shrink,
                    shrink_against_remove, remove_against_shrink,
                    shrink_against_insert, insert_against_shrink,
                    shrink_against_walk, walk_against_shrink,
                    shrink_against_reserve, reserve_against_shrink,
                ],
            );
        }
    };
}

join!(boxed: CuckooMap);
join!(inline: InlineCuckooMap);
