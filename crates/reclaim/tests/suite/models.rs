//! The shipped scheme under loom, with real fences in place of the process-wide barrier.

use std::ptr;
use std::rc::Rc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use natpar_primitives::internal::switch::{AtomicPtr, UnsafeCell};
use natpar_reclaim::internal::Collector;
use natpar_testkit::model;

/// Whether any run has freed the object while its threads raced.
static FREED_IN_A_RACE: AtomicBool = AtomicBool::new(false);

/// Stands for freeing: loom reports the write if a read races it or follows it unordered.
struct Free(Rc<UnsafeCell<bool>>);

impl Drop for Free {
    fn drop(&mut self) {
        // SAFETY: loom checks that nothing else touches the cell.
        self.0.with_mut(|freed| unsafe { *freed = true });
    }
}

/// A collection of one object.
struct Single {
    collector: Collector,
    root: AtomicPtr<Free>,
    freed: Rc<UnsafeCell<bool>>,
}

impl Single {
    fn new() -> Rc<Self> {
        let freed = Rc::new(UnsafeCell::new(false));
        let root = AtomicPtr::new(Box::into_raw(Box::new(Free(freed.clone()))));
        Rc::new(Self { collector: Collector::new(), root, freed })
    }

    fn is_freed(&self) -> bool {
        // SAFETY: loom checks that nothing else touches the cell.
        self.freed.with(|freed| unsafe { *freed })
    }

    /// The caller holds a guard.
    fn read(&self) {
        assert!(self.root.load(Acquire).is_null() || !self.is_freed());
    }

    fn look_up(&self) {
        let _guard = self.collector.pin();
        self.read();
    }

    fn remove(&self) {
        let object = self.root.load(Relaxed);
        self.root.store(ptr::null_mut(), Release);
        // SAFETY: the store unlinked the box, and loom's threads share one real thread.
        self.collector.write(|guard| unsafe { guard.retire(object) });
        (0..2).for_each(|_| self.collector.collect());
        FREED_IN_A_RACE.fetch_or(self.is_freed(), Relaxed);
    }
}

/// The reader makes `earlier` calls, which leave it new, fenced or free of fences, and then races.
fn race(earlier: usize, reader: fn(&Single)) {
    model(move || {
        let single = Single::new();
        let remover = loom::thread::spawn({
            (0..earlier).for_each(|_| single.look_up());
            let single = single.clone();
            move || single.remove()
        });
        reader(&single);
        remover.join().unwrap();
    });
    assert!(FREED_IN_A_RACE.swap(false, Relaxed));
}

fn a_new_user_joins_a_private_collection() {
    race(0, Single::look_up);
}

fn a_fenced_reader_races_its_eviction() {
    race(1, |single| (0..2).for_each(|_| single.look_up()));
}

fn a_reader_without_fences_races_its_eviction() {
    race(3, |single| (0..2).for_each(|_| single.look_up()));
}

fn an_owned_guard_protects_its_reads() {
    race(0, |single| {
        let _guard = single.collector.pin_owned();
        single.read();
    });
}

natpar_testkit::cases!(Reclamation: loom[
    a_new_user_joins_a_private_collection, a_fenced_reader_races_its_eviction,
    a_reader_without_fences_races_its_eviction, an_owned_guard_protects_its_reads,
]);
