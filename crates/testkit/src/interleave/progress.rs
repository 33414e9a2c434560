//! Checks the claims that an operation never waits, or never writes.

use natpar_primitives::internal::hooks::StepKind;

use super::schedule::steps_of;
use super::sweep::{self, Rivals};
use crate::{Op, Subject};

/// Rounds of waiting that still count as a bounded wait, such as an exchanger's.
const PATIENCE: u64 = 1000;

/// Look-ups finish, with right answers, wherever another thread is frozen.
pub fn lookups_pass_a_frozen_thread(subject: &Subject) {
    never_blocked(subject, sweep::readers);
}

/// Every operation finishes, with a right answer, wherever another thread is frozen.
pub fn operations_pass_a_frozen_thread(subject: &Subject) {
    never_blocked(subject, sweep::writers);
}

fn never_blocked(subject: &Subject, rivals: Rivals) {
    sweep::freeze_everywhere(subject, PATIENCE, rivals, |scenario, step, outcome| {
        assert!(
            !outcome.blocked,
            "blocked by thread 0, frozen after {step} steps, in {scenario:?}"
        );
    });
}

/// Look-ups, hits and misses alike, make no store or read-modify-write and take no lock.
pub fn lookups_write_nothing(subject: &Subject) {
    let mut loads = 0;
    for (setup, script) in sweep::scripts(subject) {
        let object = subject.object(setup);
        for op in script {
            object.call(op);
            for lookup in (0..48).flat_map(|key| [Op::Get(key), Op::Contains(key)]) {
                for step in steps_of(|| _ = object.call(lookup)) {
                    let reads = matches!(step.kind, StepKind::Load | StepKind::Fence);
                    assert!(reads, "{lookup:?} after {op:?} took the step {step:?}");
                    loads += 1;
                }
            }
        }
    }
    assert!(loads > 0, "no look-up took a step: the type's steps bypass the switch");
}
