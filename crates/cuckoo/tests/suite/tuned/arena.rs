//! Entries that live in a large map's arena: their cells are reused, but never too soon.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use natpar_cuckoo::{CuckooMap, InlineCuckooMap, reclaim};
use natpar_testkit::threads;

const KEYS: u64 = 5_000;

fn filled(keys: u64) -> CuckooMap<u64, u64> {
    let map = CuckooMap::with_capacity(keys as usize);
    (0..keys).for_each(|key| assert!(map.try_insert(key, key).is_ok()));
    map
}

fn a_removed_entry_outlasts_churn_and_shrinking() {
    let map = filled(KEYS);
    let held: Vec<_> = (0..KEYS).map(|key| map.remove(&key).unwrap()).collect();
    map.shrink_to_fit();
    (KEYS..10 * KEYS).for_each(|key| drop(map.insert(KEYS + key % KEYS, key)));
    map.shrink_to_fit();
    reclaim();
    assert!(held.iter().map(|entry| (*entry.key(), **entry)).eq((0..KEYS).map(|key| (key, key))));
}

fn an_entry_never_moves() {
    let map = CuckooMap::with_capacity(KEYS as usize);
    map.insert(0, AtomicU64::new(0));
    let before = map.get(&0).unwrap();
    (1..4 * KEYS).for_each(|key| drop(map.insert(key, AtomicU64::new(key))));
    map.retain(|&key, _| key % 1000 == 0);
    map.shrink_to_fit();
    before.store(7, Relaxed);
    drop(before);
    reclaim();
    let mut left: Vec<_> = map.into_iter().map(|(_, value)| value.into_inner()).collect();
    left.sort_unstable();
    assert!(left.into_iter().eq([7].into_iter().chain((1000..4 * KEYS).step_by(1000))));
}

fn odd_layouts_round_trip() {
    #[derive(Debug, PartialEq)]
    #[repr(align(64))]
    struct Line(u16);
    let (bytes, lines) = (CuckooMap::new(), CuckooMap::with_capacity(KEYS as usize));
    for key in (0..2).flat_map(|_| 0..KEYS as u16) {
        bytes.insert(key.to_le_bytes(), key as u8);
        lines.insert((), Line(key));
        assert_eq!(bytes.get_cloned(&key.to_le_bytes()), Some(key as u8));
        assert!(
            lines
                .get(&())
                .is_some_and(|line| *line == Line(key) && (&raw const *line).is_aligned())
        );
    }
}

fn the_maps_cross_catch_unwind() {
    fn safe<M: UnwindSafe + RefUnwindSafe>(map: M) -> M {
        map
    }
    assert_eq!(safe(filled(3)).len() + safe(InlineCuckooMap::<u64, u64>::new()).len(), 3);
}

fn no_cell_is_reused_under_a_reader() {
    let map = filled(KEYS);
    let write = |writer| {
        for round in 0..natpar_testkit::effort(40_000, 320_000) {
            let key = round % 64;
            drop(map.insert(key, key + round * KEYS));
            drop(map.try_insert(KEYS + key, 0).map_err(|_| map.remove(&(KEYS + key))));
            match (writer, round % 4096) {
                (0, 0) => map.reserve(2 * KEYS as usize),
                (0, 2048) => map.shrink_to_fit(),
                _ => {}
            }
        }
    };
    threads::watched(2, write, || {
        let entries: Vec<_> =
            (0..64).map(|key| map.get(&key).map(|it| (*it, it)).unwrap()).collect();
        std::thread::yield_now();
        for (key, (value, entry)) in (0..).zip(entries) {
            assert_eq!((*entry.key(), *entry, value % KEYS), (key, value, key));
        }
    });
}

#[cfg(not(any(natpar_hooks, natpar_asan)))]
mod bytes {
    use std::sync::Barrier;

    use natpar_testkit::heap::Meter;

    use super::*;

    const MANY: u64 = 300_000;

    pub fn overwrites_reuse_cells() {
        let meter = Meter::start();
        let map = filled(KEYS);
        let full = meter.take_peak();
        (0..MANY).for_each(|round| drop(map.insert(round % KEYS, round)));
        let peak = meter.take_peak();
        assert!(peak <= full + (96 << 10), "the peak rose from {full} to {peak} bytes");
    }

    pub fn a_long_held_guard_leaves_little_behind() {
        let meter = Meter::start();
        let map = filled(KEYS);
        let (full, pinned) = (meter.live(), map.pin());
        (0..MANY).for_each(|round| _ = pinned.insert(round % KEYS, round));
        drop(pinned);
        reclaim();
        // The entries are now boxes, beside a full arena of free cells. A cell each would be 40-fold.
        assert!(meter.live() <= 3 * full, "{full} bytes have become {}", meter.live());
    }

    pub fn shrinking_under_a_guard_frees_the_slabs_after_it() {
        let meter = Meter::start();
        let map = filled(MANY);
        let pinned = map.pin();
        map.clear();
        map.shrink_to_fit();
        assert!(meter.live() >= 16 * MANY as usize);
        drop(pinned);
        reclaim();
        assert!(meter.live() <= 64 << 10, "{} bytes are left", meter.live());
    }

    pub fn an_idle_remover_keeps_no_slab() {
        for by_drop in [false, true] {
            let (meter, turn) = (Meter::start(), Barrier::new(2));
            let map = std::sync::Arc::new(filled(MANY));
            let left = std::thread::scope(|scope| {
                let (theirs, turn) = (map.clone(), &turn);
                scope.spawn(move || {
                    theirs.clear();
                    drop(theirs);
                    turn.wait();
                    turn.wait();
                });
                turn.wait();
                if by_drop {
                    drop(map)
                } else {
                    map.shrink_to_fit()
                }
                reclaim();
                let left = meter.live();
                turn.wait();
                left
            });
            assert!(left <= 64 << 10, "{left} bytes are left (by drop: {by_drop})");
        }
    }
}

mod cases {
    #[cfg(not(any(natpar_hooks, natpar_asan)))]
    use super::bytes::*;
    use super::*;

    natpar_testkit::cases!(CuckooMap:
        conformance[a_removed_entry_outlasts_churn_and_shrinking, an_entry_never_moves,
            odd_layouts_round_trip, the_maps_cross_catch_unwind],
        stress[no_cell_is_reused_under_a_reader],
        memory[overwrites_reuse_cells, a_long_held_guard_leaves_little_behind,
            shrinking_under_a_guard_frees_the_slabs_after_it, an_idle_remover_keeps_no_slab]);
}
