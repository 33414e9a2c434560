//! How many ways to split something that every thread writes.

use std::num::NonZero;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::switch::CHECKING;

/// A power of two that is about twice the cores. It is remembered, because asking is slow.
pub fn shard_count() -> usize {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    if CHECKING {
        return 2;
    }
    if COUNT.load(Relaxed) == 0 {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        COUNT.store((2 * cores).next_power_of_two().clamp(16, 256), Relaxed);
    }
    COUNT.load(Relaxed)
}
