//! The steps that calls take, and races that need a chosen schedule.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use natpar_chained::{Entry, OptimisticSet, RefinableSet, ResizePolicy, RwStripedSet, StripedSet};
use natpar_primitives::internal::hooks::{Step, StepKind, with_hook};
use natpar_primitives::internal::switch::announce_wait;
use natpar_testkit::schedule::{Policy, run};
use natpar_testkit::{Hashing, effort, seeds, steps_of, trap};

use crate::map::{numbers, sorted};

fn count(steps: &[Step], kind: StepKind) -> usize {
    steps.iter().filter(|step| step.kind == kind).count()
}

fn most_misses_only_load() {
    let map = numbers(1000, Hashing::Good);
    // The first writes finish a resize.
    (0..1000).for_each(|key| _ = map.insert(key, key));
    let only_loads = |key: &u64| {
        let steps = steps_of(|| {
            assert_eq!(map.read(key, |_| ()), None);
            assert_eq!(map.modify(key, |_| ()), None);
            assert_eq!(map.remove(key), None);
        });
        count(&steps, StepKind::Load) == steps.len()
    };
    let quiet = (1000..2000).filter(only_loads).count();
    assert!(quiet > 950, "only {quiet} of 1,000 misses wrote nothing");
}

fn biased_reader_writes_only_its_own_record() {
    let map = numbers(50, Hashing::Good);
    let written_by_reading = |key| {
        (0..3).for_each(|_| assert!(map.get(&key).is_some()));
        let steps = steps_of(|| assert!(map.get(&key).is_some()));
        assert_eq!(count(&steps, StepKind::Rmw), 0);
        steps.into_iter().filter(|step| step.kind == StepKind::Store).map(|step| step.address)
    };
    let mut written = Vec::from_iter((0..50).flat_map(written_by_reading));
    written.dedup();
    assert_eq!(written.len(), 1);
}

/// A reader that comes too late for its key can leave a mark on an empty bucket.
fn late_readers_hide_no_entry_from_into_iter() {
    for seed in seeds(effort(600, 4800)) {
        let (map, victim) = (numbers(3, Hashing::Good), seed % 3);
        run(3, Policy::Random(seed), &seed, &|thread| match thread {
            2 => assert_eq!(map.remove(&victim), Some(victim)),
            _ => _ = map.contains_key(&victim),
        });
        assert_eq!(map.into_iter().count(), 2, "seed {seed}");
    }
}

fn transfers_are_atomic_across_resizes() {
    for seed in seeds(effort(1000, 8000)) {
        let len = 3 + seed % 5;
        let bank = numbers(len, Hashing::Good);
        let transfer = |keys| {
            let moved = bank.modify_many(keys, |[from, to]| {
                *from = from.wrapping_sub(10);
                *to = to.wrapping_add(10);
            });
            assert_eq!(moved, Ok(()));
        };
        let audit = || {
            let held = bank.modify_many([&2, &0, &1], |all| all.map(|value| *value));
            assert_eq!(held.unwrap().into_iter().fold(0, u64::wrapping_add), 3, "seed {seed}");
        };
        run(3, Policy::Random(seed), &seed, &|thread| {
            match thread {
                0 => [[&0, &1], [&1, &2]].into_iter().for_each(transfer),
                1 => [[&2, &1], [&1, &0]].into_iter().for_each(transfer),
                _ => {
                    (len..len + 4).for_each(|key| _ = bank.insert(key, key));
                    (len..len + 4).for_each(|key| _ = bank.remove(&key));
                    bank.shrink_to_fit();
                }
            }
            audit();
        });
        assert_eq!(sorted(bank), Vec::from_iter((0..len).zip(0..len)), "seed {seed}");
    }
}

/// Two threads count under entries, in one order of keys, while a third moves and walks the table.
fn guards_lose_no_update_across_resizes() {
    for (seed, hashing) in seeds(effort(1500, 12_000)).zip(Hashing::ALL.into_iter().cycle()) {
        let (map, taken) = (numbers(seed % 4, hashing), AtomicU64::new(0));
        let start = map.iter().map(|value| *value).sum::<u64>();
        run(3, Policy::Random(seed), &seed, &|thread| {
            if thread == 2 {
                map.reserve(8);
                if let Entry::Occupied(entry) = map.entry(1) {
                    taken.store(entry.remove(), Relaxed);
                }
                map.shrink_to_fit();
                let keys = sorted(map.iter().map(|entry| *entry.key()));
                return assert!(keys.windows(2).all(|pair| pair[0] < pair[1]), "seed {seed}");
            }
            let mut first = map.entry(0).or_default();
            *first += 1;
            let first = first.downgrade();
            *map.entry(1 + thread as u64).or_default() += 1;
            assert_eq!(map.get_cloned(&0), Some(*first), "seed {seed}");
        });
        let total = map.into_iter().map(|(_, value)| value).sum::<u64>() + taken.into_inner();
        assert_eq!(total, start + 4, "seed {seed}");
    }
}

/// Each closure waits for a rival to write every other key, which is in the walk's bucket or not.
fn a_walks_closure_holds_up_no_other_key() {
    for (seed, hashing) in seeds(effort(200, 1600)).zip(Hashing::ALL.into_iter().cycle()) {
        let len = 2 + seed % 5;
        let (map, at, done) = (numbers(len, hashing), AtomicU64::new(0), AtomicU64::new(0));
        let until = |is_so: &dyn Fn() -> bool| {
            while !is_so() {
                announce_wait();
            }
        };
        run(2, Policy::Random(seed), &seed, &|thread| {
            if thread == 0 {
                return map.retain(|key, _| {
                    let turn = done.load(Relaxed) + 1;
                    at.store(turn << 32 | key, Relaxed);
                    until(&|| done.load(Relaxed) == turn);
                    key % 2 == 0
                });
            }
            for turn in 1..=len {
                until(&|| at.load(Relaxed) >> 32 == turn);
                let others = (0..len).filter(|&key| key != at.load(Relaxed) & 0xFF);
                others.for_each(|key| _ = map.modify(&key, |value| *value += 10));
                map.reserve((seed * turn) as usize % 9);
                done.store(turn, Relaxed);
            }
        });
        let kept = (0..len).step_by(2).map(|key| (key, key + 10 * (len - 1)));
        assert_eq!(sorted(map), Vec::from_iter(kept), "seed {seed}");
    }
}

/// A fold that keeps some of its guards sees each key once, beside a writer and a resize.
fn sweeps_lose_no_update() {
    for (seed, hashing) in seeds(effort(800, 6400)).zip(Hashing::ALL.into_iter().cycle()) {
        let len = 2 + seed % 7;
        let map = numbers(len, hashing);
        run(3, Policy::Random(seed), &seed, &|thread| match thread {
            0 => drop(map.iter_mut().fold(None, |kept, mut entry| {
                *entry += 100;
                (seed % 3 == *entry.key()).then_some(entry).or(kept)
            })),
            1 => (0..len).for_each(|key| _ = map.modify(&key, |value| *value += 10)),
            _ => {
                map.reserve(8);
                map.shrink_to_fit();
            }
        });
        assert_eq!(sorted(map), Vec::from_iter((0..len).zip(110..)), "seed {seed}");
    }
}

fn every_cycle_is_broken_by_one_panic() {
    let mut cycles = 0;
    for seed in seeds(effort(600, 4800)) {
        let (map, panics) = (numbers(3, Hashing::Good), AtomicU64::new(0));
        run(3, Policy::Random(seed), &seed, &|thread| {
            let _own = map.get(&(thread as u64));
            map.reserve(4 * thread);
            let outcome = trap::catch(|| map.insert((thread as u64 + 1) % 3, 9));
            panics.fetch_add(outcome.is_err().into(), Relaxed);
        });
        let panics = panics.into_inner();
        assert!(panics <= 1, "seed {seed}");
        assert_eq!(map.iter().filter(|value| **value == 9).count() as u64, 3 - panics);
        cycles += panics;
    }
    assert!(cycles > 0, "no schedule closed the cycle");
}

fn only_a_miss_that_met_a_resize_locks() {
    let mut repeated = 0;
    for (item, step) in (0..10_u64).flat_map(|item| (0..10).map(move |step| (item, step))) {
        let set: OptimisticSet<u64, Hashing> = (0..8).collect();
        let alone = steps_of(|| assert_eq!(set.contains(&item), item < 8));
        assert_eq!(count(&alone, StepKind::Lock), 0);

        let (mut steps, mut locked) = (0.., false);
        let resize_once = |next: Step| {
            locked |= next.kind == StepKind::Lock;
            if steps.next() == Some(step) && !locked {
                std::thread::scope(|scope| _ = scope.spawn(|| set.reserve(100)));
            }
        };
        assert_eq!(with_hook(resize_once, || set.contains(&item)), item < 8);
        repeated += usize::from(locked && item < 8);
    }
    assert!(repeated > 0, "no resize ever hid an item from the first search");
}

fn look_ups_share_a_stripe() {
    let set: RwStripedSet<u64, Hashing> = RwStripedSet::from_iter([1]);
    for step in 0..steps_of(|| _ = set.contains(&1)).len() as u64 {
        let freeze = Policy::Freeze { step, patience: 10 };
        assert!(!run(2, freeze, &step, &|_| assert!(set.contains(&1))).blocked);
    }
}

fn locks_multiply_with_the_buckets() {
    let locks_in_use = |capacity| {
        let set = RefinableSet::<u64, _>::with_capacity_and_hasher(capacity, Hashing::Good);
        let steps = steps_of(|| (0..2000).for_each(|item| assert!(!set.contains(&item))));
        let mut locks =
            sorted(steps.iter().filter(|it| it.kind == StepKind::Lock).map(|it| it.address));
        locks.dedup();
        locks.len()
    };
    assert_eq!([4, 32, 128].map(locks_in_use), [2, 16, 64]);
}

/// Each insert finds the table overfull. A set that picks its bucket before it locks loses an
/// item here, one with a plain counter miscounts, and one that does not give up doubles twice.
fn racing_inserts_double_the_table_once() {
    for seed in seeds(effort(500, 4000)) {
        let set = StripedSet::with_policy_and_hasher(ResizePolicy::average_size(4), Hashing::Good);
        let full = set.capacity() as u64;
        (&set).extend(0..full);
        let insert = |thread| assert!(set.insert(full + thread as u64));
        run(3, Policy::Random(seed), &seed, &insert);
        assert_eq!((set.len() as u64, set.capacity() as u64), (full + 3, 2 * full), "seed {seed}");
        assert!((0..full + 3).all(|item| set.contains(&item)), "seed {seed}");
    }
}

mod cases {
    use natpar_testkit::cases;

    use super::*;

    cases!(ChainedMap:
        progress[most_misses_only_load, biased_reader_writes_only_its_own_record, every_cycle_is_broken_by_one_panic, a_walks_closure_holds_up_no_other_key],
        linearizability[late_readers_hide_no_entry_from_into_iter, transfers_are_atomic_across_resizes, guards_lose_no_update_across_resizes, sweeps_lose_no_update],
    );
    cases!(OptimisticSet: progress[only_a_miss_that_met_a_resize_locks]);
    cases!(RwStripedSet: progress[look_ups_share_a_stripe]);
    cases!(RefinableSet: progress[locks_multiply_with_the_buckets]);
    cases!(StripedSet: linearizability[racing_inserts_double_the_table_once]);
}
