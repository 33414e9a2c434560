//! The cases for queues and stacks.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::thread;

use fastrand::Rng;

use crate::heap::Meter;
use crate::hint::{LIES, Lying};
use crate::item::assert_all_dropped;
use crate::memory::{assert_leaves_nothing, assert_levels_off, assert_small_hint_cost};
use crate::property::check_scripts;
use crate::settings::effort;
use crate::threads::{drop_on_small_stack, together, watched};
use crate::trap::{self, UserCall, inject_panic, survive};
use crate::{Claim, Item, Object, Op, Pool, Setup, Subject};

/// The order in which `0..count` must come out.
fn take_order(subject: &Subject, count: u64) -> Vec<u64> {
    if subject.is_stack() { (0..count).rev().collect() } else { (0..count).collect() }
}

/// Random scripts answer as the model does, and drop every item once.
pub fn matches_model(subject: &Subject) {
    let generate = |rng: &mut Rng| {
        let setup = Setup { capacity: rng.choice([1, 3, 100]), ..Setup::default() };
        let (steps, puts_in_ten) = (rng.u64(1..600), rng.u8(3..9));
        let op = |item| if rng.u8(..10) < puts_in_ten { Op::Put(item) } else { Op::Take };
        (setup, (0..steps).map(op).collect())
    };
    check_scripts(effort(200, 1600), generate, |setup, script| {
        let live_before = Item::live();
        let (pool, mut model) = (subject.pool(setup.bound() as u64), subject.reference(setup));
        let mut held = 0;
        for &op in script {
            let answer = pool.apply(op);
            assert_eq!(answer, model.call(op), "{op:?}");
            match (op, answer) {
                (Op::Put(_), None) => held += 1,
                (Op::Take, Some(_)) => held -= 1,
                _ => {}
            }
            assert_eq!(Item::live(), live_before + held, "items alive after {op:?}");
            if subject.has(Claim::len) {
                assert_eq!((pool.len(), pool.is_empty()), (held, held == 0), "len after {op:?}");
            }
        }
        assert!(!format!("{pool:?}").is_empty());
        drop(pool);
        assert_eq!(Item::live(), live_before, "items outlived the pool that held them");
    });
}

/// At every size up to a few segments, items come out in order or drop with the pool.
pub fn every_size(subject: &Subject) {
    for size in (0..=effort(140, 1120)).chain([255, 256, 257, 1023, 1024, 1025, 5000]) {
        let pool = subject.pool(size);
        assert_eq!(pool.apply(Op::Take), None);
        pool.fill(0..size);
        assert_eq!(pool.drain(), take_order(subject, size));
        pool.fill(0..size);
        (0..size / 2).for_each(|_| assert!(pool.apply(Op::Take).is_some()));
        drop(pool);
        assert_eq!(Item::live(), 0, "items outlived a pool of {size}");
    }
}

/// Exactly `capacity` items fit, wherever the ends of the queue stand.
pub fn bound_is_exact(subject: &Subject) {
    for capacity in [1, 3, 100] {
        let pool = subject.pool(capacity);
        pool.fill(0..capacity);
        for item in capacity..4 * capacity {
            assert_eq!(pool.apply(Op::Put(item)), Some(item), "a full pool hands the item back");
            let next = if subject.is_stack() { item - 1 } else { item - capacity };
            assert_eq!(pool.apply(Op::Take), Some(next));
            pool.fill([item]);
        }
        let pool = subject.pool(capacity);
        let try_all = |_| (0..capacity).filter(|&item| pool.apply(Op::Put(item)).is_none()).count();
        assert_eq!(together(4, try_all).iter().sum::<usize>() as u64, capacity);
    }
}

/// A panic in one item's `Drop` does not stop the others from dropping with the pool.
pub fn panic_in_drop(subject: &Subject) {
    const SIZE: u64 = 70;
    for skip in 0..SIZE {
        let pool = subject.pool(SIZE);
        pool.fill(0..SIZE);
        trap::arm(UserCall::Drop, skip, inject_panic);
        assert!(survive(|| drop(pool)).is_none(), "drop {skip} did not happen");
        assert_all_dropped(format_args!("drop {skip} panicked"));
    }
}

/// Puts and takes work from a destructor that runs during another panic.
pub fn works_while_unwinding(subject: &Subject) {
    let pool = subject.pool(100);
    trap::while_unwinding(|| {
        pool.fill([7]);
        assert_eq!(pool.drain(), [7]);
        pool.fill(0..100);
    });
    assert_eq!(pool.drain(), take_order(subject, 100));
}

/// A long pool is dropped without recursion.
pub fn drops_without_recursion(subject: &Subject) {
    let pool = subject.pool(100_000);
    pool.fill(0..100_000);
    drop_on_small_stack(pool);
    assert_all_dropped("after dropping a long pool");
}

/// `collect`, `extend` and `into_iter` keep the order of puts and takes.
pub fn collects_in_order(subject: &Subject) {
    for size in [0, 1, 3, 100] {
        let pool = subject.pool(size).collect(&mut (0..size / 2));
        pool.extend(&mut (size / 2..size));
        assert_eq!(Vec::from_iter(pool.into_items()), take_order(subject, size));
        subject.pool(size).collect(&mut (0..size)).into_items().take(2).for_each(drop);
    }
    assert_all_dropped("after into_iter");
}

/// Items of an unusual size or alignment come back as they went in.
///
/// `pool` is empty, has room for 100, and its items can stand for the numbers below `numbers`.
pub fn round_trip(pool: &dyn Object, numbers: u64) {
    let mut items: Vec<_> = (0..100).map(|index| index % numbers).collect();
    items.sort_unstable();
    for _ in 0..12 {
        items.iter().for_each(|&item| assert_eq!(pool.apply(Op::Put(item)), None));
        let mut taken: Vec<_> = std::iter::from_fn(|| pool.apply(Op::Take)).collect();
        taken.sort_unstable();
        assert_eq!(taken, items);
    }
    assert_eq!(pool.apply(Op::Put(0)), None, "left in, for the pool's own drop");
}

/// Steady traffic, and polling while empty, need no more memory as they go on.
pub fn garbage_levels_off(subject: &Subject) {
    Item::make_heavy();
    let pool = subject.pool(100);
    assert_levels_off(effort(200_000, 1_000_000), |item| {
        pool.fill([item]);
        assert_eq!(pool.drain(), [item]);
    });
    let meter = Meter::start();
    (0..200_000).for_each(|_| assert_eq!(pool.apply(Op::Take), None));
    assert!(meter.take_peak() <= 64 << 10, "polling an empty pool allocates");
}

/// An unbounded pool gives its memory back as it drains.
pub fn draining_returns_memory(subject: &Subject) {
    let size = effort(200_000, 1_000_000);
    let meter = Meter::start();
    let pool = subject.pool(size);
    pool.fill(0..size);
    let full = meter.live();
    assert_eq!(pool.drain().len() as u64, size);
    natpar_reclaim::reclaim();
    let left = meter.live();
    assert!(left <= 256 << 10, "{left} of {full} bytes are still held");
}

/// A dropped pool leaves nothing on the heap.
pub fn drop_frees_everything(subject: &Subject) {
    assert_leaves_nothing(|| {
        let pool = subject.pool(5000);
        pool.fill(0..5000);
        (0..2500).for_each(|_| assert!(pool.apply(Op::Take).is_some()));
    });
}

/// `collect` and `extend` neither trust a size hint nor allocate much for it.
pub fn false_size_hint(subject: &Subject) {
    for claimed in LIES {
        assert_small_hint_cost(|| {
            let pool = subject.pool(0).collect(&mut Lying { inner: 0..5, claimed });
            pool.extend(&mut Lying { inner: 5..10, claimed });
            assert_eq!(pool.drain(), take_order(subject, 10));
        });
    }
}

fn put_patiently(pool: &dyn Pool, item: u64) {
    while pool.apply(Op::Put(item)).is_some() {
        thread::yield_now();
    }
}

/// Each item arrives exactly once and, in a queue, in the order in which its producer sent it.
pub fn items_arrive_once(subject: &Subject) {
    let each = effort(10_000, 80_000);
    for pairs in [1, 2, 4] {
        let pool = subject.pool(1024);
        let producing = AtomicU64::new(pairs);
        let received = together(2 * pairs, |thread| {
            let mut received = Vec::new();
            if thread < pairs {
                let _leave = scopeguard::guard((), |()| _ = producing.fetch_sub(1, AcqRel));
                (0..each).for_each(|index| put_patiently(&*pool, thread * each + index));
                return received;
            }
            loop {
                // Acquire: pairs with the `fetch_sub`, so that "empty" below comes after every put.
                let last = producing.load(Acquire) == 0;
                match pool.apply(Op::Take) {
                    Some(item) => received.push(item),
                    None if last => return received,
                    None => thread::yield_now(),
                }
            }
        });
        if !subject.is_stack() {
            for (items, producer) in received.iter().flat_map(|r| (0..pairs).map(move |p| (r, p))) {
                let in_order = items.iter().filter(|&item| item / each == producer).is_sorted();
                assert!(in_order, "a consumer saw producer {producer}'s items out of order");
            }
        }
        let mut all = received.concat();
        all.sort_unstable();
        assert!(all.into_iter().eq(0..pairs * each), "items were lost or repeated");
    }
    assert_all_dropped("after producers and consumers");
}

/// A thread that has put more than it has taken never finds the pool empty or full by mistake.
pub fn never_falsely_empty(subject: &Subject) {
    const THREADS: u64 = 4;
    let rounds = effort(10_000, 80_000);
    let (pool, sum) = (subject.pool(THREADS), AtomicU64::new(0));
    let work = |_| {
        for item in 0..rounds {
            pool.fill([item]);
            sum.fetch_add(pool.apply(Op::Take).expect("an item is known to be there"), Relaxed);
        }
    };
    watched(THREADS, work, || {
        if subject.has(Claim::len) {
            assert!(pool.len() as u64 <= THREADS * rounds, "len wrapped below zero");
        }
        thread::yield_now();
    });
    assert_eq!(sum.into_inner(), THREADS * rounds * (rounds - 1) / 2);
    assert_eq!(pool.drain(), []);
    assert_all_dropped("after puts and takes in turn");
}
