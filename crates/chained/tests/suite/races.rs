//! `ChainedMap`'s own calls, on real threads.

use std::array;
use std::hash::{Hash, Hasher};
use std::sync::Barrier;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use natpar_chained::ChainedMap;
use natpar_testkit::threads::{together, watched};
use natpar_testkit::{Hashing, effort};

use crate::map::{numbers, sorted};

fn transfers_keep_the_total() {
    const ACCOUNTS: u64 = 12;
    const TOTAL: u64 = ACCOUNTS * (ACCOUNTS - 1) / 2;

    for hashing in [Hashing::Good, Hashing::FourValues] {
        let bank = numbers(ACCOUNTS, hashing);
        let resize = || {
            (100..200).for_each(|key| _ = bank.insert(key, 0));
            (100..200).for_each(|key| _ = bank.remove(&key));
            bank.shrink_to_fit();
        };
        let transfer = |rng: &mut Rng| {
            let from = rng.u64(..ACCOUNTS);
            let to = (from + rng.u64(1..ACCOUNTS)) % ACCOUNTS;
            let moved = bank.modify_many([&from, &to], |[from, to]| {
                let amount = rng.u64(..=*from);
                *from -= amount;
                *to += amount;
            });
            assert_eq!(moved, Ok(()));
        };
        let work = |thread| match (thread, Rng::with_seed(thread)) {
            (0, _) => (0..effort(50, 400)).for_each(|_| resize()),
            (_, mut rng) => (0..effort(10_000, 80_000)).for_each(|_| transfer(&mut rng)),
        };
        watched(5, work, || {
            let all: [u64; ACCOUNTS as usize] = array::from_fn(|key| key as u64);
            let total = bank.modify_many(all.each_ref(), |all| all.map(|it| *it).iter().sum());
            assert_eq!(total, Ok(TOTAL));
        });
    }
}

fn only_one_racing_thread_makes_a_value() {
    const KEYS: u64 = 3000;

    let (map, made) = (ChainedMap::new(), AtomicU64::new(0));
    let answers = together(4, |_| {
        let make = || {
            let serial = made.fetch_add(1, Relaxed);
            if serial % 100 == 0 {
                thread::yield_now();
            }
            serial
        };
        Vec::from_iter((0..KEYS).map(|key| map.get_or_insert_with(key, make)))
    });
    assert_eq!(made.into_inner(), KEYS);
    assert!(answers.iter().all(|values| *values == answers[0]));
}

fn racing_drains_share_out_the_entries() {
    let map = numbers(20_000, Hashing::Good);
    let shares = together(4, |thread| {
        let mut share = Vec::new();
        for (key, _) in map.drain() {
            share.push(key);
            if thread == 0 && share.len() % 1000 == 0 {
                map.shrink_to_fit();
            }
        }
        share
    });
    assert_eq!(sorted(shares.concat()), Vec::from_iter(0..20_000));
    assert!(map.is_empty());
}

/// Look-ups go wrong for such keys, but resizes must neither lose nor tear them.
fn keys_whose_hash_changes_are_kept() {
    #[derive(PartialEq, Eq)]
    struct Fickle(u64);

    impl Hash for Fickle {
        fn hash<H: Hasher>(&self, state: &mut H) {
            state.write_u64(fastrand::u64(..));
        }
    }

    let map = ChainedMap::new();
    together(4, |thread| {
        fastrand::seed(thread);
        (&map).extend((thread..20_000).step_by(4).map(|key| (Fickle(key), ())));
    });
    assert_eq!(sorted(map.into_iter().map(|(key, ())| key.0)), Vec::from_iter(0..20_000));
}

/// Writes are rare here, so most reads take no lock.
fn readers_never_see_half_a_write() {
    let map = ChainedMap::from([(0, [0_u64; 2])]);
    let check = |pair: &[u64; 2]| assert_eq!(pair[0], std::hint::black_box(pair)[1]);
    // More threads than a bucket has bits for, so that some share one.
    together(40, |_| {
        for round in 1..=effort(2000_u32, 16_000) {
            map.read(&0, check);
            if round % 200 == 0 {
                map.modify(&0, |pair| {
                    pair[0] += 1;
                    thread::yield_now();
                    pair[1] += 1;
                });
            }
        }
    });
    assert_eq!(map.remove(&0), Some([40 * effort(10, 80); 2]));
}

fn writers_sleep_through_a_slow_reader() {
    // The reader holds the lock in the first round, and by the second it has stopped taking it.
    for earlier_reads in [0, 100] {
        let (map, inside) = (numbers(1, Hashing::Good), Barrier::new(4));
        thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| {
                    inside.wait();
                    map.modify(&0, |value| *value += 1)
                });
            }
            (0..earlier_reads).for_each(|_| assert!(map.contains_key(&0)));
            let seen = map.read(&0, |value| {
                inside.wait();
                thread::sleep(Duration::from_millis(30));
                *std::hint::black_box(value)
            });
            assert_eq!(seen, Some(0));
        });
        assert_eq!(map.remove(&0), Some(3));
    }
}

fn busy_key_does_not_stop_growth() {
    let map = numbers(1, Hashing::Good);
    let fill = |_| {
        // A table that has stopped growing gives its length as its capacity.
        let leaves_room = |&key: &u64| map.insert(key, key).is_none() && map.capacity() > map.len();
        assert!((1..10_000).filter(leaves_room).max() > Some(1000));
    };
    watched(1, fill, || _ = map.read(&0, |_| thread::sleep(Duration::from_micros(500))));
}

mod cases {
    use super::*;

    natpar_testkit::cases!(ChainedMap: stress[
        transfers_keep_the_total,
        only_one_racing_thread_makes_a_value,
        racing_drains_share_out_the_entries,
        keys_whose_hash_changes_are_kept,
        readers_never_see_half_a_write,
        writers_sleep_through_a_slow_reader,
        busy_key_does_not_stop_growth,
    ]);
}
