//! What only the read-write lock does.

use std::sync::Barrier;
use std::time::{Duration, Instant};
use std::{mem, thread};

use natpar_testkit::threads::together;

use crate::basics::BRIEF;

type Tested = natpar_sync::FifoRwLock<u8>;

fn readers_share() {
    let (lock, all_inside) = (Tested::new(7), Barrier::new(4));
    together(4, |_| {
        let value = lock.read();
        all_inside.wait();
        assert_eq!(*value, 7);
        assert!(lock.try_write().is_none() && lock.try_write_for(BRIEF).is_none());
    });
    assert_eq!(format!("{lock:?}"), "FifoRwLock(7)");
}

fn writer_excludes_readers() {
    let lock = Tested::default();
    let held = lock.try_write_until(Instant::now()).expect("the lock is free");
    let start = Instant::now();
    assert!(lock.try_read().is_none() && lock.try_read_until(start).is_none());
    assert!(lock.try_read_for(BRIEF).is_none());
    assert!(start.elapsed() >= BRIEF);
    assert_eq!(format!("{lock:?}"), "FifoRwLock(<locked>)");
    drop(held);
    assert!(lock.try_read_for(Duration::ZERO).is_some());
}

fn waiting_writer_stops_new_readers() {
    let lock = Tested::new(0);
    thread::scope(|scope| {
        let early = lock.read();
        scope.spawn(|| *lock.write() = 1);
        while lock.try_read().is_some() {
            thread::yield_now();
        }
        let late = scope.spawn(|| *lock.read());
        thread::sleep(BRIEF);
        drop(early);
        assert_eq!(late.join().unwrap(), 1);
    });
}

fn writer_that_gives_up_frees_the_readers_behind() {
    let lock = Tested::new(0);
    let _early = lock.read();
    thread::scope(|scope| {
        let writer = scope.spawn(|| lock.try_write_for(10 * BRIEF).is_some());
        while lock.try_read().is_some() && !writer.is_finished() {
            thread::yield_now();
        }
        assert_eq!(*lock.read(), 0);
        assert!(!writer.join().unwrap());
    });
}

fn forgotten_reader_keeps_out_only_writers() {
    let lock = Tested::from(1);
    mem::forget(lock.read());
    let mut moved = Box::new(lock);
    assert!(moved.try_write().is_none() && moved.try_read().is_some());
    *moved.get_mut() = 2;
    assert_eq!(moved.into_inner(), 2);
}

#[cfg(not(any(natpar_hooks, natpar_asan)))]
fn guards_allow_no_more_than_their_access() {
    use natpar_testkit::compile::assert_rejected;
    assert_rejected("E0594", "fn f(lock: natpar_sync::FifoRwLock<u8>) { *lock.read() = 1; }");
    for (bound, value) in [("Send", "u8"), ("Sync", "std::cell::Cell<u8>")] {
        let program = format!(
            "fn need(_: impl {bound}) {{}}
             fn f(lock: natpar_sync::FifoRwLock<{value}>) {{ need(lock.write()) }}"
        );
        assert_rejected("E0277", &program);
    }
}

natpar_testkit::cases!(FifoRwLock:
    compile[guards_allow_no_more_than_their_access],
    conformance[
        readers_share, writer_excludes_readers, waiting_writer_stops_new_readers,
        writer_that_gives_up_frees_the_readers_behind, forgotten_reader_keeps_out_only_writers,
    ],
);
