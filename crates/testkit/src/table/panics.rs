//! Panics in the user's code.

use std::collections::BTreeMap;

use super::model::Step;
use crate::item::assert_all_dropped;
use crate::settings::effort;
use crate::trap::{self, UserCall, inject_panic, survive};
use crate::{Claim, Hashing, Op, Setup, Subject, Table};

/// A panic in any one call of `Hash` harms nothing else.
pub fn panic_in_hash(subject: &Subject) {
    sweep(subject, UserCall::Hash);
}

/// A panic in any one call of `Eq` or `Ord` harms nothing else.
pub fn panic_in_comparison(subject: &Subject) {
    sweep(subject, UserCall::Compare);
}

/// A panic in any one call of `Clone` harms nothing else.
pub fn panic_in_clone(subject: &Subject) {
    sweep(subject, UserCall::Clone);
}

/// A panic in any one call of a closure harms nothing else.
pub fn panic_in_closure(subject: &Subject) {
    sweep(subject, UserCall::Closure);
}

/// A panic in any one call of `Drop` harms nothing else, in the collection's own drop too.
pub fn panic_in_drop(subject: &Subject) {
    sweep(subject, UserCall::Drop);
}

/// Once a stored key's `Hash` always panics, the other keys work on, and `clear` gets rid of it.
pub fn a_poisoned_key_spares_the_others(subject: &Subject) {
    for (residents, shrinks) in [(20, false), (300, false), (300, true)] {
        let table = subject.table_of(0..residents);
        trap::poison(Some(7));
        // A call that has to resize may fail.
        let added = (residents..4 * residents).filter(|&key| survive(|| table.add(key)).is_some());
        let others: Vec<_> = (0..residents).filter(|&key| key != 7).chain(added).collect();
        for &key in &others {
            assert_eq!(table.apply(Op::Get(key)), Some(key));
            assert!(!subject.is_map() || table.apply(Op::Insert(key, key)) == Some(key));
        }
        table.unfill(others.iter().copied().filter(|key| shrinks || key % 2 == 0));
        if shrinks && subject.has(Claim::shrink) {
            survive(|| table.shrink());
        }
        table.clear();
        table.fill(10..5 * residents);
        table.assert_keys(10..5 * residents);
        trap::poison(None);
    }
}

/// Runs a script through several resizes, once for each call of `kind` in it, panicking there.
fn sweep(subject: &Subject, kind: UserCall) {
    for &hashing in subject.hashings() {
        // Colliding keys make the calls quadratic in number, and the sweep squares that again.
        let keys = if hashing == Hashing::Good { effort(32, 80) } else { effort(12, 36) };
        let script = script(subject, keys);
        let mut skip = 0;
        loop {
            let context = format!("{kind:?} call {skip} panicked, with {hashing:?} hashing");
            let report = trap::on_failure(|| eprintln!("{context}"));
            let table = subject.table(Setup::minimal(hashing));
            trap::arm(kind, skip, inject_panic);
            run(&*table, &script);
            survive(|| drop(table));
            survive(natpar_reclaim::reclaim);
            let sprung = trap::disarm();
            assert_all_dropped(&context);
            drop(report);
            if !sprung {
                break;
            }
            skip += 1;
        }
        assert!(skip > 0, "the script made no {kind:?} call");
    }
}

fn script(subject: &Subject, keys: u64) -> Vec<Step> {
    let insert = |key| Step::Call(Op::TryInsert(key, key));
    let mut script: Vec<_> = (0..keys).map(insert).collect();
    script.extend([1, keys].into_iter().flat_map(|key| subject.ops_on(key, 4)).map(Step::Call));
    script.extend([Step::Call(Op::Walk(1)), Step::Clone, Step::Sieve(2), Step::Reclaim]);
    script.extend(subject.resizes(2 * keys as usize).into_iter().map(Step::Call));
    script.push(Step::Clear);
    script.extend((0..6).map(insert));
    script
}

/// Follows `script`. A step that panics may leave each key as it was before or would be after.
fn run(table: &dyn Table, script: &[Step]) {
    let mut model = BTreeMap::new();
    for &step in script {
        if let Some(answer) = survive(|| step.apply(table)) {
            assert_eq!(answer, step.apply_to_model(&mut model), "{step:?}");
            continue;
        }
        let before = model.clone();
        step.apply_to_model(&mut model);
        let found: BTreeMap<_, _> = table.entries().into_iter().collect();
        for key in before.keys().chain(model.keys()).chain(found.keys()) {
            let value = found.get(key);
            // The closure map's upsert is two steps: it may have made the value and no more.
            let just_made = matches!(step, Step::Call(Op::Upsert(_))) && value == Some(&0);
            let allowed = value == before.get(key) || value == model.get(key) || just_made;
            assert!(allowed, "a panic in {step:?} left key {key} as {value:?}");
        }
        table.assert_holds(found.clone());
        model = found;
    }
    trap::unobserved(|| table.assert_holds(model));
}

/// Every operation works from a destructor that runs during another panic.
pub fn works_while_unwinding(subject: &Subject) {
    let table = subject.table_of([]);
    trap::while_unwinding(|| run(&*table, &script(subject, 40)));
    table.fill(6..40);
    table.assert_keys(0..40);
}
