//! The shared checks for the five lists, and those that only they need.

#[cfg(not(loom))]
mod basics;
#[cfg(natpar_hooks)]
mod marking;
#[cfg(loom)]
mod models;

use natpar_testkit::suite;

suite!(CoarseList in natpar_list: list, serde, exclusive, guards_comparisons);
suite!(FineList in natpar_list: list, serde, exclusive, guards_comparisons);
suite!(OptimisticList in natpar_list: list, serde, iter, guards_comparisons);
suite!(LazyList in natpar_list: list, serde, iter, guards_comparisons, lock_free_reads, read_only_lookups);
suite!(LockFreeList in natpar_list: list, serde, iter, guards_comparisons, tuned, lock_free, lock_free_reads, read_only_lookups);
