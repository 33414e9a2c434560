//! Epoch guards and sections keep what they should, and no more.

use std::cell::RefCell;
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
