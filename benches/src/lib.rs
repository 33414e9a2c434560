//! The list of every type in the benchmarks.
//!
//! To add one of ours, add a line to the `all` function of its family's module.

#![allow(unused_imports, unused_macros, dead_code, reason = "any of the features may be off")]

#[cfg(feature = "queue")]
mod channels;
mod locks;
mod maps;
mod pools;
mod sets;

use natpar_bench_harness::{Contender, peers};

/// Our types, as far as their features are on, and then the peers.
pub fn contenders() -> Vec<Contender> {
    let families = [
        maps::all(),
        sets::all(),
        pools::all(),
        locks::all(),
        #[cfg(feature = "queue")]
        channels::all(),
        peers::all(),
    ];
    families.into_iter().flatten().collect()
}
