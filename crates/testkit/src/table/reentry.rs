//! Calls made while a handle is held, or from inside code that the collection is running.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Barrier};
use std::time::Duration;
use std::{mem, thread};

use super::model::Step;
use crate::item::assert_all_dropped;
use crate::settings::{effort, scaled};
use crate::threads::{together, watched};
use crate::trap::{self, UserCall, catch};
use crate::{Hashing, Kind, Op, Setup, Subject, Table};

/// The keys in the table when a case starts.
const RESIDENTS: u64 = 8;

/// Runs a call back into the table. Returns whether it worked; if not, it must have said why.
fn works_or_refuses(call: impl FnOnce()) -> bool {
    let Err(message) = catch(call) else { return true };
    let plain = message.to_lowercase().replace('-', "");
    let says_why = plain.contains("reent") || plain.contains("deadlock");
    assert!(says_why, "the panic {message:?} says neither \"re-enter\" nor \"deadlock\"");
    false
}

type InnerCall = Rc<dyn Fn(&dyn Table)>;

/// The calls to try from inside. Each leaves the resident keys as they are.
fn inner_calls(subject: &Subject) -> Vec<InnerCall> {
    let others = 100..100 + subject.affordable(scaled(1000));
    let resizes = subject.resizes(200);
    vec![
        Rc::new(|table| assert!(format!("{table:?}").starts_with('{'))),
        Rc::new(|table| (0..RESIDENTS).for_each(|key| _ = table.apply(Op::Get(key)))),
        Rc::new(|table| assert_eq!(table.apply(Op::Contains(99)), None)),
        Rc::new(|table| table.retain(&mut |_, _| true)),
        Rc::new(move |table| resizes.iter().for_each(|&op| _ = table.call(op))),
        Rc::new(move |table| {
            others.clone().for_each(|key| _ = table.add(key));
            table.unfill(others.clone());
        }),
    ]
}

/// Makes each inner call from the first few calls of `kind` that each outer step makes.
///
/// `judge` is told the outer step and whether the inner call worked under each hasher.
fn reenter(subject: &Subject, kind: UserCall, judge: impl Fn(Step, &[bool])) {
    let on_keys = [1, RESIDENTS].into_iter().flat_map(|key| subject.ops_on(key, 4));
    let calls = on_keys.chain([Op::Walk(u64::MAX)]).map(Step::Call);
    let hashings = if subject.is_sorted() { 1 } else { 2 };
    let mut entered = 0;
    for outer in calls.chain([Step::Sieve(2), Step::Clear]) {
        for inner in inner_calls(subject) {
            let hashings = [Hashing::Good, Hashing::Identity].into_iter().take(hashings);
            let attempt = |hashing| attempt(subject, hashing, kind, outer, inner.clone());
            let outcomes: Vec<_> = hashings.filter_map(attempt).collect();
            entered += outcomes.len();
            judge(outer, &outcomes);
        }
    }
    assert!(entered > 0, "no step made a {kind:?} call");
    assert_all_dropped("after re-entry");
}

/// Returns whether `inner` worked, or `None` if `outer` made no call of `kind`.
fn attempt(
    subject: &Subject,
    hashing: Hashing,
    kind: UserCall,
    outer: Step,
    inner: InnerCall,
) -> Option<bool> {
    let _report = trap::on_failure(|| eprintln!("in {kind:?} of {outer:?}"));
    let table: Arc<dyn Table> = subject.table(Setup::minimal(hashing)).into();
    table.fill(0..RESIDENTS);
    natpar_reclaim::reclaim();
    let mut model = table.entries().into_iter().collect();

    let worked = Rc::new(Cell::new(None));
    let (inside, outcome) = (table.clone(), worked.clone());
    trap::arm(kind, 0, move || {
        assert!(inside.len() <= RESIDENTS as usize + 1, "len always works");
        outcome.set(Some(works_or_refuses(|| inner(&*inside))));
    });
    let answer = outer.apply(&*table);
    natpar_reclaim::reclaim();
    trap::disarm();

    assert_eq!(answer, outer.apply_to_model(&mut model));
    table.assert_holds(model);
    worked.get()
}

/// From a closure, each call works or panics at once, and the hash does not decide which.
pub fn reentry_from_closure(subject: &Subject) {
    let runs_unlocked =
        matches!(subject.kind, Kind::ref_map | Kind::ordered_map | Kind::inline_map);
    reenter(subject, UserCall::Closure, |outer, worked| {
        assert!(worked.is_sorted() && worked.iter().rev().is_sorted(), "{outer:?}: it depends");
        assert!(!runs_unlocked || !worked.contains(&false), "{outer:?} refused a call");
    });
}

/// From an item's destructor, each call works or panics at once.
pub fn reentry_from_drop(subject: &Subject) {
    reenter(subject, UserCall::Drop, |_, _| {});
}

/// From `Eq` or `Ord`, each call works or panics at once.
pub fn reentry_from_comparison(subject: &Subject) {
    reenter(subject, UserCall::Compare, |_, _| {});
}

/// With a handle held, every call works, on this thread and on another, and its value stays.
pub fn handles_block_nobody(subject: &Subject) {
    blocks_nobody(subject, |table, key, meanwhile| {
        assert_eq!(table.hold(key, meanwhile), Some(key), "a handle's value changed");
    });
}

/// With an iterator paused, every call works, on this thread and on another.
pub fn iterators_block_nobody(subject: &Subject) {
    blocks_nobody(subject, |table, _, meanwhile| {
        let mut iter = table.iter();
        assert!(iter.next().is_some());
        meanwhile();
        iter.for_each(drop);
    });
}

/// `holding` runs its last argument while it holds something of the table's.
fn blocks_nobody(subject: &Subject, holding: fn(&dyn Table, u64, &mut dyn FnMut())) {
    let disturb = |table: &dyn Table| {
        inner_calls(subject).iter().for_each(|call| call(table));
        subject.ops_on(1, 4).into_iter().for_each(|op| _ = table.apply(op));
        table.clear();
        natpar_reclaim::reclaim();
        table.fill(0..RESIDENTS);
    };
    let table = subject.table_of(0..RESIDENTS);
    holding(&*table, 1, &mut || disturb(&*table));
    holding(&*table, 1, &mut || _ = together(1, |_| disturb(&*table)));

    // Two threads each hold one key and write the other's.
    let both_hold = Barrier::new(2);
    together(2, |key| {
        holding(&*table, key, &mut || {
            both_hold.wait();
            table.unfill([1 - key]);
            table.fill([1 - key]);
        });
    });
    table.assert_keys(0..RESIDENTS);
    drop(table);
    assert_all_dropped("after holding handles");
}

/// Two threads, each inside a closure, write each other's key. Both finish.
pub fn crossed_closures_finish(subject: &Subject) {
    for &hashing in subject.hashings() {
        let table: Arc<dyn Table> = subject.table(Setup::minimal(hashing)).into();
        table.fill(0..64);
        let arrived = Arc::new(AtomicU64::new(0));
        together(2, |key| {
            let (inside, arrived) = (table.clone(), arrived.clone());
            trap::arm(UserCall::Closure, 0, move || {
                // The other thread may rightly be locked out, so the wait for it is bounded.
                arrived.fetch_add(1, Relaxed);
                for _ in (0..20).take_while(|_| arrived.load(Relaxed) < 2) {
                    thread::sleep(Duration::from_millis(1));
                }
                works_or_refuses(|| {
                    inside.apply(Op::Remove(1 - key));
                    inside.add(1 - key);
                });
            });
            table.call(if subject.is_map() { Op::Upsert(key) } else { Op::Walk(1) });
            assert!(trap::disarm(), "the closure did not run");
        });
        assert!(table.entries().into_iter().map(|(key, _)| key).eq(0..64));
    }
}

/// Reads that nest, as comparing and cloning do, finish while other threads write.
pub fn nested_reads_finish(subject: &Subject) {
    let tables = [subject.table_of(0..RESIDENTS), subject.table_of(0..RESIDENTS)];
    let rounds = effort(scaled(800), scaled(6400));
    let read = |index: u64| {
        let (this, that) = (&*tables[index as usize], &*tables[1 - index as usize]);
        for _ in 0..rounds {
            // Under writes any answer is right; what counts is that there is one.
            this.equals(this);
            this.equals(that);
            assert!(this.duplicate().len() >= RESIDENTS as usize);
            this.for_each(&mut |key, _| {
                if key == 0 {
                    works_or_refuses(|| assert_eq!(this.apply(Op::Get(1)), Some(1)));
                }
            });
        }
    };
    watched(2, read, || {
        for table in &tables {
            table.fill([99]);
            table.unfill([99]);
        }
    });
}

/// One thread calls a table from a closure of another, while a second thread compares the two.
/// Both finish, whichever table is the outer one.
pub fn comparison_yields_to_nested_calls(subject: &Subject) {
    let tables = [subject.table_of(0..RESIDENTS), subject.table_of(0..RESIDENTS)];
    for (outer, inner) in [(&*tables[0], &*tables[1]), (&*tables[1], &*tables[0])] {
        let in_closure = Barrier::new(2);
        together(2, |thread| {
            if thread == 0 {
                in_closure.wait();
                return assert!(outer.equals(inner));
            }
            let mut is_first = true;
            outer.for_each(&mut |_, _| {
                if mem::take(&mut is_first) {
                    in_closure.wait();
                    // This gives the comparison time to lock `inner` and to wait for `outer`.
                    thread::sleep(Duration::from_millis(20));
                    (0..RESIDENTS).for_each(|key| assert!(!inner.add(key)));
                }
            });
        });
    }
}

/// A comparison of large tables ends, with the right answer, although both are always in use.
pub fn comparison_outlasts_writers(subject: &Subject) {
    let keys = subject.affordable(scaled(8000));
    let tables = [subject.table_of(0..keys), subject.table_of(0..keys)];
    let done = AtomicBool::new(false);
    together(3, |thread| {
        let Some(table) = tables.get(thread as usize) else {
            let _stop = scopeguard::guard((), |()| done.store(true, Relaxed));
            return assert!(tables[0].equals(&*tables[1]));
        };
        // These calls take the writers' locks, and change nothing.
        for key in (0..keys).cycle().take_while(|_| !done.load(Relaxed)) {
            assert!(!table.add(key));
            if key == 0 {
                table.retain(&mut |_, _| true);
            }
        }
    });
}
