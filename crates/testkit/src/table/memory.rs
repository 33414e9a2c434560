//! What a table costs in bytes.

use crate::heap::Meter;
use crate::hint::{LIES, Lying};
use crate::memory::{assert_levels_off, assert_small_hint_cost};
use crate::settings::effort;
use crate::{Hashing, Item, Op, Setup, Subject};

/// Overwriting 100 keys with 4 KiB values leaves garbage no faster than it is collected.
pub fn garbage_levels_off(subject: &Subject) {
    Item::make_heavy();
    let table = subject.table_of(0..100);
    assert_levels_off(effort(100_000, 1_000_000), |round| {
        let key = round % 100;
        if subject.is_map() {
            assert!(table.apply(Op::Insert(key, round)).is_some());
        } else {
            table.unfill([key]);
            table.fill([key]);
        }
    });
}

/// Ever-new keys at a constant size do not make the table grow.
pub fn churn_does_not_grow(subject: &Subject) {
    let size = subject.affordable(1000) / 2;
    let table = subject.table_of(0..size);
    assert_levels_off(effort(100_000, 1_000_000), |round| {
        table.unfill([round]);
        table.fill([round + size]);
    });
}

/// A large table that is emptied and shrunk is near its empty size again.
pub fn shrinking_returns_memory(subject: &Subject) {
    let keys = 0..effort(200_000, 1_000_000);
    for by_clear in [false, true] {
        let meter = Meter::start();
        let table = subject.table_of(keys.clone());
        let full = meter.live();
        if by_clear {
            table.clear()
        } else {
            table.unfill(keys.clone())
        }
        table.shrink();
        natpar_reclaim::reclaim();
        let left = meter.live();
        assert!(left <= 64 << 10, "{left} of {full} bytes are still held (by clear: {by_clear})");
        table.fill(0..100);
        table.assert_keys(0..100);
    }
}

/// A dropped table leaves nothing on the heap.
pub fn drop_frees_everything(subject: &Subject) {
    crate::memory::assert_leaves_nothing(|| {
        let keys = subject.affordable(5000);
        subject.table_of(0..keys).unfill(0..keys / 2);
    });
}

/// A bad hash loses no key, and memory stays linear in their number.
pub fn bad_hash_stays_linear(subject: &Subject) {
    const BYTES_PER_KEY: usize = 1024;
    let four_values = (Hashing::FourValues, 1, effort(2000, 5000));
    for (hashing, stride, count) in [
        (Hashing::Constant, 1, 5000),
        (Hashing::Identity, 1 << 32, effort(2000, 5000)),
        four_values,
    ] {
        let keys = (0..count).map(|index| index * stride);
        let meter = Meter::start();
        let table = subject.table(Setup::minimal(hashing));
        for (held, key) in keys.clone().enumerate() {
            table.fill([key]);
            // Checked as it goes, so that endless doubling fails here and not in the allocator.
            let bytes = meter.take_peak();
            let allowed = (64 << 10) + held * BYTES_PER_KEY;
            assert!(bytes <= allowed, "{bytes} bytes for {held} keys with {hashing:?} hashing");
        }
        table.assert_keys(keys);
    }
}

/// `collect` and `extend` neither trust a size hint nor allocate much for it.
pub fn false_size_hint(subject: &Subject) {
    for claimed in LIES {
        assert_small_hint_cost(|| {
            let input = || Lying { inner: (0..10).map(|key| (key, key)), claimed };
            let table = subject.table_of([]);
            table.collect(&mut input()).assert_keys(0..10);
            table.extend(&mut input());
            table.assert_keys(0..10);
        });
    }
}

/// A serialized header that claims billions of entries gives an error or the true contents.
pub fn false_serialized_length(subject: &Subject) {
    for claimed in LIES {
        assert_small_hint_cost(|| {
            let mut input = Lying { inner: std::iter::empty(), claimed };
            if let Some(table) = subject.table_of([]).deserialize(&mut input) {
                table.assert_keys([]);
            }
        });
    }
}
