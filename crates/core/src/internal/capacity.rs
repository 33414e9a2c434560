//! Capacities that cannot be met, and size hints that cannot be trusted.

use crate::TryReserveError;

/// The most item bytes that a size hint alone may reserve.
const HINT_BUDGET: usize = 256 << 10;

/// What an item is taken to cost at least, since a table spends memory on tiny items too.
const MIN_ITEM_BYTES: usize = 16;

/// The one panic for a capacity that cannot be met.
///
/// ```should_panic
/// # use natpar_core::{TryReserveError, internal::reserve_failed};
/// # let try_reserve = |_| Err::<(), _>(TryReserveError::CapacityOverflow);
/// if let Err(error) = try_reserve(usize::MAX) {
///     reserve_failed(error);
/// }
/// ```
#[cold]
#[inline(never)]
#[track_caller]
pub fn reserve_failed(error: TryReserveError) -> ! {
    panic!("{error}")
}

/// How many items of type `T` to reserve for when an iterator or a file header promises `hint`.
#[must_use]
pub fn capped_hint<T>(hint: usize) -> usize {
    hint.min(HINT_BUDGET / size_of::<T>().max(MIN_ITEM_BYTES))
}
