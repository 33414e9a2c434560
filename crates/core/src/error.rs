//! The errors that more than one collection returns.

use std::alloc::LayoutError;
use std::error::Error;
use std::fmt;

/// Why `try_reserve` could not make room. The collection keeps all its items.
///
/// # Examples
///
/// ```
/// use natpar_core::TryReserveError;
///
/// let error = TryReserveError::CapacityOverflow;
/// assert!(error.to_string().starts_with("capacity overflow"));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TryReserveError {
    /// The request is larger than the collection can ever hold.
    CapacityOverflow,
    /// The allocator refused the request.
    AllocFailed,
}

impl fmt::Display for TryReserveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::CapacityOverflow => "capacity overflow: the collection cannot be that large",
            Self::AllocFailed => "allocation failed: not enough memory for that capacity",
        })
    }
}

impl Error for TryReserveError {}

impl From<LayoutError> for TryReserveError {
    fn from(_: LayoutError) -> Self {
        Self::CapacityOverflow
    }
}

/// The entry that `try_insert` refused because its key was already in the map.
///
/// `Debug` and `Display` print neither field, so this is an [`Error`] for any key and value.
///
/// # Examples
///
/// ```
/// use natpar_core::OccupiedError;
///
/// let refused = OccupiedError { key: "port", value: 8080 };
/// assert_eq!(refused.to_string(), "the key is already in the map");
/// assert_eq!((refused.key, refused.value), ("port", 8080));
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct OccupiedError<K, V> {
    /// The key that the caller passed.
    pub key: K,
    /// The value that the caller passed, not the one in the map.
    pub value: V,
}

impl<K, V> fmt::Debug for OccupiedError<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OccupiedError").finish_non_exhaustive()
    }
}

impl<K, V> fmt::Display for OccupiedError<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the key is already in the map")
    }
}

impl<K, V> Error for OccupiedError<K, V> {}
