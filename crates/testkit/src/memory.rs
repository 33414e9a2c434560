//! Heap checks that tables and pools share.

use crate::heap::Meter;
use crate::{Setup, Subject};

/// 100,000 empty collections take at most 256 bytes each, their own size included.
pub fn small_when_empty(subject: &Subject) {
    const COUNT: usize = 100_000;
    let mut all = Vec::with_capacity(COUNT);
    let meter = Meter::start();
    all.extend((0..COUNT).map(|_| subject.object(Setup::default())));
    // Rounded, because the test harness allocates and frees a little at the same time.
    let each = (meter.live() + COUNT / 2) / COUNT;
    assert!(each <= 256, "an empty collection takes {each} bytes");
}

/// Asserts that the later of `rounds` calls of `work` need little more heap than the early ones.
pub(crate) fn assert_levels_off(rounds: u64, mut work: impl FnMut(u64)) {
    let meter = Meter::start();
    (0..rounds / 4).for_each(&mut work);
    let early = meter.take_peak();
    assert!(early <= 64 << 20, "{early} bytes are held after {} rounds", rounds / 4);
    (rounds / 4..rounds).for_each(work);
    let late = meter.take_peak();
    // A steady leak would make `late` four times `early`.
    assert!(late <= 2 * early + (64 << 10), "the peak rose from {early} to {late} bytes");
}

/// Asserts that `work`, which handles a handful of items, allocates no more than 16 MiB at once.
pub(crate) fn assert_small_hint_cost(work: impl FnOnce()) {
    let meter = Meter::start();
    crate::heap::refusing_above(1 << 30, work);
    let peak = meter.take_peak();
    assert!(peak <= 16 << 20, "{peak} bytes were allocated on the word of a size hint");
}

/// Asserts that repeating `work` leaves nothing behind but per-thread caches.
pub(crate) fn assert_leaves_nothing(work: impl Fn()) {
    work();
    let meter = Meter::start();
    (0..16).for_each(|_| work());
    natpar_reclaim::reclaim();
    let left = meter.live();
    assert!(left <= 16 << 10, "{left} bytes were left behind by 16 collections");
}
