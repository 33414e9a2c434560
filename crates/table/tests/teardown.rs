//! A large outgrown table is freed in parts, and never under a reader.

use std::convert::Infallible;
use std::rc::Rc;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use natpar_primitives::internal::switch::{AtomicBool, UnsafeCell};
use natpar_sync::internal::section::Section;
use natpar_table::internal::migration::{Generation, Generations, Move, Table};

const PARTS: usize = 2;

/// How many parts of a table have been released, and whether it has dropped. loom reports a write
/// that races a read or follows it unordered.
#[derive(Clone)]
struct Fate(Rc<UnsafeCell<(usize, bool)>>);

impl Fate {
    fn get(&self) -> (usize, bool) {
        // SAFETY: only loom's models have a second thread, and loom checks the access.
        self.0.with(|fate| unsafe { *fate })
    }

    fn change(&self, change: impl FnOnce(&mut (usize, bool))) {
        // SAFETY: as in `get`.
        self.0.with_mut(|fate| change(unsafe { &mut *fate }));
    }
}

/// Its fate, and whether each home has moved.
struct Large(Fate, Vec<AtomicBool>);

// SAFETY: its drop stays on one real thread, which loom's threads share.
unsafe impl Table for Large {
    type Error = Infallible;

    fn try_new(homes: usize) -> Result<Self, Infallible> {
        let moved = (0..homes).map(|_| AtomicBool::new(false)).collect();
        Ok(Self(Fate(Rc::new(UnsafeCell::new((0, false)))), moved))
    }

    fn bytes(&self) -> usize {
        8 << 20
    }

    fn release(&mut self, step: usize) -> bool {
        self.0.change(|(released, _)| {
            assert_eq!(*released, step);
            *released = PARTS.min(step + 1);
        });
        step < PARTS
    }

    fn has_moved(&self, home: usize) -> bool {
        self.1[home].load(Acquire)
    }
}

impl Drop for Large {
    fn drop(&mut self) {
        self.0.change(|(_, dropped)| assert!(!std::mem::replace(dropped, true)));
    }
}

fn mover(from: &Generation<Large>, _: &Generation<Large>, home: usize) -> Move {
    // AcqRel: pairs with `has_moved`, and with other movers.
    if from.1[home].swap(true, AcqRel) { Move::Already } else { Move::Done }
}

/// Tables whose root is about to move, and what becomes of that root.
fn outgrown() -> (Generations<Large>, Fate) {
    let (tables, section) = (Generations::<Large>::new(), Section::enter());
    let Ok(root) = tables.root_or_create(&section, 2);
    let Ok(()) = tables.resize(&section, root, 4, mover);
    let fate = root.0.clone();
    (tables, fate)
}

fn move_out(tables: &Generations<Large>) {
    let section = Section::enter();
    assert!(tables.move_homes(tables.root(&section).unwrap(), 0..2, mover));
}

/// Returns whether there was anything to help with.
fn write(tables: &Generations<Large>) -> bool {
    let section = Section::enter();
    let root = tables.root(&section).filter(|root| root.needs_help());
    root.map(|root| tables.help(root, mover)).is_some()
}

#[cfg(loom)]
#[test]
fn no_part_is_released_under_a_reader() {
    natpar_testkit::model_within(3, || {
        let (tables, fate) = outgrown();
        let tables = Rc::new(tables);
        let reader = loom::thread::spawn({
            let tables = tables.clone();
            move || assert_eq!(tables.root(&Section::enter()).unwrap().0.get(), (0, false))
        });
        move_out(&tables);
        write(&tables);
        reader.join().unwrap();
        // The reader's inbox may be emptied only as it exits, for which loom's `join` does not wait.
        while write(&tables) {
            loom::thread::yield_now();
        }
        assert_eq!(fate.get(), (PARTS, true));
    });
}

#[cfg(loom)]
#[test]
fn two_writers_release_each_part_once() {
    natpar_testkit::model_within(3, || {
        let (tables, fate) = outgrown();
        let tables = Rc::new(tables);
        move_out(&tables);
        let other = loom::thread::spawn({
            let tables = tables.clone();
            move || write(&tables)
        });
        write(&tables);
        other.join().unwrap();
        while write(&tables) {}
        assert_eq!(fate.get(), (PARTS, true));
    });
}

#[cfg(loom)]
#[test]
fn finishing_leaves_nothing_behind_a_racing_writer() {
    natpar_testkit::model_within(3, || {
        let tables = Rc::new(outgrown().0);
        let writer = loom::thread::spawn({
            let tables = tables.clone();
            move || (0..3).for_each(|_| _ = write(&tables))
        });
        tables.finish(&Section::enter(), mover);
        writer.join().unwrap();
        assert!(!write(&tables));
    });
}

#[cfg(not(loom))]
mod on_one_thread {
    use super::*;

    /// One test, alone in its program: any other thread could hold the table for a moment.
    #[test]
    fn a_large_table_goes_in_parts() {
        each_write_releases_one_part();
        a_lasting_reader_frees_the_table_as_it_leaves();
        finishing_or_dropping_frees_the_rest_at_once();
        a_resize_on_request_leaves_nothing_to_later_writes();
    }

    fn each_write_releases_one_part() {
        let (tables, fate) = outgrown();
        move_out(&tables);
        for released in 0..=PARTS {
            assert_eq!(fate.get(), (released, false));
            assert!(write(&tables));
        }
        assert_eq!(fate.get(), (PARTS, true));
        assert!(!write(&tables));
    }

    fn a_lasting_reader_frees_the_table_as_it_leaves() {
        let (tables, fate) = outgrown();
        let reader = Section::enter();
        move_out(&tables);
        assert!((0..10_000).any(|_| !write(&tables)));
        assert_eq!(fate.get(), (0, false));
        drop(reader);
        assert_eq!(fate.get(), (0, true));
    }

    fn finishing_or_dropping_frees_the_rest_at_once() {
        for writes in 0..=PARTS {
            let (finished, dropped) = (outgrown(), outgrown());
            for (tables, _) in [&finished, &dropped] {
                move_out(tables);
                (0..writes).for_each(|_| assert!(write(tables)));
            }
            finished.0.finish(&Section::enter(), mover);
            drop(dropped.0);
            assert_eq!([finished.1.get(), dropped.1.get()], [(writes, true); 2]);
        }
    }

    fn a_resize_on_request_leaves_nothing_to_later_writes() {
        let (tables, fate) = outgrown();
        let Ok(()) = tables.resize_now(&Section::enter(), |_| 8, mover);
        assert_eq!(fate.get(), (0, true));
        assert!(!write(&tables));
    }
}
