//! When `ChainedMap` allocates, and how much.

use natpar_chained::ChainedMap;
use natpar_testkit::Hashing;
use natpar_testkit::heap::Meter;

fn upsert_allocates_its_key_only_to_insert() {
    let counts: ChainedMap<String, u32> = ChainedMap::with_capacity(100);
    let count = |word| counts.upsert(word, || 0, |count| *count += 1);
    count("first");
    let meter = Meter::start();
    count("second");
    assert_eq!(meter.take_peak(), "second".len());
    (0..100).for_each(|_| count("second"));
    assert_eq!(meter.take_peak(), "second".len(), "a present key was copied");
    assert_eq!(counts.get_cloned("second"), Some(101));
}

fn entries_sit_in_the_table() {
    let map = ChainedMap::with_capacity_and_hasher(100_000, Hashing::Good);
    let meter = Meter::start();
    (&map).extend((0..10_000_u64).map(|key| (key, key)));
    // What may remain is the counter, with a cache line or two for each of at most 256 threads.
    assert!(meter.take_peak() < 40_000, "entries of 160,000 bytes were allocated apart");
}

fn words_take_at_most_34_bytes_an_entry() {
    const SIZES: u32 = 64;

    let meter = Meter::start();
    let map = ChainedMap::new();
    let bytes_at = |step| {
        let len = (200_000.0 * (f64::from(step) / f64::from(SIZES)).exp2()) as u64;
        (map.len() as u64..len).for_each(|key| _ = map.insert(key, key));
        meter.live() as f64 / len as f64
    };
    let mean = (0..SIZES).map(bytes_at).sum::<f64>() / f64::from(SIZES);
    assert!(mean <= 34.0, "{mean} bytes an entry, averaged across one doubling");
}

mod cases {
    use super::*;

    natpar_testkit::cases!(ChainedMap: memory[
        upsert_allocates_its_key_only_to_insert,
        entries_sit_in_the_table,
        words_take_at_most_34_bytes_an_entry,
    ]);
}
