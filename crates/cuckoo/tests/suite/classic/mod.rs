//! The shared checks for the classic cuckoo sets, and those that only they need.

#[cfg(not(loom))]
mod listings;
#[cfg(loom)]
mod models;
#[cfg(natpar_hooks)]
mod phases;
#[cfg(not(loom))]
mod sequential;

use natpar_testkit::suite;

suite!(OverflowCuckooSet in natpar_cuckoo: set, exclusive, reserve, shrink, serde, guards_comparisons);
suite!(PhasedCuckooSet in natpar_cuckoo: set, exclusive, reserve, shrink, serde, guards_comparisons);
