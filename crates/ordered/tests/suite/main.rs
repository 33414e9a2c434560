//! The shared checks for the sorted types, and those that only they need.

#[cfg(not(loom))]
mod faults;
#[cfg(not(any(loom, natpar_hooks, natpar_asan)))]
mod memory;
#[cfg(loom)]
mod models;
#[cfg(not(loom))]
mod order;
#[cfg(natpar_hooks)]
mod schedules;
#[cfg(natpar_hooks)]
mod skip_list;
#[cfg(not(loom))]
mod threads;

use natpar_testkit::suite;

suite!(OrderedMap in natpar_ordered: ordered_map, tuned, pin, serde, guards_comparisons, lock_free_reads, read_only_lookups);
suite!(OrderedSet in natpar_ordered: list, tuned, iter, get, serde, guards_comparisons, lock_free_reads, read_only_lookups);
suite!(LockFreeSkipList in natpar_ordered: list, iter, serde, guards_comparisons, lock_free, lock_free_reads, read_only_lookups);
