//! The four tuned types.

#[cfg(not(loom))]
mod arena;
#[cfg(not(loom))]
mod batches;
#[cfg(not(loom))]
mod closures;
mod compute;
#[cfg(any(loom, natpar_hooks))]
mod displacement;
#[cfg(all(feature = "rayon", feature = "serde", not(loom)))]
mod features;
#[cfg(not(loom))]
mod filling;
#[cfg(not(loom))]
mod plain_data;
mod views;

use natpar_testkit::suite;

suite!(CuckooMap in natpar_cuckoo: ref_map, tuned, pin, reserve, shrink, serde, guards_comparisons, lock_free_reads, read_only_lookups);
suite!(CuckooSet in natpar_cuckoo: set, tuned, iter, reserve, shrink, serde, guards_comparisons, lock_free_reads, read_only_lookups);
suite!(InlineCuckooMap in natpar_cuckoo: inline_map, tuned, pin, reserve, shrink, serde, guards_comparisons, lock_free_reads, read_only_lookups);
suite!(InlineCuckooSet in natpar_cuckoo: inline_set, tuned, iter, reserve, shrink, serde, guards_comparisons, lock_free_reads, read_only_lookups);

/// A value of one word is overwritten in place, and a wider one in a spare slot.
mod narrow_values {
    natpar_testkit::suite!(InlineCuckooMap in natpar_cuckoo: inline_map<Wide, Word>, lock_free_reads);
}

/// Entries with no destructor go in the map's arena.
mod plain_entries {
    natpar_testkit::suite!(CuckooMap in natpar_cuckoo: ref_map<Word, Word> as inline_map, shrink, lock_free_reads);
}
