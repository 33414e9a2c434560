//! The distribution of the times that single calls take.

use std::time::Instant;

use hdrhistogram::Histogram;

use crate::Metric;

/// Call times in nanoseconds, to three digits. Each includes one reading of the clock.
pub(crate) struct Latencies(Histogram<u64>);

impl Latencies {
    pub(crate) fn new() -> Self {
        const AN_HOUR: u64 = 3_600_000_000_000;
        Self(Histogram::new_with_max(AN_HOUR, 3).expect("the bounds are valid"))
    }

    pub(crate) fn time<R>(&mut self, call: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = call();
        self.0.saturating_record(start.elapsed().as_nanos() as u64);
        result
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.0.add(&other.0).expect("both have the same bounds");
    }

    /// The reading for `metric`, which is the given quantile.
    pub(crate) fn reading(&self, metric: Metric, quantile: f64) -> (Metric, f64) {
        (metric, self.0.value_at_quantile(quantile) as f64 / 1e3)
    }
}
