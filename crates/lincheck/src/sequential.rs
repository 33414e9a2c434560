//! The sequential-consistency check: a depth-first search over the interleavings of the threads.

use std::collections::BTreeMap;
use std::{cmp::Reverse, fmt};

use crate::budget::Meter;
use crate::call::validate;
use crate::search::{Memo, STEPS_PER_TURN, States};
use crate::{Budget, Call, Exhausted, HistoryError, Model, weight};

/// What [`check_sequential`] found. Only [`Consistent`](Self::Consistent) is a pass.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub enum SequentialVerdict {
    /// Some order of the calls respects each thread's own order and the model.
    Consistent,
    /// No order does.
    Violation,
    /// The budget ran out before either was shown.
    Unknown(Exhausted),
    /// The input is not a history.
    Malformed(HistoryError),
}

impl SequentialVerdict {
    /// Whether the history was shown to be sequentially consistent.
    pub fn is_consistent(&self) -> bool {
        matches!(self, Self::Consistent)
    }
}

impl fmt::Display for SequentialVerdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Consistent => f.write_str("sequentially consistent"),
            Self::Violation => f.write_str("not sequentially consistent"),
            Self::Unknown(exhausted) => write!(f, "unknown: {exhausted}"),
            Self::Malformed(error) => write!(f, "malformed history: {error}"),
        }
    }
}

/// Checks whether `calls` is sequentially consistent, within the default [`Budget`].
///
/// It is if `model` accepts the calls in some order that keeps each thread's own order. Times are
/// compared only within a thread; calls with equal times keep their order in the slice. A pending
/// call may be left out, or come anywhere after the calls its thread had completed.
///
/// [`Model::partition`] is not used: parts that are each sequentially consistent need not be so
/// together.
///
/// ```
/// use natpar_lincheck::models::{QueueModel, QueueOp::*};
/// use natpar_lincheck::{Call, check, check_sequential};
///
/// // 'a' went in first by the clock, but no single thread can tell.
/// let calls = [
///     Call::new(0, 0, 1, Push('a')),
///     Call::new(1, 2, 3, Push('b')),
///     Call::new(0, 4, 5, Pop(Some('b'))),
/// ];
/// assert!(check_sequential(&QueueModel::new(), &calls).is_consistent());
/// assert!(check(&QueueModel::new(), &calls).is_violation());
/// ```
pub fn check_sequential<M: Model + ?Sized>(model: &M, calls: &[Call<M::Op>]) -> SequentialVerdict {
    check_sequential_within(model, calls, Budget::new())
}

/// Like [`check_sequential`], within `budget`.
pub fn check_sequential_within<M: Model + ?Sized>(
    model: &M,
    calls: &[Call<M::Op>],
    budget: Budget,
) -> SequentialVerdict {
    match validate(calls).and_then(|()| Programs::new(calls)) {
        Ok(programs) => interleave(model, calls, &programs, &budget.start()),
        Err(error) => SequentialVerdict::Malformed(error),
    }
}

/// The order that each thread gives its calls, which are named by index.
struct Programs {
    /// The completed calls of each thread.
    threads: Vec<Vec<usize>>,
    pending: Vec<Pending>,
}

/// A pending call, which can take effect once `thread` has made `after` completed calls.
struct Pending {
    call: usize,
    thread: usize,
    after: usize,
}

impl Programs {
    fn new<Op>(calls: &[Call<Op>]) -> Result<Self, HistoryError> {
        let mut by_thread = BTreeMap::<usize, Vec<usize>>::new();
        for (index, call) in calls.iter().enumerate() {
            by_thread.entry(call.thread).or_default().push(index);
        }
        let mut programs = Self { threads: Vec::new(), pending: Vec::new() };
        for (thread, mut indices) in by_thread.into_values().enumerate() {
            indices.sort_by_key(|&call| (calls[call].start, calls[call].end.unwrap_or(u64::MAX)));
            let mut completed = Vec::<usize>::new();
            for call in indices {
                let overlaps = |&first: &usize| calls[first].end > Some(calls[call].start);
                if let Some(first) = completed.last().copied().filter(overlaps) {
                    return Err(HistoryError::ThreadOverlap { first, second: call });
                }
                match calls[call].end {
                    Some(_) => completed.push(call),
                    None => programs.pending.push(Pending { call, thread, after: completed.len() }),
                }
            }
            programs.threads.push(completed);
        }
        Ok(programs)
    }

    /// Each call that can come next from `row`, with the word of the row it changes and the new word.
    ///
    /// A row holds each thread's count of calls made, then the state's number, then a bit for each
    /// pending call that has not taken effect.
    fn moves(&self, row: &[u64]) -> impl Iterator<Item = (usize, usize, u64)> {
        let completed = self.threads.iter().enumerate().filter_map(|(thread, program)| {
            Some((*program.get(row[thread] as usize)?, thread, row[thread] + 1))
        });
        let pending = self.pending.iter().enumerate().filter_map(|(number, pending)| {
            let (word, bit) = (self.threads.len() + 1 + number / 64, 1 << (number % 64));
            let ready = row[word] & bit != 0 && row[pending.thread] as usize >= pending.after;
            ready.then(|| (pending.call, word, row[word] & !bit))
        });
        completed.chain(pending)
    }

    fn are_finished(&self, row: &[u64]) -> bool {
        self.threads.iter().zip(row).all(|(program, &made)| made as usize == program.len())
    }
}

fn interleave<M: Model + ?Sized>(
    model: &M,
    calls: &[Call<M::Op>],
    programs: &Programs,
    meter: &Meter,
) -> SequentialVerdict {
    let state_word = programs.threads.len();
    let mut states = States::new(model, model.init());
    let mut row = vec![0; state_word + 1];
    row.resize(row.len() + programs.pending.len().div_ceil(64), u64::MAX);
    let mut memo = Memo::new(row.len(), state_word + 1);
    let mut stack = Vec::from_iter(memo.insert(&row));
    let (mut moves, mut steps, mut look_at_bytes) = (Vec::new(), 0, meter.room(0));

    while let Some(from) = stack.pop() {
        if programs.are_finished(memo.row(from)) {
            return SequentialVerdict::Consistent;
        }
        // The move stacked last is explored first: follow the clock for as long as that works.
        moves.extend(programs.moves(memo.row(from)));
        moves.sort_unstable_by_key(|&(call, ..)| Reverse(calls[call].end.unwrap_or(u64::MAX)));
        for (call, word, value) in moves.drain(..) {
            let stacked = weight::of_vec(&stack);
            let bytes = states.bytes().saturating_add(memo.bytes() + stacked);
            steps += 1;
            if steps >= STEPS_PER_TURN || bytes >= look_at_bytes {
                (steps, look_at_bytes) = (0, bytes.saturating_add(meter.room(bytes)));
                if let Err(exhausted) = meter.allows(bytes) {
                    return SequentialVerdict::Unknown(exhausted);
                }
            }
            row.copy_from_slice(memo.row(from));
            if let Some(next) = model.step(states.get(row[state_word] as usize), &calls[call].op) {
                (row[state_word], row[word]) = (states.intern(next) as u64, value);
                stack.extend(memo.insert(&row));
            }
        }
    }
    SequentialVerdict::Violation
}
