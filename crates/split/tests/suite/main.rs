//! The shared checks for the split-ordered map and set, and those that only they need.

#[cfg(not(loom))]
mod batches;
mod compute;
#[cfg(all(not(loom), feature = "rayon", feature = "serde"))]
mod features;
#[cfg(loom)]
mod models;
#[cfg(not(loom))]
mod order;
#[cfg(natpar_hooks)]
mod races;
mod split_ordered;
#[cfg(not(loom))]
mod updates;
mod views;

use natpar_testkit::suite;

suite!(SplitMap in natpar_split: ref_map, tuned, pin, reserve, serde, guards_comparisons, lock_free, lock_free_reads);
suite!(SplitSet in natpar_split: set, tuned, iter, reserve, serde, guards_comparisons, lock_free, lock_free_reads);
suite!(SplitOrderedSet in natpar_split: set, reserve, serde, guards_comparisons, lock_free, lock_free_reads);
