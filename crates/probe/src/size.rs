//! How many slots a table needs. Every table has a power of two of them.

use natpar_core::TryReserveError;
use natpar_primitives::internal::switch::CHECKING;

pub(crate) const MIN_SLOTS: usize = if CHECKING { 4 } else { 16 };

/// How many items a table of `slots` is meant for.
pub(crate) fn capacity_of(slots: usize) -> usize {
    slots / 4 * 3
}

/// The smallest table that is meant for `items` and `additional` more.
pub(crate) fn slots_for(items: usize, additional: usize) -> Result<usize, TryReserveError> {
    items
        .checked_add(additional)
        .and_then(|items| items.div_ceil(3).checked_mul(4))
        .and_then(|slots| slots.max(MIN_SLOTS).checked_next_power_of_two())
        .ok_or(TryReserveError::CapacityOverflow)
}
