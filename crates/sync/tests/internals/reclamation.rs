//! Epoch guards and sections keep what they should, and no more.

use std::cell::RefCell;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Barrier, Mutex, MutexGuard};
use std::thread;

use natpar_sync::internal::epoch;
use natpar_sync::internal::section::{self, Section};
use natpar_sync::reclaim;

/// One test's guard would hold back another's garbage.
fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}

fn retire_item<T: Send + 'static>(item: T) {
    // SAFETY: the box is fresh and was never shared.
    unsafe { epoch::pin().retire(Box::into_raw(Box::new(item))) };
}

fn retire_memory(witness: &Arc<()>, bytes: usize) {
    // SAFETY: the box is fresh and was never shared.
    unsafe { section::retire(Box::into_raw(Box::new(witness.clone())), bytes) };
}

fn kept(witness: &Arc<()>) -> usize {
    Arc::strong_count(witness) - 1
}

#[test]
fn reclaim_drops_a_backlog_once_the_guard_is_gone() {
    let _alone = alone();
    let witness = Arc::new(());
    let guard = epoch::pin();
    (0..200_000).for_each(|_| retire_item(witness.clone()));
    reclaim();
    assert_eq!(kept(&witness), 200_000);
    drop(guard);
    reclaim();
    assert_eq!(kept(&witness), 0);
}

#[test]
fn reclaim_follows_drops_that_retire_more() {
    struct Nested(u32, Arc<()>);
    impl Drop for Nested {
        fn drop(&mut self) {
            if self.0 > 0 {
                retire_item(Nested(self.0 - 1, self.1.clone()));
            }
        }
    }
    let _alone = alone();
    let witness = Arc::new(());
    retire_item(Nested(10, witness.clone()));
    reclaim();
    assert_eq!(kept(&witness), 0);
}

#[test]
fn a_backlog_of_drops_that_retire_more_does_not_recurse() {
    struct Outer(Arc<()>);
    impl Drop for Outer {
        fn drop(&mut self) {
            retire_item(self.0.clone());
        }
    }
    let _alone = alone();
    let witness = Arc::new(());
    let item = witness.clone();
    let work = move || {
        let guard = epoch::pin();
        (0..200_000).for_each(|_| retire_item(Outer(item.clone())));
        drop(guard);
        reclaim();
    };
    thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap();
    assert_eq!(kept(&witness), 0);
}

#[test]
fn guards_nest_in_thread_local_destructors() {
    struct Late(Arc<Mutex<Vec<usize>>>);
    impl Drop for Late {
        fn drop(&mut self) {
            let (witness, mut guard) = (Arc::new(()), epoch::pin());
            retire_item(witness.clone());
            for _ in 0..10 {
                guard = epoch::pin();
                reclaim();
            }
            self.0.lock().unwrap().push(kept(&witness));
            drop(guard);
            reclaim();
            self.0.lock().unwrap().push(kept(&witness));
        }
    }
    thread_local!(static LATE: RefCell<Option<Late>> = const { RefCell::new(None) });

    let _alone = alone();
    // Destructors run in the order of first use, or in its reverse.
    for pin_first in [false, true] {
        let seen = Arc::new(Mutex::new(Vec::new()));
        let late = Late(seen.clone());
        let exiting = thread::spawn(move || {
            drop(pin_first.then(epoch::pin));
            LATE.set(Some(late));
            drop(epoch::pin());
        });
        exiting.join().unwrap();
        assert_eq!(*seen.lock().unwrap(), [1, 0]);
    }
}

#[test]
fn a_panicking_drop_spares_the_rest_of_its_batch() {
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("a drop that panics");
        }
    }
    let _alone = alone();
    let witness = Arc::new(());
    retire_item(Bomb);
    retire_item(witness.clone());
    reclaim();
    assert_eq!(kept(&witness), 0);
}

#[test]
fn garbage_does_not_outrun_guards_that_cover_many_writes() {
    let _alone = alone();
    let witness = Arc::new(());
    for _ in 0..100 {
        let _guard = epoch::pin();
        (0..1_000).for_each(|_| retire_item(witness.clone()));
        assert!(kept(&witness) <= 4_000, "{} items are waiting", kept(&witness));
    }
}

/// More calls than it takes for a thread's pin to linger.
fn keep_busy() {
    (0..1_001).for_each(|_| drop(epoch::pin()));
}

/// Runs `work` while another thread, which has been busy, waits and holds no guard.
fn beside_an_idle_thread(work: impl FnOnce()) {
    let turn = Barrier::new(2);
    thread::scope(|scope| {
        scope.spawn(|| {
            keep_busy();
            turn.wait();
            turn.wait();
            keep_busy();
        });
        turn.wait();
        let _wake = scopeguard::guard((), |()| _ = turn.wait());
        work();
    });
}

#[test]
fn an_idle_thread_holds_up_neither_reclaim_nor_a_writer() {
    let _alone = alone();
    let witness = Arc::new(());
    beside_an_idle_thread(|| {
        retire_item(witness.clone());
        reclaim();
        assert_eq!(kept(&witness), 0);
    });
    beside_an_idle_thread(|| {
        (0..20_000).for_each(|_| retire_item(witness.clone()));
        assert!(kept(&witness) <= 1_000, "{} items are waiting", kept(&witness));
    });
}

#[test]
fn an_idle_thread_holds_up_no_short_lived_writers() {
    let _alone = alone();
    let witness = Arc::new(());
    beside_an_idle_thread(|| {
        for _ in 0..300 {
            let item = witness.clone();
            thread::spawn(move || retire_item(item)).join().unwrap();
        }
        assert!(kept(&witness) <= 30, "{} items are waiting", kept(&witness));
    });
}

#[test]
fn reading_alone_clears_what_is_left() {
    let _alone = alone();
    let witness = Arc::new(());
    beside_an_idle_thread(|| {
        retire_item(witness.clone());
        (0..20).for_each(|_| keep_busy());
        assert_eq!(kept(&witness), 0);
    });
}

#[test]
fn a_busy_thread_keeps_only_what_its_present_guard_can_see() {
    let _alone = alone();
    let (witness, turn, mut seen) = (Arc::new(()), Barrier::new(2), Vec::new());
    thread::scope(|scope| {
        scope.spawn(|| {
            keep_busy();
            for _ in 0..4 {
                let _guard = epoch::pin();
                turn.wait();
                turn.wait();
            }
        });
        for round in 0..4 {
            turn.wait();
            if round == 0 {
                retire_item(witness.clone());
            }
            reclaim();
            seen.push(kept(&witness));
            turn.wait();
        }
    });
    assert_eq!((seen[0], seen[3]), (1, 0));
}

#[test]
fn a_guard_keeps_memory_as_a_section_does() {
    let _alone = alone();
    let witness = Arc::new(());
    for busy in [false, true] {
        busy.then(keep_busy);
        let guard = epoch::pin();
        thread::scope(|scope| scope.spawn(|| retire_memory(&witness, usize::MAX)).join().unwrap());
        drop(epoch::pin());
        assert_eq!(kept(&witness), 1);
        drop(guard);
        assert_eq!(kept(&witness), 0);
    }
}

#[test]
fn no_item_is_dropped_under_a_reader_whose_pins_are_taken() {
    let _alone = alone();
    let dropped: Arc<[AtomicBool]> = (0..2_000).map(|_| false.into()).collect();
    let current = AtomicUsize::new(0);
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                while current.load(SeqCst) + 1 < dropped.len() {
                    keep_busy();
                    thread::yield_now();
                    let _guard = epoch::pin();
                    let seen = current.load(SeqCst);
                    thread::yield_now();
                    assert!(!dropped[seen].load(SeqCst));
                }
            });
        }
        for next in 1..dropped.len() {
            let old = current.swap(next, SeqCst);
            retire_item(scopeguard::guard(dropped.clone(), move |all| {
                all[old].store(true, SeqCst)
            }));
            (0..8).for_each(|_| epoch::pin().flush());
            thread::yield_now();
        }
    });
    reclaim();
    assert!(dropped[..dropped.len() - 1].iter().all(|flag| flag.load(SeqCst)));
}

#[test]
fn the_last_section_to_end_frees_the_memory() {
    let _alone = alone();
    let witness = Arc::new(());
    let turn = Barrier::new(2);
    let mut seen = Vec::new();
    thread::scope(|scope| {
        scope.spawn(|| {
            let outer = Section::enter();
            turn.wait();
            turn.wait();
            drop(Section::enter());
            turn.wait();
            turn.wait();
            drop(outer);
            turn.wait();
        });
        turn.wait();
        retire_memory(&witness, usize::MAX);
        for _ in 0..2 {
            turn.wait();
            turn.wait();
            seen.push(kept(&witness));
        }
    });
    assert_eq!(seen, [1, 0]);
}

#[test]
fn small_memory_goes_on_reclaim_and_at_thread_exit() {
    let _alone = alone();
    let witness = Arc::new(());
    retire_memory(&witness, 1);
    reclaim();
    assert_eq!(kept(&witness), 0);
    thread::scope(|scope| scope.spawn(|| retire_memory(&witness, 1)).join().unwrap());
    assert_eq!(kept(&witness), 0);
}

#[test]
fn sections_work_in_thread_local_destructors() {
    struct Late(Option<Section>, Arc<()>, Arc<Mutex<Vec<usize>>>);
    impl Drop for Late {
        fn drop(&mut self) {
            let section = self.0.take().unwrap_or_else(Section::enter);
            retire_memory(&self.1, usize::MAX);
            self.2.lock().unwrap().push(kept(&self.1));
            drop(section);
            self.2.lock().unwrap().push(kept(&self.1));
        }
    }
    thread_local!(static LATE: RefCell<Option<Late>> = const { RefCell::new(None) });

    let _alone = alone();
    for held_into_exit in [false, true] {
        let seen = Arc::new(Mutex::new(Vec::new()));
        let report = seen.clone();
        let exiting = thread::spawn(move || {
            LATE.with_borrow_mut(|late| {
                let section = Some(Section::enter()).filter(|_| held_into_exit);
                *late = Some(Late(section, Arc::new(()), report));
            });
        });
        exiting.join().unwrap();
        assert_eq!(*seen.lock().unwrap(), [1, 0]);
    }
}
