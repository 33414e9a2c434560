//! What one thread's guards keep, and who drops it.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use natpar_reclaim::internal::{Collector, Large};
use natpar_reclaim::reclaim;

use crate::witness::{keep_busy, kept, retire, shared};

fn both() -> [Collector; 2] {
    [Collector::new(), shared()]
}

fn a_backlog_goes_once_the_guard_is_gone() {
    let later_writes = |collector: &Collector| (0..1_000).for_each(|_| collector.write(drop));
    for finish in [|_: &Collector| reclaim(), Collector::flush, later_writes] {
        for collector in both() {
            let (witness, guard) = (Arc::new(()), collector.pin());
            (0..10_000).for_each(|_| retire(&collector, witness.clone()));
            finish(&collector);
            assert_eq!(kept(&witness), 10_000);
            drop(guard);
            finish(&collector);
            assert_eq!(kept(&witness), 0);
        }
    }
}

fn only_its_own_writes_drop_a_collections_items() {
    for collector in both() {
        let (witness, other) = (Arc::new(()), shared());
        let guard = collector.pin();
        retire(&collector, witness.clone());
        drop(guard);
        keep_busy(&collector);
        (0..5_000).for_each(|number| retire(&other, number));
        other.flush();
        assert_eq!(kept(&witness), 1);
        drop(collector);
        assert_eq!(kept(&witness), 0);
    }
}

/// Each write is made under a guard that outlasts it, as by `map.pin().insert(..)`.
fn brief_guards_keep_few_items() {
    for collector in both() {
        let witness = Arc::new(());
        for _ in 0..1_000 {
            let _guard = collector.pin();
            retire(&collector, witness.clone());
            assert!(kept(&witness) <= 30, "{} items are waiting", kept(&witness));
        }
    }
}

fn an_owned_guard_keeps_items_from_any_thread() {
    let (witness, collector) = (Arc::new(()), Collector::new());
    let guard = thread::scope(|scope| scope.spawn(|| collector.pin_owned()).join().unwrap());
    (0..100).for_each(|_| retire(&collector, witness.clone()));
    reclaim();
    assert_eq!(kept(&witness), 100);
    thread::spawn(move || drop(guard)).join().unwrap();
    reclaim();
    assert_eq!(kept(&witness), 0);
}

fn a_chain_of_drops_that_retire_more_does_not_recurse() {
    static COLLECTOR: Collector = Collector::new();
    struct Link(u32, Arc<()>);
    impl Drop for Link {
        fn drop(&mut self) {
            if self.0 > 0 {
                retire(&COLLECTOR, Link(self.0 - 1, self.1.clone()));
                COLLECTOR.flush();
            }
        }
    }
    let witness = Arc::new(());
    let first = Link(20_000, witness.clone());
    let work = move || {
        retire(&COLLECTOR, first);
        reclaim();
    };
    thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap();
    assert_eq!(kept(&witness), 0);
}

fn a_removed_item_may_own_its_collection() {
    let (witness, collector) = (Arc::new(()), Arc::new(Collector::new()));
    let guard = collector.pin();
    retire(&collector, (collector.clone(), witness.clone()));
    drop(guard);
    drop(collector);
    reclaim();
    assert_eq!(kept(&witness), 0);
}

fn a_panicking_drop_spares_the_rest_of_its_batch() {
    let (witness, collector) = (Arc::new(()), Collector::new());
    let guard = collector.pin();
    retire(&collector, scopeguard::guard((), |()| panic!("a drop that panics")));
    retire(&collector, witness.clone());
    drop(guard);
    reclaim();
    assert_eq!(kept(&witness), 0);
}

fn a_large_object_goes_a_part_per_write() {
    struct Table(Arc<AtomicUsize>);
    impl Large for Table {
        fn free_part(&mut self) -> bool {
            self.0.fetch_sub(1, Relaxed) > 1
        }
    }
    for collector in both() {
        let parts = Arc::new(AtomicUsize::new(5));
        // SAFETY: the box is fresh and was never shared.
        unsafe { collector.pin().retire_large(Box::into_raw(Box::new(Table(parts.clone())))) };
        for _ in 0..5_000 {
            let before = parts.load(Relaxed);
            collector.write(drop);
            assert!(before - parts.load(Relaxed) <= 1);
        }
        assert_eq!((parts.load(Relaxed), Arc::strong_count(&parts)), (0, 1));
    }
}

fn collections_that_one_loop_writes_are_each_collected() {
    for (busy, quiet) in both().into_iter().zip(both()) {
        let (witness, guard) = (Arc::new(()), quiet.pin());
        (0..10_000).for_each(|_| retire(&quiet, witness.clone()));
        drop(guard);
        for number in 0..50_000 {
            retire(&busy, number);
            quiet.write(drop);
        }
        assert_eq!(kept(&witness), 0);
    }
}

natpar_testkit::cases!(Reclamation: conformance[
    a_backlog_goes_once_the_guard_is_gone, only_its_own_writes_drop_a_collections_items,
    brief_guards_keep_few_items, an_owned_guard_keeps_items_from_any_thread,
    a_chain_of_drops_that_retire_more_does_not_recurse, a_removed_item_may_own_its_collection,
    a_panicking_drop_spares_the_rest_of_its_batch, a_large_object_goes_a_part_per_write,
    collections_that_one_loop_writes_are_each_collected,
]);
