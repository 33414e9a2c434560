//! How large the tables are. A *size* is the number of buckets in one of the two, a power of two.

use std::alloc::Layout;

use natpar_core::TryReserveError;
use natpar_table::internal::stripes::DEFAULT_STRIPES;

/// The smallest size, which gives each stripe one bucket.
pub(super) const MIN_SIZE: usize = DEFAULT_STRIPES;

/// The items that never make the tables grow: a quarter of their slots.
pub(super) const fn capacity_of(size: usize, slots_per_bucket: usize) -> usize {
    size / 2 * slots_per_bucket
}

/// The smallest size whose capacity is `items + additional` or more.
pub(super) fn size_for(
    items: usize,
    additional: usize,
    slots_per_bucket: usize,
) -> Result<usize, TryReserveError> {
    items
        .checked_add(additional)
        .and_then(|items| items.div_ceil(slots_per_bucket).checked_mul(2))
        .and_then(|size| size.max(MIN_SIZE).checked_next_power_of_two())
        .ok_or(TryReserveError::CapacityOverflow)
}

/// Makes `count` arrays of `len` empty buckets each.
pub(super) fn empty_buckets<P: Default>(
    count: usize,
    len: usize,
) -> Result<Vec<Vec<P>>, TryReserveError> {
    fn room_for<P>(len: usize) -> Result<Vec<P>, TryReserveError> {
        Layout::array::<P>(len)?;
        let mut buckets = Vec::new();
        buckets.try_reserve_exact(len).map_err(|_| TryReserveError::AllocFailed)?;
        Ok(buckets)
    }

    // A system that overcommits would grant each array even if it could never supply them all.
    let total = count.checked_mul(len).ok_or(TryReserveError::CapacityOverflow)?;
    drop(std::hint::black_box(room_for::<P>(total)?));

    let array = |_| {
        let mut buckets = room_for(len)?;
        buckets.resize_with(len, P::default);
        Ok(buckets)
    };
    (0..count).map(array).collect()
}
