//! When the tables grow, and what a look-up costs as they fill and churn.

use natpar_probe::internal::linear_probes_to_free_slot;

/// Declares the cases that all four sets run.
macro_rules! cases_of {
    ($($module:ident: $name:ident),+) => {$(
        mod $module {
            use natpar_testkit::{Hashing, cases};

            type Set = natpar_probe::$name<u64, Hashing>;

            /// A set of 512 slots with as many items as it is meant for.
            fn full(hashing: Hashing) -> Set {
                let mut set = Set::with_capacity_and_hasher(384, hashing);
                set.extend(0..384);
                set
            }

            fn churn(set: &Set, rounds: u64) {
                (0..rounds).for_each(|key| assert!(set.remove(&key) && set.insert(key + 384)));
            }

            /// With the two bad hashes, hopscotch fails to displace in the set and in each resize.
            fn no_hash_changes_the_capacity_or_loses_an_item() {
                for hashing in Hashing::ALL {
                    let set = full(hashing);
                    assert_eq!(set.capacity(), 384, "{hashing:?}");
                    set.reserve(1);
                    assert_eq!(set.capacity(), 768, "{hashing:?}");
                    set.retain(|key| key % 4 == 1);
                    set.shrink_to_fit();
                    assert_eq!((set.len(), set.capacity()), (96, 96), "{hashing:?}");
                    assert!((0..400).filter(|key| set.contains(key)).eq((1..384).step_by(4)));
                }
            }

            fn a_constant_hash_grows_the_table_no_faster() {
                let set = Set::with_hasher(Hashing::Constant);
                for key in 0..400 {
                    assert!(set.insert(key) && !set.insert(key));
                    assert!(set.capacity() <= 12.max(2 * set.len()), "at {key} items");
                }
            }

            fn churn_at_full_load_never_grows() {
                let set = full(Hashing::Good);
                churn(&set, 20_000);
                assert_eq!((set.len(), set.capacity()), (384, 384));
                assert!((0..21_000).filter(|key| set.contains(key)).eq(20_000..20_384));
            }

            /// A miss that went on to the first free slot would read 8.5 of them at this load.
            #[cfg(natpar_hooks)]
            fn misses_stay_short_under_churn() {
                let steps_per_miss = |set: &Set| {
                    let misses = || (1 << 40..).take(2000).for_each(|key| assert!(!set.contains(&key)));
                    natpar_testkit::steps_of(misses).len() as f64 / 2000.0
                };
                let overhead = steps_per_miss(&Set::with_capacity_and_hasher(384, Hashing::Good));
                let fresh = steps_per_miss(&full(Hashing::Good)) - overhead;
                assert!(fresh < 3.0, "{fresh} slots are read in a fresh table");
                for rounds in [500, 4000, 32_000] {
                    let set = full(Hashing::Good);
                    churn(&set, rounds);
                    let worn = steps_per_miss(&set) - overhead;
                    assert!(worn < 8.5, "{worn} slots are read after {rounds} rounds");
                }
            }

            cases!($name:
                conformance[
                    no_hash_changes_the_capacity_or_loses_an_item,
                    a_constant_hash_grows_the_table_no_faster, churn_at_full_load_never_grows,
                ],
                progress[misses_stay_short_under_churn],
            );
        }
    )+};
}

cases_of!(hopscotch: HopscotchSet, linear: LinearSet, quadratic: QuadraticSet, double: DoubleHashSet);

/// Knuth's ½(1 + 1/(1 − load)²).
fn probes_to_a_free_slot_follow_theory() {
    for (load, expected) in [(0.0, 1.0), (0.5, 2.5), (0.75, 8.5)] {
        let measured = linear_probes_to_free_slot(1 << 16, load, 1);
        assert!((measured / expected - 1.0).abs() < 0.15, "{measured} probes at load {load}");
    }
}

/// The median, since one unlucky cluster of hashes can overfill a neighbourhood at any load.
#[cfg(not(any(natpar_hooks, natpar_asan)))]
fn displacement_fills_a_table_past_its_capacity() {
    let load = |seed| natpar_probe::internal::hopscotch_load_at_first_failure(1 << 16, seed);
    let mut loads = Vec::from_iter((0..9).map(load));
    loads.sort_by(f64::total_cmp);
    assert!((0.85..1.0).contains(&loads[4]), "the first failures came at loads {loads:?}");
}

natpar_testkit::cases!(LinearSet: conformance[probes_to_a_free_slot_follow_theory]);
natpar_testkit::cases!(HopscotchSet: memory[displacement_fills_a_table_past_its_capacity]);
