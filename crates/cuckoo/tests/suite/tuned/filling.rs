//! How full a table gets, and what a hash that breaks its contract can do to it.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use natpar_cuckoo::{CuckooMap, InlineCuckooSet, reclaim};
use natpar_testkit::{Hashing, threads};

fn a_lookup_reads_at_most_two_buckets() {
    // Buckets of two slots, as in the hooks build, now and then need the stash at a low load.
    let set = InlineCuckooSet::with_capacity_and_hasher(
        if cfg!(natpar_hooks) { 60_000 } else { 0 },
        Hashing::Good,
    );
    (0..20_000_u64).for_each(|key| assert!(set.insert(key)));
    let most = (0..40_000).map(|key| natpar_cuckoo::internal::rows_read(&set, &key)).max();
    assert_eq!(most, Some(2));
}

#[cfg(not(any(natpar_hooks, natpar_asan)))]
fn a_table_takes_its_capacity_before_it_grows() {
    let set = InlineCuckooSet::with_capacity_and_hasher(100_000, Hashing::Good);
    let capacity = set.capacity();
    (0..capacity as u64).for_each(|key| assert!(set.insert(key)));
    assert_eq!(set.capacity(), capacity);
    assert_eq!(natpar_cuckoo::internal::load(&set), 0.875);
}

#[cfg(not(any(natpar_hooks, natpar_asan)))]
fn only_a_small_shared_table_grows_sooner() {
    let grows = |capacity, writers| {
        let set = InlineCuckooSet::with_capacity_and_hasher(capacity, Hashing::Good);
        let capacity = set.capacity();
        // So many that the count is spread, and then each writer changes it while all are alive.
        (0..1100).for_each(|key| assert!(set.insert(key)));
        let (keys, all_there) = (1100..capacity as u64, std::sync::Barrier::new(writers as usize));
        let fill = |writer| {
            keys.clone()
                .filter(|key| key % writers == writer)
                .for_each(|key| assert!(set.insert(key)));
            all_there.wait();
        };
        if writers == 1 {
            fill(0)
        } else {
            drop(threads::together(writers, fill))
        }
        set.capacity() > capacity
    };
    assert_eq!([grows(5000, 1), grows(5000, 2), grows(100_000, 2)], [false, true, false]);
}

/// Hashes differently every time, and equals every other.
#[derive(PartialEq, Eq)]
struct Liar;

impl Hash for Liar {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(fastrand::u64(..64));
    }
}

fn a_lying_hash_loses_and_repeats_no_drop() {
    let (map, witness) = (CuckooMap::new(), Arc::new(()));
    threads::together(3, |thread| {
        fastrand::seed(thread);
        for round in 0..2_000 {
            map.insert(Liar, witness.clone());
            assert!(map.get(&Liar).is_none_or(|found| Arc::ptr_eq(&found, &witness)));
            map.remove(&Liar);
            match round % 16 {
                0 => map.reserve(200),
                8 => map.shrink_to_fit(),
                _ => {}
            }
        }
        reclaim();
    });
    drop(map);
    reclaim();
    assert_eq!(Arc::strong_count(&witness), 1);
}

mod cases {
    use super::*;
    natpar_testkit::cases!(CuckooMap: stress[a_lying_hash_loses_and_repeats_no_drop]);
    natpar_testkit::cases!(InlineCuckooSet:
        conformance[a_lookup_reads_at_most_two_buckets], memory[a_table_takes_its_capacity_before_it_grows, only_a_small_shared_table_grows_sooner]);
}
