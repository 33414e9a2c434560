//! A split-ordered table does constant work on average at any size (Shalev and Shavit, 2006).

use natpar_split::SplitMap;
use natpar_split::internal::{initialization_depth, runs};

use super::Expected::{About, Nothing};
use super::{Finding, keys, mean};

/// The sizes, as powers of two.
const SIZES: [u32; 3] = [12, 16, 20];

/// How often the whole list is walked in one doubling. The runs halve at some point of it.
const WALKS: usize = 8;

pub(super) fn growth() -> Vec<Finding> {
    let (map, mut keys) = (SplitMap::new(), keys(1));
    let doublings = SIZES.map(|bits| {
        let half = 1 << (bits - 1);
        (&map).extend(keys.by_ref().take(half - map.len()).map(|key| (key, ())));
        double(&map, &mut keys)
    });

    let figures = ["Entries between sentinels", "Depth of an initialization"];
    let mut findings = Vec::new();
    for (column, figure) in figures.into_iter().enumerate() {
        for (bits, measured) in SIZES.into_iter().zip(doublings) {
            let expected = if bits == SIZES[0] { Nothing } else { About(doublings[0][column]) };
            let subject = format!("SplitMap of 2^{bits} entries");
            findings.push(Finding::new(figure, &subject, expected, measured[column]));
        }
    }
    findings
}

/// Doubles the entries. Returns the mean run between two sentinels, and the mean depth of the
/// recursion in the inserts that have to initialize their bucket.
fn double(map: &SplitMap<u64, ()>, keys: &mut impl Iterator<Item = u64>) -> [f64; 2] {
    let (step, mut run_lengths, mut depths) = (map.len() / WALKS, Vec::new(), Vec::new());
    for _ in 0..WALKS {
        for key in keys.take(step) {
            depths.push(initialization_depth(map, &key) as f64);
            map.insert(key, ());
        }
        run_lengths.push(mean(runs(map).into_iter().map(|(_, entries)| entries as f64)));
    }
    [mean(run_lengths), mean(depths.into_iter().filter(|&depth| depth > 0.0))]
}
