//! The mistakes of the printed listings that one thread can show, and when the tables grow.

use natpar_cuckoo::classic::Occupancy;
use natpar_testkit::{Datum, Hashing, Item, trap};

/// Declares the cases for one type.
macro_rules! listings {
    ($module:ident: $name:ident, $occupancy:path) => {
        #[allow(unused_mut, reason = "only the sequential set needs it")]
        mod $module {
            use super::*;

            type Set = natpar_cuckoo::$name<Item, Hashing>;

            fn set_of(keys: u64, hashing: Hashing) -> Set {
                let mut set = Set::with_hasher(hashing);
                (0..keys).for_each(|key| assert!(set.insert(Item::new(key))));
                set
            }

            /// The listings take an equal hash for an equal item, and double until all items fit.
            fn equal_hashes_coexist() {
                let mut set = set_of(300, Hashing::Constant);
                let Occupancy { slots, stashed, waiting, .. } = $occupancy(&set);
                assert!(slots <= 8 * 300, "{slots} slots");
                assert!(stashed >= 300 - 8 && waiting == 0, "{stashed} stashed, {waiting} waiting");
                for key in (0..300).map(Item::new) {
                    assert!(!set.insert(key.clone()));
                    assert!(set.remove(&key) && !set.contains(&key));
                }
                assert!(set.is_empty());
            }

            /// The listings resize by calling `add` again, under locks that must be reentrant.
            fn resizing_inserts_nothing() {
                for hashing in Hashing::ALL {
                    let mut set = set_of(200, hashing);
                    let (before, calls) = ($occupancy(&set).slots, trap::calls());
                    set.reserve(5000);
                    let grown = $occupancy(&set).slots;
                    set.shrink_to_fit();
                    assert!(grown > before && grown > $occupancy(&set).slots);
                    assert_eq!(trap::calls(), calls, "a resize hashed or compared items");
                    assert!((0..200).all(|key| set.contains(&Item::new(key))));
                }
            }

            /// A listing that keeps the new item in place of the displaced one loses an item at
            /// each displacement. One that trades a single slot fails while the tables are empty.
            fn displacement_finds_room() {
                let mut set = Set::with_capacity_and_hasher(4096, Hashing::Good);
                let (capacity, slots) = (set.capacity(), $occupancy(&set).slots);
                let keys = 3 * capacity as u64;
                set.extend((0..capacity as u64).map(Item::new));
                let Occupancy { slots: now, stashed, crowded, .. } = $occupancy(&set);
                assert_eq!(now, slots, "it grew within its capacity");
                // The checking builds give up after three moves.
                assert!(cfg!(natpar_hooks) || stashed + crowded <= 4, "{stashed} + {crowded} failed");

                set.extend((capacity as u64..keys).map(Item::new));
                assert!($occupancy(&set).slots > slots, "it did not grow when displacement failed");

                let mut held = Vec::from_iter(set.into_iter().map(|item| item.number()));
                held.sort_unstable();
                assert!(held.into_iter().eq(0..keys));
            }

            natpar_testkit::cases!($name:
                conformance[equal_hashes_coexist, resizing_inserts_nothing, displacement_finds_room]
            );
        }
    };
}

listings!(sequential: SequentialCuckooSet, Occupancy::of_sequential);
listings!(overflow: OverflowCuckooSet, Occupancy::of_overflow);
listings!(phased: PhasedCuckooSet, Occupancy::of_phased);
