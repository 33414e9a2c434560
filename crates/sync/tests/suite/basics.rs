//! Attempts, timeouts and forgotten guards, for each algorithm.

use std::time::{Duration, Instant};
use std::{mem, thread};

use natpar_sync::lock::{Lock, RawLock};
use natpar_testkit::heap::Meter;
use natpar_testkit::threads::together;
use natpar_testkit::{Datum, Item, effort};

pub(crate) const BRIEF: Duration = Duration::from_millis(5);

fn attempts_fail_only_while_held<R: RawLock>() {
    let lock = Lock::<R, u8>::from(7);
    let past = Instant::now();
    for _ in 0..40 {
        let held = lock.try_lock().expect("the lock is free");
        assert!(lock.try_lock().is_none());
        assert!(lock.try_lock_for(Duration::ZERO).is_none());
        assert!(lock.try_lock_until(past).is_none());
        assert_eq!(format!("{lock:?} {held:?} {held}"), "Lock(<locked>) 7 7");
        drop(held);
        assert!(lock.try_lock_for(Duration::ZERO).is_some());
        assert!(lock.try_lock_until(past).is_some());
        assert_eq!(format!("{lock:?}"), "Lock(7)");
    }
}

fn timeout_is_waited_out<R: RawLock>() {
    let lock = Lock::<R, ()>::default();
    let held = lock.lock();
    together(3, |_| {
        let start = Instant::now();
        assert!(lock.try_lock_for(BRIEF).is_none());
        assert!(start.elapsed() >= BRIEF);
    });
    drop(held);
    assert!(lock.try_lock().is_some(), "a thread that gave up is still in the way");
}

fn timed_waiter_gets_a_released_lock<R: RawLock>() {
    for timeout in [Duration::from_secs(3600), Duration::MAX] {
        let lock = Lock::<R, u8>::new(0);
        thread::scope(|scope| {
            let mut held = lock.lock();
            let waiter = scope.spawn(|| lock.try_lock_for(timeout).map(|value| *value));
            thread::sleep(BRIEF);
            *held = 1;
            drop(held);
            assert_eq!(waiter.join().unwrap(), Some(1));
        });
    }
}

fn forgotten_guard_only_keeps_the_lock<R: RawLock>() {
    let lock = Lock::<R, Item>::new(Item::new(1));
    // The thread's stack and its thread-local state are gone by the time the lock is used again.
    together(1, |_| mem::forget(lock.lock()));
    let mut moved = Box::new(lock);
    assert!(moved.try_lock().is_none());
    assert!(moved.try_lock_for(BRIEF).is_none());
    *moved.get_mut() = Item::new(2);
    assert_eq!(moved.into_inner().number(), 2);
    assert_eq!(Item::live(), 0);
}

fn guards_drop_in_any_order<R: RawLock>() {
    let locks: [Lock<R, [u8; 2]>; 3] = Default::default();
    for first in 0..3 {
        let mut guards = Vec::from_iter(locks.iter().map(|lock| (lock as &Lock<R, [u8]>).lock()));
        drop(guards.remove(first));
        let free = locks.each_ref().map(|lock| lock.try_lock().is_some());
        assert_eq!(free, [0, 1, 2].map(|index| index == first));
    }
}

fn giving_up_and_forgetting_leak_nothing<R: RawLock>() {
    let meter = Meter::start();
    for _ in 0..1000 {
        let lock = Lock::<R, ()>::default();
        mem::forget(lock.lock());
        assert!(lock.try_lock_for(Duration::from_micros(1)).is_none());
    }
    assert!(meter.live() < 16 << 10, "{} bytes were left behind", meter.live());
}

/// There are more threads than the array lock has slots, and each holder gives up its core.
fn every_way_in_excludes<R: RawLock>() {
    let lock = Lock::<R, u64>::new(0);
    let entries = together(20, |index| {
        let enter = |round| match (index + round) % 3 {
            0 => Some(lock.lock()),
            1 => lock.try_lock(),
            _ => lock.try_lock_for(Duration::from_micros(50 * index)),
        };
        let increments = (0..effort(15, 120)).filter_map(enter).map(|mut count| {
            let before = *count;
            thread::yield_now();
            *count = before + 1;
        });
        increments.count() as u64
    });
    assert_eq!(*lock.try_lock().expect("all have left"), entries.iter().sum());
}

macro_rules! join {
    ($($name:ident: $raw:ident),+) => {$(
        join!(@ $name $raw:
            conformance[
                attempts_fail_only_while_held timeout_is_waited_out guards_drop_in_any_order
                timed_waiter_gets_a_released_lock forgotten_guard_only_keeps_the_lock
            ]
            memory[giving_up_and_forgetting_leak_nothing]
            stress[every_way_in_excludes]
        );
    )+};
    (@ $name:ident $raw:ident: $($stage:ident [$($case:ident)+])+) => {
        #[allow(non_snake_case, dead_code, reason = "not every build has every stage")]
        mod $raw {
            $($(fn $case() { super::$case::<natpar_sync::lock::$raw>() })+)+
            natpar_testkit::cases!($name: $($stage[$($case),+]),+);
        }
    };
}

join!(
    TasLock: RawTasLock,
    TtasLock: RawTtasLock,
    AndersonLock: RawAndersonLock,
    ClhLock: RawClhLock,
    McsLock: RawMcsLock,
    FifoRwLock: RawFifoRwLock
);
