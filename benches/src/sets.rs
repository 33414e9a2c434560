//! Our sets and lists.

use natpar_bench_harness::Contender;
use natpar_bench_harness::Family::{Lists, Sets};
use natpar_bench_harness::Role::Ours;
use natpar_bench_harness::table::{Hasher, Key, Set};

/// The contender for a `hashed` set, an `inline` set or a `list`, which share their methods' names.
macro_rules! set {
    (hashed $krate:ident::$name:ident) => {
        set!(@ set, Sets, $name, [K: Key] K, $krate::$name<K, Hasher>, |capacity| {
            $krate::$name::with_capacity_and_hasher(capacity, Hasher::default())
        })
    };
    (inline $krate:ident::$name:ident) => {
        set!(@ u64_set, Sets, $name, [] u64, $krate::$name<u64, Hasher>, |capacity| {
            $krate::$name::with_capacity_and_hasher(capacity, Hasher::default())
        })
    };
    (list $krate:ident::$name:ident) => {
        set!(@ set, Lists, $name, [K: Key] K, $krate::$name<K>, |_capacity| $krate::$name::new())
    };
    (
        @ $register:ident, $family:ident, $name:ident, [$($generics:tt)*] $key:ty, $table:ty,
        |$capacity:ident| $new:expr
    ) => {{
        struct Adapter;

        impl<$($generics)*> Set<$key> for Adapter {
            type Table = $table;

            fn new($capacity: usize) -> $table {
                $new
            }

            #[inline]
            fn contains(set: &$table, key: &<$key as Key>::Borrowed) -> bool {
                set.contains(key)
            }

            #[inline]
            fn insert(set: &$table, key: $key) -> bool {
                set.insert(key)
            }

            #[inline]
            fn remove(set: &$table, key: &<$key as Key>::Borrowed) -> bool {
                set.remove(key)
            }

            fn len(set: &$table) -> usize {
                set.len()
            }

            fn for_each(set: &$table, visit: &mut dyn FnMut(&$key)) {
                set.for_each(visit);
            }
        }

        Contender::$register::<Adapter>(stringify!($name), Ours, $family)
    }};
}

pub(crate) fn all() -> Vec<Contender> {
    vec![
        #[cfg(feature = "cuckoo")]
        set!(inline natpar_cuckoo::InlineCuckooSet),
        #[cfg(feature = "cuckoo")]
        set!(hashed natpar_cuckoo::CuckooSet),
        #[cfg(feature = "cuckoo")]
        set!(hashed natpar_cuckoo::OverflowCuckooSet),
        #[cfg(feature = "cuckoo")]
        set!(hashed natpar_cuckoo::PhasedCuckooSet),
        #[cfg(feature = "chained")]
        set!(hashed natpar_chained::ChainedSet),
        #[cfg(feature = "chained")]
        set!(hashed natpar_chained::CoarseSet),
        #[cfg(feature = "chained")]
        set!(hashed natpar_chained::StripedSet),
        #[cfg(feature = "chained")]
        set!(hashed natpar_chained::RwStripedSet),
        #[cfg(feature = "chained")]
        set!(hashed natpar_chained::OptimisticSet),
        #[cfg(feature = "chained")]
        set!(hashed natpar_chained::RefinableSet),
        #[cfg(feature = "chained")]
        set!(hashed natpar_chained::FixedSet).with_fixed_size(),
        #[cfg(feature = "split")]
        set!(hashed natpar_split::SplitSet),
        #[cfg(feature = "split")]
        set!(hashed natpar_split::SplitOrderedSet),
        #[cfg(feature = "probe")]
        set!(hashed natpar_probe::HopscotchSet),
        #[cfg(feature = "probe")]
        set!(hashed natpar_probe::LinearSet),
        #[cfg(feature = "probe")]
        set!(hashed natpar_probe::QuadraticSet),
        #[cfg(feature = "probe")]
        set!(hashed natpar_probe::DoubleHashSet),
        #[cfg(feature = "ordered")]
        set!(list natpar_ordered::OrderedSet),
        #[cfg(feature = "ordered")]
        set!(list natpar_ordered::LockFreeSkipList),
        #[cfg(feature = "list")]
        set!(list natpar_list::LockFreeList),
        #[cfg(feature = "list")]
        set!(list natpar_list::LazyList),
        #[cfg(feature = "list")]
        set!(list natpar_list::OptimisticList),
        #[cfg(feature = "list")]
        set!(list natpar_list::FineList),
        #[cfg(feature = "list")]
        set!(list natpar_list::CoarseList),
    ]
}
