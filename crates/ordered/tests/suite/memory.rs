//! Bytes and comparisons per entry, whatever the order of the writes.

use natpar_testkit::heap::Meter;
use natpar_testkit::{Datum, Word, cases, trap};

/// `Word` counts its comparisons.
type Map = natpar_ordered::OrderedMap<Word, u64>;

const KEYS: u64 = 20_000;

/// What a skip list takes for two words: those, a header, and two links on average.
const SKIP_LIST_BYTES: f64 = 40.0;

fn shuffled() -> Vec<u64> {
    let mut keys = Vec::from_iter(0..KEYS);
    fastrand::Rng::with_seed(1).shuffle(&mut keys);
    keys
}

fn fill(keys: impl IntoIterator<Item = u64>) -> Map {
    keys.into_iter().map(|key| (Word::new(key), key)).collect()
}

fn bytes_per_entry(meter: &Meter, map: &Map) -> f64 {
    natpar_ordered::reclaim();
    meter.live() as f64 / map.len() as f64
}

fn comparisons(work: impl FnOnce()) -> u64 {
    let before = trap::calls();
    work();
    trap::calls() - before
}

fn sorted_inserts_cost_no_more_than_random_ones() {
    let orders = [shuffled(), Vec::from_iter(0..KEYS), Vec::from_iter((0..KEYS).rev())];
    let [random, ascending, descending] = orders.each_ref().map(|keys| {
        let (meter, mut map) = (Meter::start(), Map::new());
        let work = comparisons(|| map = fill(keys.iter().copied()));
        (bytes_per_entry(&meter, &map), work as f64)
    });
    assert!(random.0 <= SKIP_LIST_BYTES, "{random:?}");
    for sorted in [ascending, descending] {
        // A sorted insert always searches the fullest node of each level.
        assert!(sorted.0 <= random.0 && sorted.1 <= 1.25 * random.1, "{sorted:?}, {random:?}");
    }
}

fn memory_follows_the_entries_down() {
    let (keys, meter) = (shuffled(), Meter::start());
    let map = fill(keys.iter().copied());
    for part in keys.chunks(keys.len() / 10).skip(1) {
        part.iter().for_each(|&key| assert!(map.remove(&Word::new(key)).is_some()));
        let bytes = bytes_per_entry(&meter, &map);
        assert!(bytes <= 1.5 * SKIP_LIST_BYTES, "{bytes} bytes each for {} entries", map.len());
    }
    while map.pop_last().is_some() {}
    natpar_ordered::reclaim();
    assert!(meter.live() <= 8 << 10, "an emptied map keeps {} bytes", meter.live());
}

fn a_sliding_window_keeps_its_size_and_its_speed() {
    const WIDTH: u64 = 2000;
    let meter = Meter::start();
    let map = fill(0..WIDTH);
    let laps = (1..=20).map(|lap| {
        let work = comparisons(|| {
            for key in lap * WIDTH..(lap + 1) * WIDTH {
                map.insert(Word::new(key), key);
                assert_eq!(*map.remove(&Word::new(key - WIDTH)).unwrap(), key - WIDTH);
            }
        });
        (bytes_per_entry(&meter, &map), work as f64)
    });
    let laps: Vec<_> = laps.collect();
    let is_like_the_first = |lap: &(f64, f64)| lap.0 <= 1.1 * laps[0].0 && lap.1 <= 1.1 * laps[0].1;
    assert!(laps.iter().all(is_like_the_first), "{laps:?}");
}

cases!(OrderedMap: memory[
    sorted_inserts_cost_no_more_than_random_ones, memory_follows_the_entries_down,
    a_sliding_window_keeps_its_size_and_its_speed,
]);
