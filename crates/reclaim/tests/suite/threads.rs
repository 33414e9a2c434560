//! What busy, idle and exiting threads cost the others.

use std::cell::RefCell;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::thread;

use natpar_reclaim::internal::{Collector, Guard};
use natpar_reclaim::reclaim;
use natpar_testkit::threads::{beside, together, watched};

use crate::witness::{keep_busy, kept, retire, shared};

fn an_idle_thread_holds_nothing_back() {
    let (witness, collector) = (Arc::new(()), shared());
    let remove_and_idle = || {
        keep_busy(&collector);
        retire(&collector, witness.clone());
    };
    beside(remove_and_idle, || {
        reclaim();
        assert_eq!(kept(&witness), 0);
    });
    beside(remove_and_idle, || {
        for _ in 0..1_000 {
            retire(&collector, witness.clone());
            assert!(kept(&witness) <= 30, "{} items are waiting", kept(&witness));
        }
    });
}

fn short_lived_writers_leave_little() {
    let (witness, collector) = (Arc::new(()), shared());
    (0..300).for_each(|_| drop(together(1, |_| retire(&collector, witness.clone()))));
    assert!(kept(&witness) <= 30, "{} items are waiting", kept(&witness));
}

fn writes_reach_the_bags_of_threads_that_have_stopped() {
    let (witness, collector) = (Arc::new(()), shared());
    together(4, |_| (0..50_000).for_each(|_| retire(&collector, witness.clone())));
    (0..1_000_000).take_while(|_| kept(&witness) > 0).for_each(|_| collector.write(drop));
    assert_eq!(kept(&witness), 0);
}

fn another_threads_guard_holds_back_only_shared_collections() {
    let (witness, private, shared) = (Arc::new(()), Collector::new(), shared());
    beside(
        || shared.pin(),
        || {
            retire(&private, witness.clone());
            private.flush();
            assert_eq!(kept(&witness), 0);
            retire(&shared, witness.clone());
            shared.flush();
            reclaim();
            assert_eq!(kept(&witness), 1);
        },
    );
}

fn a_drop_waits_for_the_items_that_reclaim_has_taken() {
    let build_and_drop = |_| {
        for _ in 0..2_000 {
            let (witness, collector) = (Arc::new(()), Collector::new());
            let guard = collector.pin();
            retire(&collector, scopeguard::guard(witness.clone(), |_| thread::yield_now()));
            drop(guard);
            thread::yield_now();
            drop(collector);
            assert_eq!(kept(&witness), 0);
        }
    };
    watched(1, build_and_drop, reclaim);
}

fn a_destructor_may_wait_for_a_thread_that_reclaims_or_drops_the_collection() {
    let (witness, collector) = (Arc::new(()), Arc::new(Collector::new()));
    let (guard, theirs) = (collector.pin(), collector.clone());
    let shut_down = move || {
        reclaim();
        drop(theirs);
    };
    let join = |_witness| thread::spawn(shut_down).join().unwrap();
    retire(&collector, scopeguard::guard(witness.clone(), join));
    drop(guard);
    drop(collector);
    reclaim();
    assert_eq!(kept(&witness), 0);
}

fn no_item_is_dropped_under_a_reader_that_keeps_being_evicted() {
    let dropped: Arc<[AtomicBool]> = (0..2_000).map(|_| false.into()).collect();
    let (current, collector) = (AtomicUsize::new(0), shared());
    let write = |_| {
        for next in 1..dropped.len() {
            let old = current.swap(next, SeqCst);
            let flags = dropped.clone();
            retire(&collector, scopeguard::guard(flags, move |all| all[old].store(true, SeqCst)));
            collector.flush();
            thread::yield_now();
        }
    };
    watched(1, write, || {
        keep_busy(&collector);
        thread::yield_now();
        let _guard = collector.pin();
        let seen = current.load(SeqCst);
        thread::yield_now();
        assert!(!dropped[seen].load(SeqCst));
    });
    reclaim();
    assert!(dropped[..dropped.len() - 1].iter().all(|flag| flag.load(SeqCst)));
}

/// The guard may be older or newer than the end of natpar's own thread-local variable.
fn guards_work_in_thread_local_destructors() {
    static COLLECTOR: Collector = Collector::new();
    static SEEN: Mutex<Vec<usize>> = Mutex::new(Vec::new());
    struct Late(Option<Guard<'static>>);
    impl Drop for Late {
        fn drop(&mut self) {
            let (witness, guard) = (Arc::new(()), self.0.take().unwrap_or_else(|| COLLECTOR.pin()));
            retire(&COLLECTOR, witness.clone());
            // A new thread must not be given the record that the guard is on.
            together(1, |_| (0..10).for_each(|_| reclaim()));
            (0..10).for_each(|_| COLLECTOR.flush());
            SEEN.lock().unwrap().push(kept(&witness));
            drop(guard);
            reclaim();
            SEEN.lock().unwrap().push(kept(&witness));
        }
    }
    thread_local!(static LATE: RefCell<Late> = const { RefCell::new(Late(None)) });

    // Destructors run in the order of first use, or in its reverse.
    for (pin_first, hold) in [(false, false), (false, true), (true, false), (true, true)] {
        let exiting = thread::spawn(move || {
            drop(pin_first.then(|| COLLECTOR.pin()));
            LATE.with_borrow_mut(|late| late.0 = Some(COLLECTOR.pin()).filter(|_| hold));
            keep_busy(&COLLECTOR);
        });
        exiting.join().unwrap();
        assert_eq!(std::mem::take(&mut *SEEN.lock().unwrap()), [1, 0]);
    }
}

natpar_testkit::cases!(Reclamation:
    conformance[
        an_idle_thread_holds_nothing_back, short_lived_writers_leave_little,
        another_threads_guard_holds_back_only_shared_collections,
        guards_work_in_thread_local_destructors,
        a_destructor_may_wait_for_a_thread_that_reclaims_or_drops_the_collection,
    ],
    stress[
        writes_reach_the_bags_of_threads_that_have_stopped,
        a_drop_waits_for_the_items_that_reclaim_has_taken,
        no_item_is_dropped_under_a_reader_that_keeps_being_evicted,
    ],
);
