//! Retired items that can be counted.

use std::sync::Arc;

use natpar_reclaim::internal::Collector;

/// One write, which retires `item`.
pub fn retire<T: Send + 'static>(collector: &Collector, item: T) {
    // SAFETY: the box is fresh and was never shared.
    collector.write(|guard| unsafe { guard.retire(Box::into_raw(Box::new(item))) });
}

/// How many clones of `witness` have yet to drop.
pub fn kept(witness: &Arc<()>) -> usize {
    Arc::strong_count(witness) - 1
}

/// A collector that another thread has used.
pub fn shared() -> Collector {
    let collector = Collector::new();
    drop(collector.pin());
    natpar_testkit::threads::together(1, |_| drop(collector.pin()));
    collector
}

/// More calls than it takes for a thread to pin without a fence.
pub fn keep_busy(collector: &Collector) {
    (0..5_000).for_each(|_| drop(collector.pin()));
}
