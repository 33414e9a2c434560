//! Backtracking over the few choices that pending discards leave to a monitor.
//!
//! A discard may take any item that no pop has returned. Where a monitor cannot tell whether to
//! spend one now or to wait, it guesses. A history without discards needs no guess.

use super::Pass;

/// The most calls, summed over all retries, that one check reads again.
const MOST_RETRIED: usize = 1 << 24;
/// The most retries of one check.
const MOST_RETRIES: usize = 1 << 12;

/// The answers that one run of a monitor gets.
#[derive(Default)]
pub(super) struct Guesses {
    /// Asks the monitor not to guess, but to take the benefits of both answers. It may then pass a
    /// wrong history, but a history that it fails is wrong under every guess.
    pub(super) is_lenient: bool,
    /// The answer to a question the first time that it is asked.
    first_answer: bool,
    answers: Vec<bool>,
    asked: usize,
}

impl Guesses {
    /// The answer to the next question.
    pub(super) fn guess(&mut self) -> bool {
        if self.asked == self.answers.len() {
            self.answers.push(self.first_answer);
        }
        self.asked += 1;
        self.answers[self.asked - 1]
    }

    /// Changes the latest answer that has not been changed yet. Says whether there was one.
    fn backtrack(&mut self) -> bool {
        let Some(last) = self.answers.iter().rposition(|&answer| !answer) else { return false };
        self.answers.truncate(last);
        self.answers.push(true);
        self.asked = 0;
        true
    }
}

/// How many more calls may be read in runs with changed guesses.
pub(super) struct Retries(usize);

impl Retries {
    pub(super) fn for_calls(calls: usize) -> Self {
        Self(calls.saturating_mul(MOST_RETRIES).min(MOST_RETRIED))
    }

    /// The pass of `monitor`, which reads `calls` calls, if some guesses give one. The outer `None`
    /// means that this is too costly to tell.
    pub(super) fn decide(
        &mut self,
        calls: usize,
        monitor: impl Fn(&mut Guesses) -> Option<Pass>,
    ) -> Option<Option<Pass>> {
        let mut guesses = Guesses::default();
        let mut pass = monitor(&mut guesses);
        let lenient = &mut Guesses { is_lenient: true, ..Guesses::default() };
        if pass.is_none() && guesses.asked > 0 && monitor(lenient).is_some() {
            // Where discards abound the opposite answers pass, which backtracking would try last.
            pass = monitor(&mut Guesses { first_answer: true, ..Guesses::default() });
            while pass.is_none() && guesses.backtrack() {
                self.0 = self.0.checked_sub(calls)?;
                pass = monitor(&mut guesses);
            }
        }
        Some(pass)
    }
}
