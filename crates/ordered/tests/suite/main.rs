//! The shared checks for the sorted types, and those that only they need.

use natpar_testkit::suite;

suite!(OrderedMap in natpar_ordered: ordered_map, tuned, pin, serde, guards_comparisons, lock_free_reads, read_only_lookups);
suite!(OrderedSet in natpar_ordered: list, tuned, iter, get, serde, guards_comparisons, lock_free_reads, read_only_lookups);
suite!(LockFreeSkipList in natpar_ordered: list, iter, serde, guards_comparisons, lock_free, lock_free_reads, read_only_lookups);
