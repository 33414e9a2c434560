//! How full displacement can make a table, and how little a cuckoo look-up reads.

use std::hash::{BuildHasherDefault, Hasher};

use natpar_cuckoo::classic::Occupancy;
use natpar_cuckoo::internal::{load, load_at_first_failure, rows_read};
use natpar_cuckoo::{InlineCuckooSet, SequentialCuckooSet};
use natpar_probe::internal::{NEIGHBOURHOOD, hopscotch_load_at_first_failure};

use super::Expected::{About, Above, AtMost, Nothing};
use super::{Finding, keys, mean, median_of_trials};

const SLOTS: usize = 1 << 17;

pub(super) fn loads() -> Vec<Finding> {
    let figure = "Load at the first failure";
    let bucketed = median_of_trials(|seed| load_at_first_failure(SLOTS, keys(seed)));
    let hopscotch = median_of_trials(|seed| hopscotch_load_at_first_failure(SLOTS, seed));
    vec![
        Finding::new(figure, "SequentialCuckooSet", About(0.5), median_of_trials(one_slot_load)),
        Finding::new(figure, "the tuned cuckoo table", Above(0.9), bucketed),
        Finding::new(
            figure,
            &format!("HopscotchSet, {NEIGHBOURHOOD} slots a neighbourhood"),
            Nothing,
            hopscotch,
        ),
    ]
}

/// Inserts until the set has to grow or to stash an item.
fn one_slot_load(seed: u64) -> f64 {
    let mut set = SequentialCuckooSet::with_capacity(SLOTS / 4);
    let empty = Occupancy::of_sequential(&set);
    let placed = keys(seed).take_while(|&key| {
        set.insert(key);
        Occupancy::of_sequential(&set) == empty
    });
    placed.count() as f64 / empty.slots as f64
}

#[derive(Default)]
struct Constant;

impl Hasher for Constant {
    fn write(&mut self, _: &[u8]) {}

    fn finish(&self) -> u64 {
        0
    }
}

pub(super) fn look_ups() -> Vec<Finding> {
    let (most, average) = ("Most buckets in a look-up", "Mean buckets in a look-up");
    let greatest = |counts: &[f64]| counts.iter().copied().fold(f64::NAN, f64::max);

    let full = InlineCuckooSet::with_capacity(SLOTS / 2);
    let present = Vec::from_iter(keys(1).take(full.capacity()));
    (&full).extend(&present);
    let hits_and_misses = present.iter().copied().chain(keys(2).take(present.len()));
    let in_full = Vec::from_iter(hits_and_misses.map(|key| rows_read(&full, &key) as f64));
    let full = format!("InlineCuckooSet at load {:.2}", load(&full));

    // Between two inserts a resize is often half done. A look-up may then first read a header in
    // the old table, which sends it on.
    let (growing, mut in_growing) = (InlineCuckooSet::new(), Vec::new());
    for (count, (&new, absent)) in present.iter().zip(keys(2)).enumerate() {
        growing.insert(new);
        in_growing.extend([present[count / 2], absent].map(|key| rows_read(&growing, &key) as f64));
    }

    let colliding: InlineCuckooSet<u64, BuildHasherDefault<Constant>> = (0..1000).collect();
    let in_colliding = rows_read(&colliding, &1000) as f64;

    vec![
        Finding::new(most, &full, AtMost(2.0), greatest(&in_full)),
        Finding::new(average, &full, Nothing, mean(in_full)),
        Finding::new(
            most,
            "the same in mid-resize, with the old header",
            AtMost(3.0),
            greatest(&in_growing),
        ),
        Finding::new(most, "1,000 equal hashes, with stash pages", Nothing, in_colliding),
    ]
}
