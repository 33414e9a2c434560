//! The shared checks for the open-addressing sets, and those that only they need.

#[cfg(all(not(loom), feature = "rayon", feature = "serde"))]
mod features;
#[cfg(any(loom, natpar_hooks))]
mod homes;
#[cfg(not(loom))]
mod load;
#[cfg(loom)]
mod models;
#[cfg(natpar_hooks)]
mod races;

use natpar_testkit::suite;

suite!(HopscotchSet in natpar_probe: set, tuned, iter, reserve, shrink, serde, guards_comparisons, lock_free_reads, read_only_lookups);
suite!(LinearSet in natpar_probe: set, reserve, shrink, serde, guards_comparisons);
suite!(QuadraticSet in natpar_probe: set, reserve, shrink, serde, guards_comparisons);
suite!(DoubleHashSet in natpar_probe: set, reserve, shrink, serde, guards_comparisons);
