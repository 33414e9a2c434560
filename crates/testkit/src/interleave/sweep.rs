//! Freezes a thread before each step of each operation in turn, while another thread works.

use super::linearizability::run;
use super::scenario::{Scenario, inserts};
use super::schedule::{Outcome, Policy};
use crate::item::assert_all_dropped;
use crate::settings::effort;
use crate::{Hashing, Kind, Op, Setup, Subject};

/// What the second thread might do, given what went before and the frozen operation.
pub(super) type Rivals = fn(&Subject, &[Op], Op) -> Vec<Vec<Op>>;

/// Checks the history of every such run, then shows its outcome to `judge`.
pub(super) fn freeze_everywhere(
    subject: &Subject,
    patience: u64,
    rivals: Rivals,
    judge: impl Fn(&Scenario, u64, Outcome),
) {
    let mut frozen = 0;
    for (setup, script) in scripts(subject) {
        for (index, &victim) in script.iter().enumerate() {
            let before = &script[..index];
            for rival in rivals(subject, before, victim) {
                let threads = vec![vec![victim], rival];
                let scenario = Scenario { setup, before: before.to_vec(), threads };
                for step in 0.. {
                    let outcome = run(subject, &scenario, Policy::Freeze { step, patience });
                    if !outcome.preempted {
                        break;
                    }
                    frozen += 1;
                    judge(&scenario, step, outcome);
                }
            }
        }
    }
    assert!(frozen > 0, "no thread was ever frozen: the type's steps bypass the switch");
    assert_all_dropped("after freezing threads");
}

/// Single-threaded lives of a collection that pass through growth, every operation and shrinking.
pub(super) fn scripts(subject: &Subject) -> Vec<(Setup, Vec<Op>)> {
    if subject.is_lock() {
        return vec![(Setup::default(), [Op::Upsert(0), Op::Get(0)].repeat(3))];
    }
    if subject.is_pool() {
        let mut script = vec![Op::Take];
        script.extend((0..9).flat_map(|item| [Op::Put(item), Op::Take]));
        script.extend((10..19).map(Op::Put).chain([Op::Take; 10]));
        return vec![(Setup::sized(3), script)];
    }
    let script = |keys: u64| {
        let mut script = inserts(0..keys);
        script.extend([1, keys].into_iter().flat_map(|key| subject.ops_on(key, 4)));
        script.extend([Op::Get(keys - 1), Op::Walk(3)]);
        script.extend((keys / 3..keys).filter(|key| key % 3 != 0).map(Op::Remove));
        script.extend(subject.resizes(keys as usize).into_iter().rev());
        script
    };
    if subject.kind == Kind::list {
        return vec![(Setup::default(), script(6))];
    }
    if subject.kind == Kind::ordered_map {
        return vec![(Setup::default(), script(effort(14, 40)))];
    }
    vec![
        (Setup::minimal(Hashing::Good), script(effort(14, 40))),
        (Setup::minimal(Hashing::Constant), script(effort(7, 20))),
    ]
}

/// Looks up every key that has been or is being written.
pub(super) fn readers(_: &Subject, before: &[Op], victim: Op) -> Vec<Vec<Op>> {
    let mut keys: Vec<_> = before.iter().chain([&victim]).filter_map(|op| op.key()).collect();
    keys.sort_unstable();
    keys.dedup();
    vec![keys.into_iter().map(Op::Get).chain(victim.key().map(Op::Contains)).collect()]
}

/// Contests the frozen operation's key or end, and makes the collection grow or reuse memory.
pub(super) fn writers(subject: &Subject, before: &[Op], victim: Op) -> Vec<Vec<Op>> {
    if subject.is_lock() {
        return vec![vec![Op::Upsert(0), Op::Get(0)], vec![Op::Get(0), Op::Upsert(0)]];
    }
    if subject.is_pool() {
        let puts = |count: u64| (100..100 + count).map(Op::Put);
        return vec![
            [Op::Take; 2].into_iter().chain(puts(1)).collect(),
            [Op::Take; 3].into_iter().chain(puts(6)).chain([Op::Take; 2]).collect(),
            puts(6).chain([Op::Take; 8]).collect(),
        ];
    }
    // A frozen walk counts the multiples of three, so only other keys are written.
    let key = victim.key().unwrap_or(1);
    let fresh = || inserts((100..).filter(|key| key % 3 != 0).take(8));
    let neighbours = [key + 1, key.wrapping_sub(1)];
    let neighbours =
        neighbours.into_iter().filter(|other| victim.key().is_some() || other % 3 != 0);

    let mut contest = readers(subject, before, victim).remove(0);
    contest.extend(subject.ops_on(key, 8));
    contest.extend(neighbours.map(Op::Remove));
    let mut grow = fresh();
    grow.extend([Op::Remove(key), inserts([key])[0]]);
    vec![contest, grow]
}
