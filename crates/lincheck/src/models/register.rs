//! The model of a register with compare-and-set.

use std::{fmt, hash::Hash};

use crate::Model;

/// One value that can be read, written and compared-and-set.
///
/// ```
/// use natpar_lincheck::models::{RegisterModel, RegisterOp::*};
/// use natpar_lincheck::{Call, check};
///
/// // The write timed out, but the later calls show that it happened.
/// let calls = [
///     Call::pending(0, 0, Write(1)),
///     Call::new(1, 5, 6, CompareAndSet(1, 2, true)),
///     Call::new(1, 7, 8, Read(2)),
/// ];
/// assert!(check(&RegisterModel::new(0), &calls).is_linearizable());
/// ```
#[derive(Clone, Debug, Default)]
pub struct RegisterModel<T> {
    initial: T,
}

impl<T> RegisterModel<T> {
    /// A register that starts out holding `initial`.
    pub const fn new(initial: T) -> Self {
        Self { initial }
    }
}

/// An operation of a [`RegisterModel`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RegisterOp<T> {
    /// The value read.
    Read(T),
    /// The value written.
    Write(T),
    /// The expected value, the new value, and whether the expected one was there and was replaced.
    CompareAndSet(T, T, bool),
}

impl<T: Clone + Eq + Hash> Model for RegisterModel<T> {
    type State = T;
    type Op = RegisterOp<T>;

    fn init(&self) -> T {
        self.initial.clone()
    }

    fn step(&self, value: &T, op: &Self::Op) -> Option<T> {
        match op {
            RegisterOp::Read(seen) => (value == seen).then_some(value),
            RegisterOp::Write(new) => Some(new),
            RegisterOp::CompareAndSet(expected, new, true) => (value == expected).then_some(new),
            RegisterOp::CompareAndSet(expected, _, false) => (value != expected).then_some(value),
        }
        .cloned()
    }
}

impl<T: fmt::Debug> fmt::Debug for RegisterOp<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Read(seen) => write!(f, "read() -> {seen:?}"),
            Self::Write(new) => write!(f, "write({new:?})"),
            Self::CompareAndSet(old, new, set) => write!(f, "cas({old:?}, {new:?}) -> {set}"),
        }
    }
}
