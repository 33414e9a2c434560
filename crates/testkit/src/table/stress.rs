//! Real threads on one table.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;

use crate::item::assert_all_dropped;
use crate::op::call_on_map;
use crate::settings::{effort, scaled};
use crate::threads::{together, watched};
use crate::trap::{self, UserCall, inject_panic, survive};
use crate::{Claim, Hashing, Op, Setup, Subject, Table};

/// How many operations a thread performs, in a case that wants `ops` of a fast type.
fn budget(subject: &Subject, ops: u64) -> u64 {
    let slow = subject.affordable(ops) < ops;
    scaled(ops) * effort(1, 8) / if slow { 4 } else { 1 }
}

/// Threads that share a table but no keys each see exactly what they would see alone.
pub fn disjoint_keys(subject: &Subject) {
    const THREADS: u64 = 4;
    for &hashing in subject.hashings() {
        let share = if hashing == Hashing::Good { 1 } else { 8 };
        let keys = if hashing == Hashing::Good { subject.affordable(2000) / THREADS } else { 24 };
        let table = subject.table(Setup::minimal(hashing));
        let models = together(THREADS, |thread| {
            let (rng, mut model) = (&mut Rng::with_seed(thread), BTreeMap::new());
            for _ in 0..budget(subject, 20_000) / share {
                let key = rng.u64(..keys) * THREADS + thread;
                let op = subject.random_op(rng, key);
                assert_eq!(table.apply(op), call_on_map(&mut model, op), "{op:?}, {hashing:?}");
            }
            model
        });
        table.assert_holds(models.into_iter().flatten());
    }
    assert_all_dropped("after threads on disjoint keys");
}

/// On a few contested keys, successful inserts and removes balance, and `len` never wraps.
pub fn contested_keys(subject: &Subject) {
    for keys in [1, 6] {
        let table = subject.table_of([]);
        let balance: Vec<_> = (0..keys).map(|_| AtomicI64::new(0)).collect();
        let ops = budget(subject, 8000);
        let write = |thread| {
            let mut rng = Rng::with_seed(thread);
            for _ in 0..ops {
                let key = rng.u64(..keys);
                let change = match rng.bool() {
                    true => i64::from(table.add(key)),
                    false => -i64::from(table.apply(Op::Remove(key)).is_some()),
                };
                balance[key as usize].fetch_add(change, Relaxed);
            }
        };
        // A sum of shards read one by one may be high, but never by more than all the inserts.
        watched(7, write, || assert!(table.len() as u64 <= 7 * ops, "len wrapped below zero"));
        let balance: Vec<_> = balance.into_iter().map(AtomicI64::into_inner).collect();
        assert!(balance.iter().all(|net| matches!(net, 0 | 1)), "net inserts: {balance:?}");
        table.assert_keys((0..keys).filter(|&key| balance[key as usize] == 1));
    }
    assert_all_dropped("after threads on contested keys");
}

const STEADY: u64 = 32;

/// Repeats `watch` on tables that hold the keys below [`STEADY`] while writers grow and shrink
/// them. In a map, key 0 is also overwritten all the time.
fn during_resizes(subject: &Subject, watch: impl Fn(&dyn Table) + Sync) {
    for round in 0..effort(6, 48) {
        let hashing = if round % 3 == 2 { Hashing::FourValues } else { Hashing::Good };
        let each = if hashing == Hashing::Good { subject.affordable(scaled(3000)) / 2 } else { 60 };
        let table = subject.table(Setup::minimal(hashing));
        table.fill(0..STEADY);
        let write = |thread| {
            let keys = (0..each).map(|index| STEADY + 2 * index + thread);
            for key in keys.clone() {
                table.fill([key]);
                if subject.is_map() {
                    assert!(table.apply(Op::Insert(0, 0)).is_some(), "key 0 went missing");
                }
            }
            table.unfill(keys);
            if subject.has(Claim::shrink) {
                table.shrink();
            }
        };
        watched(2, write, || watch(&*table));
        table.assert_keys(0..STEADY);
    }
    assert_all_dropped("after resizes");
}

/// A key that nobody removes is never absent, however the table moves it.
pub fn steady_keys_stay_visible(subject: &Subject) {
    during_resizes(subject, |table| {
        for key in 0..STEADY {
            assert_eq!(table.apply(Op::Get(key)), Some(key), "a steady key was missed");
        }
    });
}

/// A walk sees each steady key exactly once, however the table moves it.
pub fn walks_see_steady_keys_once(subject: &Subject) {
    let check = |mut entries: Vec<(u64, u64)>| {
        entries.retain(|&(key, _)| key < STEADY);
        entries.sort_unstable();
        assert_eq!(entries, Vec::from_iter((0..STEADY).map(|key| (key, key))));
    };
    during_resizes(subject, |table| {
        check(table.entries());
        if subject.has(Claim::iter) {
            check(table.iter().collect());
        }
    });
}

/// `retain` and `clear` race with writers without losing count or dropping anything twice.
pub fn bulk_calls_race_writers(subject: &Subject) {
    let table = subject.table_of(0..STEADY);
    let write = |thread| {
        let rng = &mut Rng::with_seed(thread);
        for _ in 0..budget(subject, 4000) {
            let key = STEADY + rng.u64(..100);
            table.apply(subject.random_op(rng, key));
        }
    };
    watched(2, write, || table.retain(&mut |key, _| key < STEADY));
    table.assert_keys(0..STEADY);
    watched(2, write, || table.clear());
    table.assert_keys([]);
    drop(table);
    assert_all_dropped("after bulk calls under writes");
}

/// When some writers of a minimal table panic in mid-resize, the others still wake and finish.
pub fn failed_resizes_strand_nobody(subject: &Subject) {
    const THREADS: u64 = 8;
    let kind = if subject.is_sorted() { UserCall::Compare } else { UserCall::Hash };
    for round in 0..effort(6, 48) {
        let each = subject.affordable(400) / THREADS;
        let table = subject.table_of([]);
        together(THREADS, |thread| {
            let mut rng = Rng::with_seed(round * THREADS + thread);
            for key in (0..each).map(|index| index * THREADS + thread) {
                // The first call hashes the new key; later ones rehash others.
                trap::arm(kind, rng.u64(..6), inject_panic);
                let added = survive(|| table.add(key));
                trap::disarm();
                assert_ne!(added, Some(false), "key {key} was refused though it was absent");
                table.add(key);
                if subject.has(Claim::reserve) && key % 16 == 0 {
                    assert!(table.try_reserve(usize::MAX / 2).is_err());
                }
            }
        });
        table.assert_keys(0..each * THREADS);
    }
    assert_all_dropped("after failed resizes");
}

/// Atomic updates from many threads are all counted, while the map grows.
pub fn no_update_is_lost(subject: &Subject) {
    const THREADS: u64 = 4;
    const COUNTERS: u64 = 4;
    let rounds = budget(subject, 4000) / COUNTERS * COUNTERS;
    let table = subject.table_of([]);
    together(THREADS, |thread| {
        for round in 0..rounds {
            table.apply(Op::Upsert(round % COUNTERS));
            assert!(table.apply(Op::Update(round % COUNTERS)).is_some());
            table.fill([COUNTERS + round * THREADS + thread]);
        }
    });
    for key in 0..COUNTERS {
        assert_eq!(table.apply(Op::Get(key)), Some(2 * THREADS * rounds / COUNTERS));
    }
    drop(table);
    assert_all_dropped("after atomic updates");
}
