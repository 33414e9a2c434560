//! Why a call can refuse.

use std::error::Error;
use std::fmt;

/// Why [`modify_many`](crate::ChainedMap::modify_many) changed nothing. It names the first key at
/// fault, by its position in the array.
///
/// ```
/// use natpar_chained::{ChainedMap, ModifyManyError};
///
/// let map = ChainedMap::from([('a', 1)]);
/// assert_eq!(map.modify_many([&'a', &'z'], |_| ()), Err(ModifyManyError::Absent { index: 1 }));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ModifyManyError {
    /// A key is not in the map.
    Absent {
        /// Its position.
        index: usize,
    },
    /// Two keys name the same entry, whose value cannot be lent twice.
    Repeated {
        /// The position of the earlier one.
        first: usize,
        /// The position of the later one.
        second: usize,
    },
}

impl fmt::Display for ModifyManyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Absent { index } => write!(f, "the key at index {index} is not in the map"),
            Self::Repeated { first, second } => {
                write!(f, "the keys at indices {first} and {second} are the same")
            }
        }
    }
}

impl Error for ModifyManyError {}

/// The error of [`try_get`](crate::ChainedMap::try_get) and its like: the call would have had to wait
/// for its key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct WouldBlock;

impl fmt::Display for WouldBlock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the key is locked")
    }
}

impl Error for WouldBlock {}
