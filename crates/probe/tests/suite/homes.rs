//! Keys with chosen home slots. Checking builds have no salt, and neighbourhoods of three slots.

use std::hash::BuildHasher;

use natpar_table::internal::mix::mix;
use natpar_testkit::{Datum, Hashing, Item};

pub(crate) type Hopscotch = natpar_probe::HopscotchSet<Item, Hashing>;

/// The keys whose mixed hash passes `test`.
pub(crate) fn keys(test: impl Fn(u64) -> bool) -> impl Iterator<Item = u64> {
    (0..).filter(move |&key| test(mix(Hashing::Good.hash_one(key), 0)))
}

/// The `nth` key with this home in a hopscotch table of eight slots.
pub(crate) fn at(home: u64, nth: usize) -> u64 {
    keys(|hash| hash >> 61 == home).nth(nth).unwrap()
}

/// A hopscotch set of eight slots, and the key whose insert has to displace.
pub(crate) struct Crowd {
    pub(crate) set: Hopscotch,
    /// In ascending order.
    pub(crate) residents: Vec<u64>,
    pub(crate) newcomer: u64,
}

impl Crowd {
    /// Fills `length` slots from `first` on, each with an item at home. The newcomer's home is `first`.
    pub(crate) fn new(first: u64, length: u64) -> Self {
        let mut set = Hopscotch::with_capacity_and_hasher(6, Hashing::Good);
        let mut residents = Vec::from_iter((first..first + length).map(|home| at(home % 8, 0)));
        residents.sort_unstable();
        set.extend(residents.iter().map(|&key| Item::new(key)));
        Self { set, residents, newcomer: at(first, 1) }
    }

    pub(crate) fn displace(&self) {
        assert!(self.set.insert(Item::new(self.newcomer)));
    }

    pub(crate) fn look_up_residents(&self) {
        for &key in &self.residents {
            assert!(self.set.contains(&Item::new(key)), "{key} was missed");
        }
    }

    pub(crate) fn walk_residents(&self) {
        let mut seen = Vec::from_iter(self.set.iter().map(|item| item.number()));
        seen.retain(|&key| key != self.newcomer);
        seen.sort_unstable();
        assert_eq!(seen, self.residents);
    }
}
