//! Large tables are mapped, freed in parts, and come from the allocator on request.

use natpar_primitives::internal::switch::AtomicU64;
use natpar_table::internal::zeroed::ZeroedPair;
use natpar_table::memory::{mapped_bytes, use_global_allocator};
use natpar_testkit::heap::Meter;

const MIB: usize = 1 << 20;

/// Just over 10 MiB.
fn large() -> ZeroedPair<AtomicU64, AtomicU64> {
    ZeroedPair::try_new(1 << 18, 1 << 20).unwrap()
}

fn a_mapped_table_is_counted_and_goes_in_parts() {
    let mut pair = large();
    assert_eq!((0..).take_while(|&part| pair.populate_part(part)).count(), 6);
    for left in [10, 8, 6, 4] {
        assert_eq!(mapped_bytes() / MIB, left);
        assert!(pair.free_part());
        assert!(pair.first().is_empty() && pair.second().is_empty());
    }
    assert!(!pair.free_part());
    drop(pair);
    assert_eq!(mapped_bytes(), 0);
}

/// The allocator's memory may be registered with a device, so it must get no advice of any kind.
fn a_table_from_the_allocator_is_left_alone() {
    use_global_allocator(true);
    let (meter, mut pair) = (Meter::start(), large());
    assert_eq!((meter.live() / MIB, mapped_bytes()), (10, 0));
    pair.prefer_huge_pages();
    let maps = std::fs::read_to_string("/proc/self/smaps").unwrap();
    assert!(!maps.lines().any(|line| line.starts_with("VmFlags") && line.contains(" hg")));
    assert!(!pair.populate_part(0) && !pair.free_part());
}

natpar_testkit::cases!(Tables: conformance[
    a_mapped_table_is_counted_and_goes_in_parts, a_table_from_the_allocator_is_left_alone,
]);
