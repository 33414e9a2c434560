//! A shrunk violation, and how it is shown.

use std::fmt;

use crate::search::Span;
use crate::{Call, Timeline};

/// A few calls of a history that are not linearizable, whatever the others did.
///
/// The calls keep their threads and times. Those still running when the failing call returned are
/// pending here. `Display` draws the [`timeline`](Self::timeline). See [`shrink`](crate::shrink()).
///
/// Where more than four pending `Discard`s are still too few for a history, they are left out with
/// the items that they had to take. One of them could then explain the calls shown, but not the whole.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counterexample<Op> {
    calls: Vec<Call<Op>>,
    indices: Vec<usize>,
    culprit: usize,
    original_len: usize,
}

impl<Op> Counterexample<Op> {
    pub(super) fn new(history: &[Call<Op>], kept: &[Span<'_, Op>], culprit: usize) -> Self
    where
        Op: Clone,
    {
        let call = |span: &Span<'_, Op>| Call { end: span.end, ..history[span.index].clone() };
        Self {
            calls: kept.iter().map(call).collect(),
            indices: kept.iter().map(|span| span.index).collect(),
            culprit: kept.iter().take_while(|span| span.index != culprit).count(),
            original_len: history.len(),
        }
    }

    /// The calls, in order of start. They are a history that [`check`](crate::check) rejects.
    pub fn calls(&self) -> &[Call<Op>] {
        &self.calls
    }

    /// The index of each of the [`calls`](Self::calls) in the original history.
    pub fn indices(&self) -> &[usize] {
        &self.indices
    }

    /// The call whose result no order explains. Without it the others are linearizable.
    ///
    /// If a queue or stack starts with more than 32 items, the pops that merely clear those out of the
    /// way are not among the calls, and the others may need them.
    pub fn culprit(&self) -> &Call<Op> {
        &self.calls[self.culprit]
    }

    /// A picture of the calls, with the culprit marked.
    pub fn timeline(&self) -> Timeline
    where
        Op: fmt::Debug,
    {
        let Call { thread, op, .. } = self.culprit();
        let (shown, all) = (self.calls.len(), self.original_len);
        Timeline::new(&self.calls)
            .highlight(self.culprit)
            .caption(format!("Not linearizable: no order explains `{op:?}` on thread {thread}."))
            .caption(format!("Calls shown: {shown} of {all}. The others cannot explain it either."))
    }
}

impl<Op: fmt::Debug> fmt::Display for Counterexample<Op> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.timeline().fmt(f)
    }
}
