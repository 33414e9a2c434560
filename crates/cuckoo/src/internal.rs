//! Step counts for the benchmarks. None of this is public API.

use std::hash::{BuildHasher, Hash};

use natpar_table::internal::migration::Generations;

use crate::entry::Inline;
use crate::table::{Displacement, Spot, Table};
use crate::{InlineCuckooSet, Plain};

/// How many buckets and stash pages a look-up of `item` reads in a set that nobody is writing.
pub fn rows_read<T: Plain + Hash + Eq, S: BuildHasher>(
    set: &InlineCuckooSet<T, S>,
    item: &T,
) -> usize {
    set.map.raw.rows_read(item)
}

/// The share of the set's slots that are in use.
pub fn load<T: Plain + Hash + Eq, S: BuildHasher>(set: &InlineCuckooSet<T, S>) -> f64 {
    set.len() as f64 / set.map.raw.slots().max(1) as f64
}

/// The load at which displacement first finds no room, in a table that may not grow.
///
/// `slots` is a power of two, and `hashes` stand for distinct keys. A set grows before this load,
/// because inserts slow down on the way to it.
pub fn load_at_first_failure(slots: usize, hashes: impl Iterator<Item = u64>) -> f64 {
    type Item = Inline<u64, ()>;
    let tables = Generations::<Table<Item>>::new();
    let guard = tables.collector().pin();
    let table = tables.root_or_create(&guard, slots / Table::<Item>::ROOM);
    let table = table.unwrap_or_else(|error| natpar_core::internal::reserve_failed(error));
    let add = |hash| Spot::vacant(table, hash).add(Item { key: hash, value: () }).is_ok();
    let make_room = |hash| Spot::vacant(table, hash).make_room() == Displacement::Made;
    let placed = hashes.take_while(|&hash| add(hash) || (make_room(hash) && add(hash)));
    placed.count() as f64 / slots as f64
}
