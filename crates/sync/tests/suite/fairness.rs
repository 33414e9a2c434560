//! The order of admission. A thread is known to be in line once it takes its first waiting step.

use std::sync::{Barrier, Mutex, mpsc};
use std::thread::{self, Scope};
use std::time::Duration;

use natpar_primitives::internal::hooks::{StepKind, with_hook};
use natpar_sync::lock::{Lock, RawAndersonLock, RawClhLock, RawLock, RawMcsLock};
use natpar_testkit::cases;

const LONG: Duration = Duration::from_secs(3600);

/// Starts `work` on a new thread, and returns when that thread has begun to wait.
fn line_up<'scope>(scope: &'scope Scope<'scope, '_>, work: impl FnOnce() + Send + 'scope) {
    let (waiting, heard) = mpsc::sync_channel(1);
    scope.spawn(move || {
        let hook = |step: natpar_primitives::internal::hooks::Step| {
            if step.kind == StepKind::Wait {
                let _ = waiting.try_send(());
                thread::sleep(Duration::from_micros(100));
            }
        };
        with_hook(hook, work);
    });
    heard.recv().expect("the thread had to wait");
}

/// Lines up more threads than the array lock has slots, and then the holder itself once more.
fn serves_in_order<R: RawLock>(enter: fn(&Lock<R, Vec<u8>>, u8)) {
    let lock = &Lock::<R, _>::default();
    thread::scope(|scope| {
        let held = lock.lock();
        (0..6).for_each(|place| line_up(scope, move || enter(lock, place)));
        drop(held);
        enter(lock, 6);
    });
    assert_eq!(*lock.lock(), [0, 1, 2, 3, 4, 5, 6]);
}

fn tickets_are_served_in_order() {
    serves_in_order::<RawAndersonLock>(|lock, place| lock.lock().push(place));
}

fn lock_is_handed_down_the_line() {
    serves_in_order::<RawMcsLock>(|lock, place| lock.lock().push(place));
}

fn timed_and_untimed_waiters_keep_their_places() {
    serves_in_order::<RawClhLock>(|lock, place| match place % 2 {
        0 => lock.lock().push(place),
        _ => lock.try_lock_for(LONG).unwrap().push(place),
    });
}

/// Neither side overtakes the other, and neighbouring readers are inside together.
fn readers_and_writers_take_turns() {
    let lock = &natpar_sync::FifoRwLock::new(());
    let (order, pair) = (&Mutex::new(String::new()), &Barrier::new(2));
    let note = |letter| order.lock().unwrap().push(letter);
    thread::scope(|scope| {
        let held = lock.read();
        for letter in "ArrBCssD".chars() {
            line_up(scope, move || {
                if letter.is_uppercase() {
                    let _inside = lock.try_write_for(LONG).unwrap();
                    note(letter);
                } else {
                    let _inside = lock.read();
                    pair.wait();
                    note(letter);
                }
            });
        }
        drop(held);
    });
    assert_eq!(*order.lock().unwrap(), "ArrBCssD");
}

cases!(AndersonLock: progress[tickets_are_served_in_order]);
cases!(McsLock: progress[lock_is_handed_down_the_line]);
cases!(ClhLock: progress[timed_and_untimed_waiters_keep_their_places]);
cases!(FifoRwLock: progress[readers_and_writers_take_turns]);
