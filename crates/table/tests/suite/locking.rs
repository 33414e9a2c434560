//! Re-entry detection and lock stripes.

use std::panic::catch_unwind;
use std::sync::Barrier;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use natpar_table::internal::reentry::Inside;
use natpar_table::internal::stripes::Stripes;

fn is_refused(collection: &u8) -> bool {
    catch_unwind(|| drop(Inside::enter(collection)))
        .is_err_and(|panic| panic.downcast_ref::<&str>().unwrap().contains("re-enter"))
}

#[test]
fn exactly_the_collections_that_this_thread_is_inside_are_refused() {
    let collections = [0_u8; 3];
    let refused = || collections.each_ref().map(is_refused);
    let outer = Inside::enter(&collections[0]);
    let inner = Inside::enter(&collections[1]);
    assert_eq!(refused(), [true, true, false]);
    assert_eq!(thread::scope(|scope| scope.spawn(refused).join().unwrap()), [false; 3]);
    drop(inner);
    assert_eq!(refused(), [true, false, false]);
    drop(outer);
    assert_eq!(refused(), [false; 3]);
}

#[test]
fn indices_that_share_a_stripe_lock_it_once() {
    let stripes: Stripes = Stripes::new(4);
    assert_eq!(stripes.lock_many([7, 1, 3, 5]).iter().flatten().count(), 2);
}

#[test]
fn of_the_threads_that_saw_one_table_only_one_resizes_it() {
    let stripes: Stripes = Stripes::new(4);
    let (resizes, start) = (AtomicUsize::new(0), Barrier::new(4));
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                start.wait();
                if let Some(all) = stripes.lock_for_resize(|| resizes.load(Relaxed) == 0) {
                    assert_eq!(all.len(), 4);
                    resizes.fetch_add(1, Relaxed);
                }
            });
        }
    });
    assert_eq!(resizes.into_inner(), 1);
}
