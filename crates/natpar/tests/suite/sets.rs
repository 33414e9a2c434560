//! Lists and sets.

macro_rules! basics {
    ($set:ident) => {{
        use crate::sorted;

        let mut set: $set<u32> = $set::new();
        assert!(set.is_empty() && set == $set::default());
        assert!(set.insert(1) && !set.insert(1) && set.contains(&1));
        assert_eq!(format!("{set:?}"), "{1}");

        set.extend([2, 3]);
        set.extend(&[4]);
        assert!(set.remove(&2) && set.len() == 3);
        let copy = set.clone();
        assert!(copy == $set::from([1, 3, 4]) && copy == [4, 3, 1, 1].into_iter().collect());

        set.retain(|&item| item > 1);
        let mut sum = 0;
        set.for_each(|item| sum += item);
        assert!(sum == 7 && set != copy);
        set.clear();
        assert!(set.is_empty());
        assert_eq!(sorted(copy), [1, 3, 4]);

        #[cfg(feature = "serde")]
        {
            let loaded: $set<u32> = serde_json::from_str("[5, 5]").unwrap();
            assert_eq!(serde_json::to_string(&loaded).unwrap(), "[5]");
        }
    }};
}

macro_rules! concurrent {
    ($set:ident) => {{
        let set: $set<u32> = crate::shared($set::new());
        (&set).extend([1]);
        (&set).extend(&[2]);
        let set: &dyn natpar::ConcurrentSet<u32> = &set;
        assert!(set.insert(3) && set.remove(&1) && set.contains(&2) && set.len() == 2);
    }};
}

macro_rules! borrowed_items {
    ($set:ident) => {{
        #[allow(unused_mut, reason = "the sequential set needs it")]
        let mut set = $set::from([String::from("fern")]);
        assert!(set.contains("fern") && set.remove("fern"));
    }};
}

macro_rules! hashed {
    ($set:ident) => {{
        use std::hash::RandomState;

        assert!($set::<u32>::with_capacity(100).capacity() >= 100);
        let sized = $set::<u32, _>::with_capacity_and_hasher(100, RandomState::new());
        let _: &RandomState = sized.hasher();
        assert!(sized.capacity() >= 100);
        assert!($set::<u32, _>::with_hasher(RandomState::new()) == $set::default());
    }};
}

macro_rules! reserves {
    ($set:ident) => {{
        #[allow(unused_mut, reason = "the sequential set needs it")]
        let mut set = $set::from([1_u32]);
        set.reserve(500);
        assert!(set.capacity() > 500);
        assert_eq!(set.try_reserve(usize::MAX), Err(natpar::TryReserveError::CapacityOverflow));
    }};
}

macro_rules! shrinks {
    ($set:ident) => {{
        #[allow(unused_mut, reason = "the sequential set needs it")]
        let mut set = $set::<u32>::with_capacity(10_000);
        set.shrink_to_fit();
        assert!(set.capacity() < 10_000);
    }};
}

macro_rules! iterates {
    ($set:ident) => {{
        fn is_fused(_: impl std::iter::FusedIterator + std::fmt::Debug) {}

        let set = $set::from([7_u32]);
        is_fused(set.iter());
        assert!((&set).into_iter().map(|item| item.to_string()).eq(["7"]));
    }};
}

#[cfg(feature = "rayon")]
macro_rules! parallel {
    ($set:ident) => {{
        use rayon::prelude::*;

        let mut set: $set<u32> = (0..50).into_par_iter().collect();
        set.par_extend(50..75);
        (&set).par_extend(75..100);
        assert_eq!(set.par_iter().sum::<u32>(), 4950);
        let copy = $set::new();
        set.par_for_each(|&item| assert!(copy.insert(item)));
        assert_eq!(copy, set);
    }};
}

crate::conventions! {
    list::CoarseList: basics, concurrent, borrowed_items;
    list::FineList: basics, concurrent, borrowed_items;
    list::OptimisticList: basics, concurrent, borrowed_items, iterates;
    list::LazyList: basics, concurrent, borrowed_items, iterates;
    list::LockFreeList: basics, concurrent, borrowed_items, iterates;

    ordered::OrderedSet: basics, concurrent, borrowed_items, iterates, parallel if "rayon";
    ordered::LockFreeSkipList: basics, concurrent, borrowed_items, iterates;

    chained::ChainedSet:
        basics, concurrent, borrowed_items, hashed, reserves, shrinks, parallel if "rayon";
    chained::CoarseSet: basics, concurrent, borrowed_items, hashed, reserves, shrinks;
    chained::StripedSet: basics, concurrent, borrowed_items, hashed, reserves, shrinks;
    chained::RwStripedSet: basics, concurrent, borrowed_items, hashed, reserves, shrinks;
    chained::OptimisticSet: basics, concurrent, borrowed_items, hashed, reserves, shrinks;
    chained::RefinableSet: basics, concurrent, borrowed_items, hashed, reserves, shrinks;
    chained::FixedSet: basics, concurrent, borrowed_items, hashed, iterates;

    split::SplitSet:
        basics, concurrent, borrowed_items, hashed, reserves, iterates, parallel if "rayon";

    cuckoo::CuckooSet:
        basics, concurrent, borrowed_items, hashed, reserves, shrinks, iterates, parallel if "rayon";
    cuckoo::InlineCuckooSet:
        basics, concurrent, hashed, reserves, shrinks, iterates, parallel if "rayon";
    cuckoo::OverflowCuckooSet: basics, concurrent, borrowed_items, hashed, reserves, shrinks;
    cuckoo::PhasedCuckooSet: basics, concurrent, borrowed_items, hashed, reserves, shrinks;
    cuckoo::SequentialCuckooSet: basics, borrowed_items, hashed, reserves, shrinks, iterates;

    probe::HopscotchSet:
        basics, concurrent, borrowed_items, hashed, reserves, shrinks, iterates, parallel if "rayon";
    probe::LinearSet: basics, concurrent, borrowed_items, hashed, reserves, shrinks;
    probe::QuadraticSet: basics, concurrent, borrowed_items, hashed, reserves, shrinks;
    probe::DoubleHashSet: basics, concurrent, borrowed_items, hashed, reserves, shrinks;
}
