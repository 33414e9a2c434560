//! Ranges, bounds and pops on one thread, against std's sorted map.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use natpar_ordered::{Comparable, Ref};
use natpar_testkit::trap::assert_refused;
use natpar_testkit::{Datum, Item, cases, effort, seeds};

type Map<K> = natpar_ordered::OrderedMap<K, u64>;
type Set<T> = natpar_ordered::OrderedSet<T>;

/// Enough keys for three levels.
const KEYS: u64 = if cfg!(natpar_hooks) { 120 } else { 3000 };

fn bound<K>(rng: &mut Rng, key: K) -> Bound<K> {
    match rng.u8(..5) {
        0 => Unbounded,
        1 | 2 => Included(key),
        _ => Excluded(key),
    }
}

/// Fills a map and drains it again, by random calls on the keys that `key` makes of numbers.
fn follows_the_model<K: Ord + Clone + Debug + Send + 'static>(key: fn(u64) -> K) {
    fn own<K: Clone>(entry: Option<Ref<'_, K, u64>>) -> Option<(K, u64)> {
        entry.map(|entry| (entry.key().clone(), *entry))
    }
    let copy = |entry: Option<(&K, &u64)>| entry.map(|(key, &value)| (key.clone(), value));

    for seed in seeds(effort(2, 16)) {
        let (rng, map, mut model) = (&mut Rng::with_seed(seed), Map::new(), BTreeMap::new());
        for turn in 0..5 * KEYS {
            let (one, other) = (key(rng.u64(..KEYS)), key(rng.u64(..KEYS)));
            let is_filling = turn < 2 * KEYS;
            match rng.u8(..20) {
                0..10 if is_filling => {
                    assert_eq!(
                        map.insert(one.clone(), turn).map(|old| *old),
                        model.insert(one, turn)
                    );
                }
                0..7 | 10 => assert_eq!(own(map.remove(&one)), model.remove_entry(&one)),
                7..10 | 11 if rng.bool() => assert_eq!(own(map.pop_first()), model.pop_first()),
                7..10 | 11 => assert_eq!(own(map.pop_last()), model.pop_last()),
                12..15 => assert_eq!(own(map.get(&one)), copy(model.get_key_value(&one))),
                15..19 => {
                    let limit = bound(rng, &one);
                    let (above, below) =
                        (model.range((limit, Unbounded)), model.range((Unbounded, limit)));
                    assert_eq!(own(map.lower_bound(limit)), copy({ above }.next()), "{limit:?}");
                    assert_eq!(
                        own(map.upper_bound(limit)),
                        copy({ below }.next_back()),
                        "{limit:?}"
                    );
                }
                _ if one < other => {
                    let range = (bound(rng, &one), bound(rng, &other));
                    let (mut ours, mut theirs) =
                        (map.range::<K, _>(range), model.range::<K, _>(range));
                    let from_the_front = rng.u8(..5);
                    // Two calls more than there are keys, to see that both ends stay finished.
                    for _ in 0..theirs.clone().count() + 2 {
                        if rng.u8(..4) < from_the_front {
                            assert_eq!(own(ours.next()), copy(theirs.next()), "{range:?}");
                        } else {
                            assert_eq!(
                                own(ours.next_back()),
                                copy(theirs.next_back()),
                                "{range:?}"
                            );
                        }
                    }
                }
                _ => {
                    assert_eq!(own(map.first()), copy(model.first_key_value()));
                    assert_eq!(own(map.last()), copy(model.last_key_value()));
                }
            }
        }
        assert!(map.into_iter().rev().eq(model.into_iter().rev()), "seed {seed}");
    }
}

fn exact_abbreviations_follow_the_model() {
    follows_the_model(|number| number.wrapping_sub(9));
}

/// Short strings, zero bytes, and runs that share eight bytes over several leaves.
fn tied_abbreviations_follow_the_model() {
    follows_the_model(|number| match number % 4 {
        0 => format!("{number}"),
        1 => format!("{}{}", number / 40, "\0".repeat(number as usize % 40 / 4)),
        2 => format!("{:08}{number}", number / 12),
        _ => format!("{}{number}", if number % 8 == 3 { "\0\0\0\0\0\0\0\0" } else { "https://" }),
    });
}

fn keys_without_abbreviations_follow_the_model() {
    follows_the_model(Item::new);
}

/// `sorted` is in ascending order, and goes in backwards.
fn assert_sorts<T: Ord + Clone + Debug + Send + 'static>(sorted: &[T]) {
    let set = Set::new();
    sorted.iter().rev().for_each(|item| assert!(set.insert(item.clone()), "{item:?}"));
    assert_eq!(Vec::from_iter(set), sorted);
}

fn each_kind_of_abbreviation_keeps_the_order() {
    assert_sorts(&[i8::MIN, -1, 0, 1, i8::MAX]);
    assert_sorts(&[i64::MIN, -1, 0, 1, i64::MAX]);
    assert_sorts(&['\0', 'a', 'é', char::MAX]);
    assert_sorts(&[(0_u64, 7_u64), (1, 0), (1, 1), (u64::MAX, 0)]);
    let seconds = [0, 1, u64::MAX / 1_000_000_000 + 1, u64::MAX - 1, u64::MAX];
    assert_sorts(&seconds.map(Duration::from_secs));
    assert_sorts::<&[u8]>(&[&[], &[0], &[0, 0], &[0, 1], &[1], &[255; 7], &[255; 8], &[255; 9]]);
}

/// Compares with a string by its length, and is of no type that has an abbreviation.
struct Length(usize);

impl natpar_core::Equivalent<Arc<str>> for Length {
    fn equivalent(&self, key: &Arc<str>) -> bool {
        self.0 == key.len()
    }
}

impl Comparable<Arc<str>> for Length {
    fn compare(&self, key: &Arc<str>) -> std::cmp::Ordering {
        self.0.cmp(&key.len())
    }
}

fn either_side_of_a_borrowed_look_up_may_lack_an_abbreviation() {
    let words = || (1..80).map(|length| "a".repeat(length));
    let known: Set<Arc<str>> = words().map(Arc::from).collect();
    let unknown: Set<std::borrow::Cow<'static, str>> = words().map(Into::into).collect();
    for word in words() {
        assert!(known.contains(word.as_str()) && known.contains(&Length(word.len())));
        assert!(unknown.contains(word.as_str()));
    }
    assert!(!known.contains("b") && !known.contains(&Length(80)) && !unknown.contains("b"));
}

#[expect(clippy::reversed_empty_ranges, reason = "that is what is refused")]
fn a_backward_range_is_refused() {
    for map in [Map::new(), Map::from([(4_u64, 0), (5, 0)])] {
        assert_refused("start is greater than range end", || map.range(5..4).count());
        assert_refused("start is greater than range end", || map.pin().range(5..=4).count());
        assert_refused("equal and excluded", || map.range((Excluded(4), Excluded(4))).count());
        assert_eq!(
            (map.range(4..4).count(), map.range((Excluded(4), Included(4))).count()),
            (0, 0)
        );
    }
}

/// A removed separator hands its keys to the leaf on its left, where a paused scan may meet them a
/// second time.
fn a_paused_scan_stays_in_strict_order() {
    for seed in seeds(effort(60, 480)) {
        let rng = &mut Rng::with_seed(seed);
        let keys = rng.u64(1..KEYS / 3);
        let mut steady = BTreeSet::from_iter((0..keys).filter(|_| rng.bool()));
        let mut shuffled = Vec::from_iter(steady.iter().copied());
        rng.shuffle(&mut shuffled);
        let set = Set::from_iter(shuffled);

        let (mut scan, mut front, mut back) = (set.iter(), Vec::new(), Vec::new());
        loop {
            for key in std::iter::repeat_with(|| rng.u64(..keys)).take(2) {
                steady.remove(&key);
                set.remove(&key);
                (&set).extend([key, key + 1]);
            }
            let is_front = [true, false, rng.bool()][seed as usize % 3];
            let Some(key) = (if is_front { scan.next() } else { scan.next_back() }) else { break };
            (if is_front { &mut front } else { &mut back }).push(*key);
        }
        front.extend(back.iter().rev());
        assert!(front.is_sorted_by(|a, b| a < b), "seed {seed}: {front:?}");
        assert!(steady.is_subset(&BTreeSet::from_iter(front)), "seed {seed}");
    }
}

/// The set's calls and its view's are wired to the right ends.
fn each_end_is_the_right_one() {
    let set = Set::from_iter(0..10_u64);
    let view = set.pin();
    let (lower, upper) = (Excluded(&4), Excluded(&4));
    let handles = [set.first(), set.last(), set.lower_bound(lower), set.upper_bound(upper)];
    assert_eq!(handles.map(|item| *item.unwrap()), [0, 9, 5, 3]);
    let references = [view.first(), view.last(), view.lower_bound(lower), view.upper_bound(upper)];
    assert_eq!(references.map(|item| *item.unwrap()), [0, 9, 5, 3]);
    assert_eq!([*set.pop_first().unwrap(), *set.pop_last().unwrap()], [0, 9]);
    assert_eq!([view.pop_first(), view.pop_last()], [Some(&1), Some(&8)]);
    assert!(view.range(..4).rev().eq([&3, &2]) && set.range(6..).map(|item| *item).eq([6, 7]));
}

cases!(OrderedMap: conformance[
    exact_abbreviations_follow_the_model, tied_abbreviations_follow_the_model,
    keys_without_abbreviations_follow_the_model, a_backward_range_is_refused,
]);
cases!(OrderedSet: conformance[
    each_kind_of_abbreviation_keeps_the_order, a_paused_scan_stays_in_strict_order,
    either_side_of_a_borrowed_look_up_may_lack_an_abbreviation, each_end_is_the_right_one,
]);
