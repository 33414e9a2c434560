//! The linearizability check: asks the model's monitor, if it has one, and otherwise searches the
//! history's partitions, sharing the budget among them.

use std::collections::{BTreeMap, VecDeque};

use crate::budget::Meter;
use crate::call::validate;
use crate::monitor::Finding;
use crate::search::{Outcome, STEPS_PER_TURN, Search, Span};
use crate::{Budget, Call, Exhausted, Model, Verdict, Violation};

/// The memory for a search that can only move a known violation to an earlier call.
const BYTES_FOR_AN_EARLIER_CALL: usize = 64 << 20;
/// The bytes of state that its steps may copy in all. Unlike a time, this gives a repeatable result.
const COPIED_FOR_AN_EARLIER_CALL: u64 = 1 << 30;

/// Checks whether `calls` is linearizable, within the default [`Budget`].
///
/// It is if every call can be given an instant between its start and its end such that `model`
/// accepts the calls in that order. Pending calls may be left out. Thread numbers play no part.
///
/// With a ready queue or stack model, and no item pushed twice, this takes near-linear time. The
/// [front page](crate#long-queue-and-stack-histories) lists the exceptions.
///
/// ```
/// use natpar_lincheck::models::{QueueModel, QueueOp::*};
/// use natpar_lincheck::{Call, check};
///
/// // The pushes overlap, so 'b' may have gone in first.
/// let calls = [
///     Call::new(0, 0, 3, Push('a')),
///     Call::new(1, 1, 2, Push('b')),
///     Call::new(0, 4, 5, Pop(Some('b'))),
/// ];
/// assert!(check(&QueueModel::new(), &calls).is_linearizable());
/// ```
pub fn check<M: Model + ?Sized>(model: &M, calls: &[Call<M::Op>]) -> Verdict {
    check_within(model, calls, Budget::new())
}

/// Like [`check`], within `budget`.
pub fn check_within<M: Model + ?Sized>(
    model: &M,
    calls: &[Call<M::Op>],
    budget: Budget,
) -> Verdict {
    let meter = budget.start();
    if let Err(error) = validate(calls) {
        return Verdict::Malformed(error);
    }
    match model.monitor_log(calls).map_or(Finding::Undecided, |log| log.judge()) {
        Finding::Linearizable => Verdict::Linearizable,
        Finding::FirstViolation(call) => Verdict::Violation(Violation { call }),
        Finding::Violation(call) => {
            let meter = meter.capped(BYTES_FOR_AN_EARLIER_CALL);
            let searched = search(model, calls, &meter, COPIED_FOR_AN_EARLIER_CALL);
            debug_assert!(!searched.is_linearizable(), "a monitor refuted a valid history");
            if searched.is_unknown() { Verdict::Violation(Violation { call }) } else { searched }
        }
        Finding::Undecided => search(model, calls, &meter, u64::MAX),
    }
}

/// Searches the partitions in turns, so that a hard one cannot hide a violation in an easy one.
///
/// It also stops once its steps have copied about `most_copied` bytes of state.
fn search<M: Model + ?Sized>(
    model: &M,
    calls: &[Call<M::Op>],
    meter: &Meter,
    most_copied: u64,
) -> Verdict {
    let mut unstarted = partitions(model, calls).into_iter().map(|part| {
        Search::new(model, part.into_iter().map(|index| Span::of(index, &calls[index])).collect())
    });
    let mut waiting = VecDeque::new();
    let (mut waiting_bytes, mut copied) = (0, 0_u64);
    let mut verdict = Verdict::Linearizable;

    loop {
        let resume = || waiting.pop_front().inspect(|s: &Search<M>| waiting_bytes -= s.bytes());
        let Some(mut search) = unstarted.next().or_else(resume) else { return verdict };
        let room = meter.room(search.bytes().saturating_add(waiting_bytes));
        match search.run(STEPS_PER_TURN, room) {
            Some(Outcome::Linearizable) => {}
            Some(Outcome::StuckAt(call)) => return Verdict::Violation(Violation { call }),
            None => {
                copied = copied.saturating_add(search.copied_in_a_turn());
                waiting_bytes += search.bytes();
                waiting.push_back(search);
            }
        }
        if waiting.is_empty() && unstarted.len() == 0 {
            return verdict;
        }
        match meter.allows(waiting_bytes) {
            Ok(()) if copied > most_copied => return Verdict::Unknown(Exhausted::Time),
            Ok(()) => {}
            Err(Exhausted::Time) => return Verdict::Unknown(Exhausted::Time),
            Err(Exhausted::Memory) => {
                // Give up on the largest search only: the others may still find a violation.
                verdict = Verdict::Unknown(Exhausted::Memory);
                let largest = (0..waiting.len()).max_by_key(|&at| waiting[at].bytes());
                waiting_bytes -= largest.and_then(|at| waiting.remove(at)).map_or(0, |s| s.bytes());
            }
        }
    }
}

/// The indices of the calls in each independent part of the history.
pub(crate) fn partitions<M: Model + ?Sized>(model: &M, calls: &[Call<M::Op>]) -> Vec<Vec<usize>> {
    let mut parts = BTreeMap::<u64, Vec<usize>>::new();
    for (index, call) in calls.iter().enumerate() {
        match model.partition(&call.op) {
            Some(part) => parts.entry(part).or_default().push(index),
            None => return vec![(0..calls.len()).collect()],
        }
    }
    parts.into_values().collect()
}
