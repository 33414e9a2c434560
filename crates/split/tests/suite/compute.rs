//! `compute` and `try_insert_with` make one atomic choice, whatever happens under their closures.

use std::fmt::Debug;
use std::ops::Deref;

use natpar_split::{Compute, Operation};
use natpar_testkit::{Datum, Hashing, Item};

type Map = natpar_split::SplitMap<u64, Item, Hashing>;

/// Moves `key` one place round the cycle absent, 1, 2. Returns where it was, with 0 for absent.
fn step(map: &Map, key: u64) -> usize {
    turn_of(map.compute(key, advance))
}

fn advance(entry: Option<(&u64, &Item)>) -> Operation<Item, ()> {
    match entry.map_or(0, |(_, value)| value.number()) {
        2 => Operation::Remove,
        number => Operation::Insert(Item::new(number + 1)),
    }
}

fn turn_of(outcome: Compute<impl Debug, impl Deref<Target = Item> + Debug, ()>) -> usize {
    match outcome {
        Compute::Inserted(_, new) if new.number() == 1 => 0,
        Compute::Updated { old, new } if (old.1.number(), new.1.number()) == (1, 2) => 1,
        Compute::Removed(_, old) if old.number() == 2 => 2,
        outcome => panic!("no step gives {outcome:?}"),
    }
}

/// The steps on `key`, which began absent, saw what they would have seen one after another.
fn assert_in_sequence(map: &Map, key: u64, mut seen: Vec<usize>) {
    let mut expected = Vec::from_iter((0..seen.len()).map(|turn| turn % 3));
    expected.sort_unstable();
    seen.sort_unstable();
    assert_eq!(seen, expected);
    assert_eq!(map.get(&key).map_or(0, |value| value.number()), seen.len() as u64 % 3);
}

/// Tries to give key 0 this number. Returns whether that worked, and the key's number.
fn claim(map: &Map, number: u64) -> (bool, u64) {
    let tried = map.try_insert_with(0, || Item::new(number));
    (tried.is_ok(), tried.unwrap_or_else(|found| found).number())
}

/// `claims` are the results of claiming with 0, 1 and so on.
fn assert_one_winner(claims: &[(bool, u64)]) {
    let winner = claims[0].1;
    assert_eq!(claims, Vec::from_iter((0..claims.len() as u64).map(|me| (me == winner, winner))));
}

#[cfg(not(loom))]
mod threads {
    use natpar_testkit::threads::together;
    use natpar_testkit::trap::{assert_refused, inject_panic, survive};
    use natpar_testkit::{assert_all_dropped, cases};

    use super::*;

    fn only_a_write_to_its_own_key_reruns_the_closure() {
        // Each choice, after a rival has added, replaced or removed the key.
        for (before, rival) in [(None, Some(5)), (Some(4), Some(5)), (Some(4), None)] {
            for removes in [false, true] {
                let (map, mut seen) = (Map::default(), Vec::new());
                (&map).extend(before.map(|number| (0, Item::new(number))));
                map.compute(0, |entry| {
                    seen.push(entry.map(|(_, value)| value.number()));
                    match (seen.len(), rival) {
                        (1, Some(number)) => drop(map.insert(0, Item::new(number))),
                        (1, None) => drop(map.remove(&0)),
                        _ => (&map).extend((1..200).map(|key| (key, Item::new(key)))),
                    }
                    match entry {
                        Some(_) if removes => Operation::<_, ()>::Remove,
                        _ => Operation::Insert(Item::new(9)),
                    }
                });
                assert_eq!(seen, [before, rival]);
                let left = (!removes || rival.is_none()).then_some(9);
                assert_eq!(map.get(&0).map(|value| value.number()), left);
                assert_eq!(map.len(), 199 + usize::from(left.is_some()));
            }
        }
        assert_all_dropped("after the reruns");
    }

    fn a_refused_or_panicking_closure_leaves_the_map_usable() {
        let map = Map::default();
        assert_refused("absent key", || map.compute(0, |_| Operation::<_, ()>::Remove));
        let panicking = || {
            inject_panic();
            Item::new(9)
        };
        assert!(survive(|| map.compute(0, |_| Operation::<_, ()>::Insert(panicking()))).is_none());
        assert!(survive(|| map.try_insert_with(0, panicking)).is_none());
        assert!(map.is_empty());
        assert_refused("writes the key it is updating", || {
            map.compute(1, |_| {
                map.insert(1, Item::new(1));
                Operation::<_, ()>::Insert(Item::new(2))
            })
        });
        assert_in_sequence(&map, 0, vec![step(&map, 0)]);
        natpar_split::reclaim();
        assert_eq!((map.len(), Item::live()), (2, 2));
    }

    fn a_value_that_loses_the_race_is_dropped() {
        let map = Map::default();
        let tried = map.try_insert_with(0, || {
            map.insert(0, Item::new(1));
            Item::new(2)
        });
        assert_eq!((tried.unwrap_err().number(), Item::live()), (1, 1));
    }

    fn no_step_is_lost_while_the_map_grows() {
        const KEYS: u64 = 2;
        let map = Map::default();
        let seen = together(4, |me| {
            let turn = |turn| {
                map.insert(KEYS + 4 * turn + me, Item::new(turn));
                (turn % KEYS, step(&map, turn % KEYS))
            };
            Vec::from_iter((0..5_000).map(turn))
        });
        for key in 0..KEYS {
            let of_key = seen.iter().flatten().filter(|seen| seen.0 == key);
            assert_in_sequence(&map, key, of_key.map(|seen| seen.1).collect());
        }
        assert_eq!(map.len(), map.iter().count());
        drop(map);
        assert_all_dropped("after the steps");
    }

    fn one_claim_wins() {
        for _ in 0..50 {
            let map = Map::default();
            assert_one_winner(&together(3, |me| claim(&map, me)));
        }
    }

    cases!(SplitMap:
        conformance[
            only_a_write_to_its_own_key_reruns_the_closure, a_value_that_loses_the_race_is_dropped,
            a_refused_or_panicking_closure_leaves_the_map_usable,
        ],
        stress[no_step_is_lost_while_the_map_grows, one_claim_wins],
    );
}

#[cfg(natpar_hooks)]
mod schedules {
    use std::sync::Mutex;

    use natpar_testkit::schedule::{self, Policy};
    use natpar_testkit::{assert_all_dropped, cases, seeds};

    use super::*;

    /// Two threads run `work`, and a third grows the map. `check` gets their results in order.
    fn race<R: Send>(work: fn(&Map, u64) -> R, check: fn(&Map, Vec<R>)) {
        for seed in seeds(200) {
            let map = Map::with_hasher(Hashing::ALL[seed as usize % Hashing::ALL.len()]);
            let results = Mutex::new([None, None]);
            let _say = natpar_testkit::trap::on_failure(|| eprintln!("NATPAR_SEED={seed}"));
            schedule::run(3, Policy::Random(seed), &seed, &|me| {
                if me == 2 {
                    return (1..12).for_each(|key| drop(map.insert(key, Item::new(key))));
                }
                let result = work(&map, me as u64);
                results.lock().unwrap()[me] = Some(result);
            });
            check(&map, results.into_inner().unwrap().map(Option::unwrap).into());
            assert_eq!(map.len(), 11 + usize::from(map.contains_key(&0)));
            drop(map);
            assert_all_dropped(seed);
        }
    }

    fn steps_fall_in_one_order() {
        race(
            |map, _| [(); 4].map(|()| step(map, 0)),
            |map, seen| assert_in_sequence(map, 0, seen.concat()),
        );
    }

    fn one_claim_wins() {
        race(claim, |_, claims| assert_one_winner(&claims));
    }

    cases!(SplitMap: linearizability[steps_fall_in_one_order, one_claim_wins]);
}

#[cfg(loom)]
mod models {
    use std::sync::Arc;

    use loom::sync::mpsc::channel;
    use natpar_testkit::{cases, model};

    use super::*;

    /// Explores the two calls only. A thread's first pin and its exit take more steps than they do,
    /// and would multiply their schedules.
    fn race<R: 'static>(map: &Arc<Map>, work: fn(&Map, u64) -> R) -> [R; 2] {
        let ((signal, signals), (report, reports)) = (channel(), channel());
        let shared = map.clone();
        loom::stop_exploring();
        assert!(!map.contains_key(&1));
        let rival = loom::thread::spawn(move || {
            let pause = |result| {
                report.send(result).unwrap();
                signals.recv().unwrap()
            };
            assert!(!shared.contains_key(&1));
            pause(None);
            pause(Some(work(&shared, 1)));
        });
        reports.recv().unwrap();
        signal.send(()).unwrap();
        loom::explore();
        let results = [work(map, 0), reports.recv().unwrap().unwrap()];
        loom::skip_branch();
        signal.send(()).unwrap();
        rival.join().unwrap();
        results
    }

    fn two_steps_after(earlier: usize) {
        model(move || {
            let map = Arc::new(Map::with_capacity_and_hasher(2, Hashing::Good));
            let mut seen = Vec::from_iter((0..earlier).map(|_| step(&map, 0)));
            // A view runs the same algorithm, without the steps that count each `Ref`.
            seen.extend(race(&map, |map, _| turn_of(map.pin().compute(0, advance))));
            assert_in_sequence(&map, 0, seen);
        });
    }

    fn two_steps_race_to_insert() {
        two_steps_after(0);
    }

    fn two_steps_race_to_replace() {
        two_steps_after(1);
    }

    fn two_steps_race_to_remove() {
        two_steps_after(2);
    }

    fn one_claim_wins() {
        model(|| {
            let map = Arc::new(Map::with_capacity_and_hasher(2, Hashing::Good));
            assert_one_winner(&race(&map, claim));
        });
    }

    cases!(SplitMap: loom[
        two_steps_race_to_insert, two_steps_race_to_replace, two_steps_race_to_remove,
        one_claim_wins,
    ]);
}
