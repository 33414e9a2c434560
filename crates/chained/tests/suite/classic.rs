//! The resize policies, and the slips of the textbook's listings, on each classic set that grows.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use natpar_chained::{FixedSet, ResizePolicy};
use natpar_testkit::Hashing;
use natpar_testkit::threads::together;

use crate::map::sorted;

const POLICIES: [ResizePolicy; 6] = [
    ResizePolicy::average_size(0),
    ResizePolicy::average_size(3),
    ResizePolicy::bucket_threshold(0),
    ResizePolicy::bucket_threshold(4),
    ResizePolicy::global_threshold(0),
    ResizePolicy::global_threshold(8),
];

macro_rules! growing_sets {
    ($($set:ident),+) => {$(
        #[allow(non_snake_case)]
        mod $set {
            use super::*;

            type Tested = natpar_chained::$set<u64, Hashing>;

            fn filled(policy: ResizePolicy, hashing: Hashing, len: u64) -> Tested {
                let set = Tested::with_policy_and_hasher(policy, hashing);
                (&set).extend(0..len);
                set
            }

            /// How many times larger the table is than a new one, as an empty set reports it.
            fn growth(set: Tested) -> usize {
                set.clear();
                set.capacity() / filled(set.policy(), Hashing::Good, 0).capacity()
            }

            fn equal_hashes_coexist_in_a_table_of_linear_size() {
                for policy in POLICIES {
                    let set = filled(policy, Hashing::Constant, 500);
                    assert!((0..500).step_by(2).all(|item| set.remove(&item)));
                    assert!((0..510).all(|item| set.contains(&item) == (item < 500 && item % 2 == 1)));
                    // No policy here plans on more than three items a bucket.
                    assert!(set.capacity() <= 3 * 4 * 500, "{policy:?} gave {}", set.capacity());
                }
            }

            fn average_size_doubles_just_past_its_limit() {
                let policy = ResizePolicy::average_size(3);
                let full = filled(policy, Hashing::Good, 0).capacity() as u64;
                let lens = [full, full + 1, 2 * full, 2 * full + 1];
                assert_eq!(lens.map(|len| growth(filled(policy, Hashing::Good, len))), [1, 2, 2, 4]);
            }

            /// One long bucket is enough for the global threshold, and not for the bucket threshold.
            fn thresholds_are_not_swapped() {
                let after = |policy, hashing, len| {
                    let set = filled(policy, hashing, 0);
                    set.reserve(16 * set.capacity());
                    (&set).extend(0..len);
                    growth(set) / 16
                };
                let (bucket, global) = (ResizePolicy::bucket_threshold, ResizePolicy::global_threshold);
                assert_eq!(after(global(300), Hashing::Constant, 300), 1);
                assert_eq!(after(global(300), Hashing::Constant, 301), 2);
                assert_eq!(after(bucket(4), Hashing::Constant, 400), 1);
                assert_eq!(after(bucket(4).or(global(300)), Hashing::Constant, 301), 2);
                assert!(after(bucket(4), Hashing::Good, 2000) > 1);
            }

            fn shrinks_under_each_policy_and_grows_again() {
                for policy in POLICIES {
                    let set = filled(policy, Hashing::Good, 2000);
                    let large = set.capacity();
                    set.retain(|&item| item < 10);
                    set.shrink_to_fit();
                    assert!(set.capacity() * 16 < large, "{policy:?} left {}", set.capacity());
                    assert_eq!(sorted(set.clone()), Vec::from_iter(0..10));
                    assert_eq!(set.clone().policy(), policy);
                    (&set).extend(0..2000);
                    assert!(growth(set) >= 16, "{policy:?}");
                }
            }

            /// A removal must uncount a crowded bucket, or churn would add up to a resize.
            fn churn_crowds_no_buckets() {
                let set = filled(ResizePolicy::bucket_threshold(200), Hashing::Constant, 0);
                set.reserve(16 * set.capacity());
                (&set).extend(0..200);
                (0..200).for_each(|_| assert!(set.insert(999) && set.remove(&999)));
                assert_eq!(growth(set), 16);
            }

            fn racing_inserts_are_all_counted_under_each_policy() {
                for policy in POLICIES {
                    let set = filled(policy, Hashing::Good, 0);
                    together(4, |thread| (&set).extend(thread * 500..thread * 500 + 1000));
                    assert_eq!(set.len(), 2500);
                    assert_eq!(sorted(set), Vec::from_iter(0..2500));
                }
            }

            natpar_testkit::cases!($set:
                conformance[
                    equal_hashes_coexist_in_a_table_of_linear_size,
                    average_size_doubles_just_past_its_limit,
                    thresholds_are_not_swapped,
                    shrinks_under_each_policy_and_grows_again,
                    churn_crowds_no_buckets,
                ],
                stress[racing_inserts_are_all_counted_under_each_policy],
            );
        }
    )+};
}

growing_sets!(CoarseSet, StripedSet, RwStripedSet, OptimisticSet, RefinableSet);

fn holds_any_number_without_resizing() {
    for hashing in Hashing::ALL {
        let set = FixedSet::with_capacity_and_hasher(3, hashing);
        (&set).extend(0..300_u64);
        assert!((0..300).step_by(2).all(|item| set.remove(&item)));
        assert_eq!((set.capacity(), set.clone().capacity()), (4, 4));
        assert_eq!(sorted(set), Vec::from_iter((1..300).step_by(2)));
    }
}

fn low_size_hint_leaves_the_default_buckets() {
    let set: FixedSet<u8> = [0].into_iter().chain((1..9).filter(|item| item % 2 == 0)).collect();
    assert_eq!(set.capacity(), FixedSet::<u8>::new().capacity());
}

fn no_deferred_drop_runs_under_a_walk() {
    #[derive(Hash, PartialEq, Eq)]
    struct Counted(u32);
    static DROPS: AtomicUsize = AtomicUsize::new(0);
    impl Drop for Counted {
        fn drop(&mut self) {
            DROPS.fetch_add(1, Relaxed);
        }
    }

    let (walked, other) = (
        natpar_chained::OptimisticSet::<_>::from([0]),
        natpar_chained::OptimisticSet::<_>::from_iter(0..1_000),
    );
    // A backlog that is due by the time of the walk.
    let backlog = natpar_chained::OptimisticSet::<_>::from_iter((0..10_000).map(Counted));
    let held = natpar_chained::FixedSet::from([0]);
    let guard = held.iter().next();
    backlog.clear();
    drop(guard);
    (0..300).for_each(|item| assert!(other.remove(&item)));
    walked.for_each(|_| {
        let before = DROPS.load(Relaxed);
        assert!(before < 10_000);
        (300..1_000).for_each(|item| assert!(other.remove(&item)));
        assert_eq!(DROPS.load(Relaxed), before);
    });
    natpar_chained::reclaim();
    assert_eq!(DROPS.load(Relaxed), 10_000);
}

mod cases {
    use super::*;

    natpar_testkit::cases!(OptimisticSet: conformance[no_deferred_drop_runs_under_a_walk]);

    natpar_testkit::cases!(FixedSet: conformance[
        holds_any_number_without_resizing,
        low_size_hint_leaves_the_default_buckets,
    ]);
}
