//! Cuts a violation down to the calls that matter.
//!
//! Deleting calls for as long as the check fails would be unsound: delete a write, and the read
//! that saw it becomes a violation that never happened. So a call goes only with a proof that it
//! cannot excuse the rest:
//!
//! 1. It is in another partition, or starts after the failing call has returned.
//! 2. It is in a prefix that can only leave the initial state behind.
//! 3. The rest has no linearization even if this call, and every other dropped in this way, is free
//!    to take effect within its interval or not.
//!
//! A violation that a [monitor](crate::monitor) can show is cut down there, item by item.

mod counterexample;
mod prover;

use crate::linearizability::partitions;
use crate::search::Span;
use crate::{Call, Model, Verdict, Violation, check};
pub use counterexample::Counterexample;
use prover::Prover;

/// The most calls among which every pair is tried, to find a push and its distant pop.
const ALL_PAIRS: usize = 48;
/// How many of the latest fresh starts are searched for the cause of the failing call's result.
const FRESH_STARTS: usize = 8;

/// Checks `calls` and, if they are not linearizable, cuts them down to a [`Counterexample`].
///
/// The effort is bounded and the result is repeatable. It is small, though not always the smallest.
///
/// # Errors
///
/// The verdict of [`check`], if that is not a violation.
///
/// ```
/// use natpar_lincheck::models::{RegisterModel, RegisterOp::*};
/// use natpar_lincheck::{Call, shrink};
///
/// let ops = [Write(1), Read(1), Write(2), Read(2), Write(3), Read(2), Write(4)];
/// let calls: Vec<_> = (0..).zip(ops).map(|(t, op)| Call::new(0, 2 * t, 2 * t + 1, op)).collect();
/// let small = shrink(&RegisterModel::new(0), &calls).unwrap();
/// assert!(small.calls().iter().map(|call| call.op).eq([Write(2), Write(3), Read(2)]));
/// ```
pub fn shrink<M>(model: &M, calls: &[Call<M::Op>]) -> Result<Counterexample<M::Op>, Verdict>
where
    M: Model<Op: Clone> + ?Sized,
{
    match check(model, calls) {
        Verdict::Violation(violation) => Ok(shrink_violation(model, calls, &violation)),
        other => Err(other),
    }
}

/// Shrinks a violation that a check of `calls` has found.
pub(crate) fn shrink_violation<M>(
    model: &M,
    calls: &[Call<M::Op>],
    violation: &Violation,
) -> Counterexample<M::Op>
where
    M: Model<Op: Clone> + ?Sized,
{
    let culprit = violation.call;
    if let Some(kept) = model.monitor_log(calls).and_then(|log| log.reduce(culprit)) {
        return Counterexample::new(calls, &up_to_return(calls, kept, culprit), culprit);
    }
    let part = partitions(model, calls).into_iter().find(|part| part.contains(&culprit));
    let mut shrinker = Shrinker {
        prover: Prover::new(model),
        culprit,
        kept: up_to_return(calls, part.expect("every call is in a partition"), culprit),
        dropped: Vec::new(),
        keep_cause: true,
    };
    shrinker.drop_prefix();
    shrinker.keep_cause = shrinker.has_cause(&shrinker.kept) != Some(false);
    while shrinker.drop_runs() || shrinker.drop_pairs() {}
    Counterexample::new(calls, &shrinker.kept, culprit)
}

/// The `chosen` calls, in order of start, as they stood when the culprit returned.
fn up_to_return<Op>(calls: &[Call<Op>], chosen: Vec<usize>, culprit: usize) -> Vec<Span<'_, Op>> {
    let now = calls[culprit].end.expect("a violation names a call that returned");
    let started = chosen.into_iter().filter(|&index| calls[index].start <= now);
    let mut spans: Vec<_> = started.map(|index| Span::of(index, &calls[index])).collect();
    for span in &mut spans {
        // Returns at one instant are ordered by index, as they are in the search.
        if span.end.is_some_and(|end| (end, span.index) > (now, culprit)) {
            (span.end, span.optional) = (None, true);
        }
    }
    spans.sort_unstable_by_key(|span| (span.start, span.index));
    spans
}

struct Shrinker<'a, M: Model + ?Sized> {
    prover: Prover<'a, M>,
    culprit: usize,
    /// In order of start.
    kept: Vec<Span<'a, M::Op>>,
    /// The calls dropped by the third rule, all marked optional.
    dropped: Vec<Span<'a, M::Op>>,
    /// Whether the culprit's result has a cause among the calls, which should then stay in view.
    keep_cause: bool,
}

impl<'a, M: Model + ?Sized> Shrinker<'a, M> {
    /// Drops everything before a late moment at which the structure is as good as new.
    fn drop_prefix(&mut self) {
        let mut fresh_starts = vec![0];
        let (mut base, mut busy_until) = (0, 0);
        for (at, span) in self.kept.iter().enumerate() {
            if at > 0 && busy_until < span.start && self.prover.resets(&self.kept[base..at]) {
                fresh_starts.push(at);
                base = at;
            }
            busy_until = busy_until.max(span.end.unwrap_or(u64::MAX));
        }
        let mut latest = fresh_starts.into_iter().rev().take(FRESH_STARTS);
        let start = latest.find(|&at| self.has_cause(&self.kept[at..]) == Some(true));
        self.kept.drain(..start.unwrap_or(base));
    }

    /// Tries to drop runs of neighbouring calls, long ones first. Says whether any went.
    fn drop_runs(&mut self) -> bool {
        let before = self.kept.len();
        let mut length = before / 2;
        while length > 0 {
            let mut at = 0;
            while at < self.kept.len() && !self.prover.is_spent() {
                if !self.try_drop(|position| (at..at + length).contains(&position)) {
                    at += length;
                }
            }
            length /= 2;
        }
        self.kept.len() < before
    }

    /// Tries to drop two calls that can only go together. Says whether it did.
    fn drop_pairs(&mut self) -> bool {
        let count = self.kept.len();
        let reach = if count <= ALL_PAIRS { count } else { 4 };
        let mut pairs = (1..reach).flat_map(|gap| (gap..count).map(move |b| [b - gap, b]));
        pairs.any(|pair| !self.prover.is_spent() && self.try_drop(|at| pair.contains(&at)))
    }

    /// Drops the chosen positions of `kept`, bar the culprit's, if that is sound and leaves every
    /// remaining result as well explained as it was.
    fn try_drop(&mut self, chosen: impl Fn(usize) -> bool) -> bool {
        let (mut kept, mut dropped) = (Vec::new(), self.dropped.clone());
        for (position, &span) in self.kept.iter().enumerate() {
            if chosen(position) && span.index != self.culprit {
                dropped.push(Span { optional: true, ..span });
            } else {
                kept.push(span);
            }
        }
        let acceptable = kept.len() < self.kept.len()
            && self.holds_but_for_culprit(&kept) == Some(true)
            && (!self.keep_cause || self.has_cause(&kept) == Some(true))
            && self.prover.linearizable([&kept[..], &dropped].concat()) == Some(false);
        if acceptable {
            (self.kept, self.dropped) = (kept, dropped);
        }
        acceptable
    }

    /// Whether `spans` is linearizable once the culprit may be left out.
    fn holds_but_for_culprit(&self, spans: &[Span<'a, M::Op>]) -> Option<bool> {
        self.linearizable_without(spans, |index| index == self.culprit)
    }

    /// Whether some choice among the other calls would give the culprit its result.
    fn has_cause(&self, spans: &[Span<'a, M::Op>]) -> Option<bool> {
        self.linearizable_without(spans, |index| index != self.culprit)
    }

    fn linearizable_without(
        &self,
        spans: &[Span<'a, M::Op>],
        optional: impl Fn(usize) -> bool,
    ) -> Option<bool> {
        let relax =
            |&span: &Span<'a, _>| Span { optional: span.optional || optional(span.index), ..span };
        self.prover.linearizable(spans.iter().map(relax).collect())
    }
}
