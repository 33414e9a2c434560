//! Linear probing slows with the square of how full the table is (Knuth, 1963).

use natpar_probe::internal::linear_probes_to_free_slot;

use super::{Expected, Finding, median_of_trials};

/// At a load of 0.9 the runs are so long that a smaller table holds too few to average over.
const SLOTS: usize = 1 << 19;

pub(super) fn linear() -> Vec<Finding> {
    let at_load = |load: f64| {
        Finding::new(
            "Probes to a free slot",
            &format!("LinearSet at load {load}"),
            Expected::About(0.5 * (1.0 + 1.0 / (1.0 - load).powi(2))),
            median_of_trials(|seed| linear_probes_to_free_slot(SLOTS, load, seed)),
        )
    };
    [0.5, 0.75, 0.9].map(at_load).into()
}
