//! Counts steps in the real tables, for the benchmarks. None of it is public API.

use std::iter;
use std::ptr::NonNull;

use fastrand::Rng;

use crate::classic::linear::Linear;
use crate::classic::table::{HashCode, Table as ProbingTable};
use crate::hopscotch::entry::Entry;
pub use crate::hopscotch::table::NEIGHBOURHOOD;
use crate::hopscotch::table::{Placement, Table as HopscotchTable};
use crate::size::MIN_SLOTS;

fn check_size(slots: usize) {
    let valid = slots.is_power_of_two() && slots >= MIN_SLOTS;
    assert!(valid, "a table needs a power of two of slots, and at least {MIN_SLOTS}");
}

/// Fills the table of a `LinearSet` to `load` with random hashes. Returns the mean number of slots
/// that an insert would read, the free one included, over all its homes.
///
/// # Panics
///
/// Unless `slots` is a possible size, and `load` is at least 0 and less than 1.
pub fn linear_probes_to_free_slot(slots: usize, load: f64, seed: u64) -> f64 {
    check_size(slots);
    assert!((0.0..1.0).contains(&load), "the load must be at least 0 and less than 1");
    let table = ProbingTable::<(), Linear>::try_new(slots).expect("there is memory for the table");
    let mut rng = Rng::with_seed(seed);
    let hashes = iter::repeat_with(|| rng.u64(..)).filter_map(HashCode::new);
    for hash in hashes.take((slots as f64 * load) as usize) {
        // SAFETY: the table is ours alone.
        unsafe { table.put(hash, ()) }.expect("the table is not full");
    }
    let homes = (1..=slots as u64).filter_map(HashCode::new);
    let probes = homes.filter_map(|home| table.free_slots(home).next());
    probes.map(|(probes, _)| probes as f64).sum::<f64>() / slots as f64
}

/// Fills the table of a `HopscotchSet` with random hashes, without letting it grow. Returns its
/// load when displacement first finds no room.
///
/// # Panics
///
/// Unless `slots` is a possible size.
pub fn hopscotch_load_at_first_failure(slots: usize, seed: u64) -> f64 {
    check_size(slots);
    let table = HopscotchTable::<()>::try_new(slots, 0).expect("there is memory for the table");
    let mut rng = Rng::with_seed(seed);
    let entries = iter::repeat_with(|| Entry { hash: rng.u32(..), item: NonNull::dangling() });
    // SAFETY: the table is ours alone.
    let placed =
        entries.take_while(|&entry| unsafe { table.put(entry) } != Placement::Spilled).count();
    placed as f64 / slots as f64
}
