//! A few operations on a few threads, and the judging of what they answered.

use std::collections::BTreeSet;

use crate::history::StartingFrom;
use crate::{Object, Op, Setup, Subject};

/// What to run. Afterwards the collection's whole contents are read back and checked too.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// How the collection is made.
    pub setup: Setup,
    /// What one thread does first.
    pub before: Vec<Op>,
    /// What each thread then does, at the same time.
    pub threads: Vec<Vec<Op>>,
}

impl Scenario {
    /// The model of the collection as the threads find it.
    pub(super) fn model(&self, subject: &Subject) -> StartingFrom {
        let mut reference = subject.reference(self.setup);
        self.before.iter().for_each(|&op| _ = reference.call(op));
        StartingFrom(reference)
    }

    /// The collection as the threads find it.
    pub(super) fn prepare(&self, subject: &Subject) -> Box<dyn Object> {
        let (object, mut reference) = (subject.object(self.setup), subject.reference(self.setup));
        for &op in &self.before {
            assert_eq!(object.call(op), reference.call(op), "{op:?}, alone, in {self:?}");
        }
        object
    }

    /// The operations that read back all that the collection can hold at the end.
    pub(super) fn after(&self, subject: &Subject) -> Vec<Op> {
        let ops = self.before.iter().chain(self.threads.iter().flatten());
        if subject.is_pool() {
            return vec![Op::Take; 1 + ops.filter(|op| matches!(op, Op::Put(_))).count()];
        }
        let keys: BTreeSet<_> = ops.filter_map(|op| op.key()).collect();
        let whole: &[_] = if subject.is_lock() { &[] } else { &[Op::Len, Op::Walk(1)] };
        keys.into_iter().map(Op::Get).chain(whole.iter().copied()).collect()
    }
}

/// Inserts each key as its own value.
pub(super) fn inserts(keys: impl IntoIterator<Item = u64>) -> Vec<Op> {
    keys.into_iter().map(|key| Op::TryInsert(key, key)).collect()
}
