//! When removed items drop, and which calls drop them.

use std::cell::Cell;

use crate::settings::scaled;
use crate::threads::{beside, together};
use crate::trap::catch;
use crate::{Item, Op, Subject, Table};

/// Runs `case` on a table that only this thread uses, and on one that an idle thread has used.
fn private_and_shared(subject: &Subject, case: impl Fn(&dyn Table)) {
    case(&*subject.table_of([]));
    let table = subject.table_of([0]);
    let be_busy = || {
        (0..5_000).for_each(|_| _ = table.apply(Op::Get(0)));
        table.unfill([0]);
    };
    beside(be_busy, || case(&*table));
    drop(table);
    assert_eq!(Item::live(), 0, "removed items outlived their collection");
}

/// The items in one entry.
fn weight(subject: &Subject) -> usize {
    1 + usize::from(subject.is_map())
}

/// No look-up, walk, or call on another collection drops a removed item.
pub fn only_its_own_writes_drop_items(subject: &Subject) {
    private_and_shared(subject, |table| {
        table.fill(0..8);
        table.unfill(0..3);
        let alive = Item::live();
        let other = subject.table_of([]);
        for round in 0..scaled(3_000) {
            table.apply(Op::Get(round % 16));
            table.call(Op::Walk(1));
            other.fill([round]);
            other.unfill([round]);
        }
        other.clear();
        drop((other, table.duplicate()));
        assert_eq!(Item::live(), alive);
    });
}

/// `clear` and `retain` leave at most 256 entries undropped, even those of an earlier call.
pub fn bulk_removal_leaves_little(subject: &Subject) {
    private_and_shared(subject, |table| {
        let removals: [fn(&dyn Table); 2] = [Table::clear, |table| table.retain(&mut |_, _| false)];
        for remove_all in removals {
            table.fill((0..scaled(8_000).min(5 * subject.affordable(8_000))).rev());
            remove_all(table);
            assert!(Item::live() <= 256 * weight(subject), "{} items are left", Item::live());
        }
    });
}

/// Replacing one entry again and again keeps at most 32 copies of it.
pub fn overwriting_keeps_few_copies(subject: &Subject) {
    private_and_shared(subject, |table| {
        table.fill([1]);
        for round in 0..2_000 {
            if subject.is_map() {
                table.apply(Op::Insert(1, round));
            } else {
                table.unfill([1]);
                table.fill([1]);
            }
            assert!(Item::live() < 32 * weight(subject), "{} items are alive", Item::live());
        }
    });
}

/// `reclaim` drops what a thread removed before it went idle.
pub fn reclaim_reaches_idle_threads(subject: &Subject) {
    let table = subject.table_of(0..3);
    beside(|| table.unfill(0..3), || crate::assert_all_dropped("an idle thread removed them"));
}

/// An entry that replaces the one that `retain` is judging stays, or is judged for itself.
pub fn retain_spares_a_replacement(subject: &Subject) {
    let (table, was_replaced) = (subject.table_of(0..3), Cell::new(None));
    table.retain(&mut |key, _| {
        if key != 1 || was_replaced.get().is_some() {
            return true;
        }
        // A table that runs its closure under a lock refuses, and then nothing can get in.
        let replace = || {
            table.unfill([1]);
            table.fill([1]);
        };
        was_replaced.set(Some(catch(replace).is_ok()));
        false
    });
    table.assert_keys((0..3).filter(|&key| key != 1 || was_replaced.get() == Some(true)));
}

/// While one thread holds a handle, look-ups and `reclaim` on others take no memory.
pub fn a_held_handle_costs_nothing(subject: &Subject) {
    let table = subject.table_of(0..100);
    let read = |_| {
        (0..100_000).for_each(|key| _ = table.apply(Op::Get(key % 200)));
        (0..20).for_each(|_| natpar_reclaim::reclaim());
    };
    together(2, read);
    let meter = crate::heap::Meter::start();
    table.hold(1, &mut || {
        together(2, read);
        assert!(meter.live() <= 4 << 10, "the heap grew by {} bytes", meter.live());
    });
}
