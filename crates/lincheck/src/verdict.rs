//! The answer of a linearizability check.

use std::fmt;

use crate::{Exhausted, HistoryError};

/// What [`check`](crate::check) found. Only [`Linearizable`](Self::Linearizable) is a pass.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub enum Verdict {
    /// Some order of the calls respects real time and the model.
    Linearizable,
    /// No order does.
    Violation(Violation),
    /// The budget ran out before either was shown.
    Unknown(Exhausted),
    /// The input is not a history.
    Malformed(HistoryError),
}

impl Verdict {
    /// Whether the history was shown to be linearizable.
    pub fn is_linearizable(&self) -> bool {
        matches!(self, Self::Linearizable)
    }

    /// Whether the history was shown not to be linearizable.
    pub fn is_violation(&self) -> bool {
        matches!(self, Self::Violation(_))
    }

    /// Whether the budget ran out.
    pub fn is_unknown(&self) -> bool {
        matches!(self, Self::Unknown(_))
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Linearizable => f.write_str("linearizable"),
            Self::Violation(Violation { call }) => {
                write!(
                    f,
                    "not linearizable: no order explains the history once call {call} returns"
                )
            }
            Self::Unknown(exhausted) => write!(f, "unknown: {exhausted}"),
            Self::Malformed(error) => write!(f, "malformed history: {error}"),
        }
    }
}

/// Where a history stops being linearizable.
///
/// ```
/// use natpar_lincheck::models::{RegisterModel, RegisterOp::*};
/// use natpar_lincheck::{Call, Verdict, check};
///
/// let calls = [Call::new(0, 0, 1, Write(7)), Call::new(1, 2, 3, Read(0))];
/// let Verdict::Violation(violation) = check(&RegisterModel::new(0), &calls) else { panic!() };
/// assert_eq!(calls[violation.call].op, Read(0));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The index of the first call, in its partition, whose return no order can explain.
    ///
    /// Where a queue or stack history is refuted quickly but its earlier part is too hard to search,
    /// as with a large bounded queue that fills up, this is the first call that is *known* to be so.
    pub call: usize,
}
