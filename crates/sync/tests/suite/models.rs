//! Races between three threads, and with attempts that give up. loom watches the guarded value.

use std::sync::Arc;

use natpar_sync::lock::{
    Lock, RawAndersonLock, RawClhLock, RawLock, RawMcsLock, RawTasLock, RawTtasLock,
};
use natpar_testkit::{cases, model_within};

/// Runs each role on a thread of its own. A role returns how much it added to the count.
fn race<L: Default + Send + Sync + 'static>(
    preemptions: usize,
    roles: Vec<fn(&L) -> u8>,
    count: fn(&L) -> Option<u8>,
) {
    model_within(preemptions, move || {
        let lock = Arc::new(L::default());
        let spawn = |&role: &fn(&L) -> u8| {
            let lock = lock.clone();
            loom::thread::spawn(move || role(&lock))
        };
        let others: Vec<_> = roles[1..].iter().map(spawn).collect();
        let ours = roles[0](&lock);
        let theirs: u8 = others.into_iter().map(|thread| thread.join().unwrap()).sum();
        assert_eq!(count(&lock), Some(ours + theirs));
    });
}

fn wait<R: RawLock>(lock: &Lock<R, u8>) -> u8 {
    *lock.lock() += 1;
    1
}

fn attempt<R: RawLock>(lock: &Lock<R, u8>) -> u8 {
    lock.try_lock().map(|mut count| *count += 1).is_some().into()
}

fn count<R: RawLock>(lock: &Lock<R, u8>) -> Option<u8> {
    lock.try_lock().map(|count| *count)
}

fn attempts_race<R: RawLock + 'static>() {
    race(3, vec![wait::<R>, attempt], count);
    race(2, vec![attempt::<R>, attempt, attempt], count);
}

fn swaps_race() {
    attempts_race::<RawTasLock>();
}

fn tests_and_swaps_race() {
    attempts_race::<RawTtasLock>();
}

fn attempts_race_for_a_ticket() {
    attempts_race::<RawAndersonLock>();
}

/// The third ticket shares the first one's slot.
fn more_threads_than_slots() {
    race(1, vec![wait::<RawAndersonLock>, wait, wait], count);
}

fn attempts_race_for_the_tail() {
    attempts_race::<RawMcsLock>();
}

fn release_meets_an_unlinked_waiter() {
    race(3, vec![wait::<RawMcsLock>, wait], count);
}

fn neighbours_leave_together() {
    attempts_race::<RawClhLock>();
}

fn waiter_skips_one_that_left() {
    race(2, vec![attempt::<RawClhLock>, attempt, wait], count);
}

fn no_wake_up_is_lost() {
    type Tested = natpar_sync::FifoRwLock<u8>;
    let read: fn(&Tested) -> u8 = |lock| {
        assert!(*lock.read() <= 2);
        0
    };
    let write: fn(&Tested) -> u8 = |lock| {
        *lock.write() += 1;
        1
    };
    for roles in [[write, read, read], [read, write, read], [write, write, read]] {
        race(2, roles.into(), |lock| lock.try_write().map(|count| *count));
    }
}

cases!(TasLock: loom[swaps_race]);
cases!(TtasLock: loom[tests_and_swaps_race]);
cases!(AndersonLock: loom[attempts_race_for_a_ticket, more_threads_than_slots]);
cases!(McsLock: loom[attempts_race_for_the_tail, release_meets_an_unlinked_waiter]);
cases!(ClhLock: loom[neighbours_leave_together, waiter_skips_one_that_left]);
cases!(FifoRwLock: loom[no_wake_up_is_lost]);
