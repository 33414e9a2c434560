//! An `Ord` that lies or panics, and closures that write to their own map.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::ops::Bound::{Excluded, Included, Unbounded};

use fastrand::Rng;
use natpar_ordered::{Operation, reclaim};
use natpar_testkit::trap::{assert_refused, catch, inject_panic, survive};
use natpar_testkit::{Datum, Item, assert_all_dropped, cases, effort, seeds};

type Map<K> = natpar_ordered::OrderedMap<K, Item>;

/// A key that gives this thread's lies, now and then or always.
struct Liar(Item);

/// One comparison in `period` answers one of `lies` instead, or panics if that is `None`.
struct Script {
    rng: Rng,
    period: u32,
    lies: &'static [Option<Ordering>],
}

thread_local!(static SCRIPT: RefCell<Option<Script>> = const { RefCell::new(None) });

impl Ord for Liar {
    fn cmp(&self, other: &Self) -> Ordering {
        let truth = self.0.cmp(&other.0);
        let answer = SCRIPT.with_borrow_mut(|script| {
            let Script { rng, period, lies } = script.as_mut().unwrap();
            if rng.u32(..*period) == 0 { *rng.choice(*lies).unwrap() } else { Some(truth) }
        });
        answer.unwrap_or_else(|| (inject_panic(), truth).1)
    }
}

impl PartialOrd for Liar {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Liar {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Liar {}

/// Runs `case` under each kind of lie, with a source of choices and one of keys.
fn under_lies(case: fn(&mut Rng, &mut dyn FnMut() -> Liar)) {
    const LIES: [(u32, &[Option<Ordering>]); 6] = [
        (1, &[Some(Less)]),
        (1, &[Some(Greater)]),
        (1, &[Some(Less), Some(Greater)]),
        (8, &[Some(Less), Some(Equal), Some(Greater)]),
        (40, &[None]),
        (20, &[Some(Less), Some(Greater), None]),
    ];
    for seed in seeds(effort(6, 48)) {
        let ((period, lies), mut rng) = (LIES[seed as usize % LIES.len()], Rng::with_seed(seed));
        SCRIPT.set(Some(Script { rng: rng.fork(), period, lies }));
        case(&mut rng.fork(), &mut || Liar(Item::new(rng.u64(..2000))));
        assert_all_dropped(format_args!("seed {seed}"));
    }
}

const CALLS: usize = if cfg!(natpar_hooks) { 600 } else { 3000 };

/// Reading an `Item` checks that it is alive.
fn a_false_order_costs_the_tree_only_answers() {
    under_lies(|rng, key| {
        let map = Map::new();
        for _ in 0..CALLS {
            survive(|| match rng.u8(..40) {
                0..26 => map.insert(key(), Item::new(0)).map(|old| old.number()),
                26..32 => map.remove(&key()).map(|old| old.number()),
                32 => map.pop_first().or(map.pop_last()).map(|old| old.number()),
                33..36 => map.lower_bound(Included(&key())).map(|found| found.number()),
                36..39 => map.upper_bound(Included(&key())).map(|found| found.number()),
                _ => {
                    let mut scan = map.range((Included(key()), Unbounded));
                    let step = || if rng.bool() { scan.next() } else { scan.next_back() };
                    std::iter::from_fn(step).map(|entry| entry.number()).max()
                }
            });
            reclaim();
        }
        survive(|| map.retain(|key, _| key.0.number() % 2 == 0));
        reclaim();
        assert_eq!(Item::live(), 2 * map.len());
        assert_eq!(map.len(), std::iter::from_fn(|| map.pop_first()).count());
    });
}

fn a_false_order_costs_the_skip_list_only_answers() {
    under_lies(|rng, key| {
        let set = natpar_ordered::LockFreeSkipList::new();
        for _ in 0..CALLS {
            survive(|| match rng.u8(..4) {
                0 => set.remove(&key()),
                1 => set.contains(&key()),
                _ => set.insert(key()),
            });
            reclaim();
        }
        survive(|| set.retain(|item| item.0.number() % 2 == 0));
        assert_eq!(set.len(), set.iter().count());
        assert_eq!(set.len(), set.into_iter().count());
    });
}

/// The branches point at some of the entries, and must not keep those alive.
fn a_removed_or_replaced_separator_is_dropped() {
    let map: Map<Item> = (0..1500).map(|key| (Item::new(key), Item::new(key))).collect();
    for key in 0..1500 {
        if key % 3 == 0 {
            map.remove(&Item::new(key));
        } else {
            map.insert(Item::new(key), Item::new(key));
        }
    }
    reclaim();
    assert_eq!(Item::live(), 2 * 1000);
    assert!((0..1500).all(|key| map.contains_key(&Item::new(key)) == (key % 3 != 0)));
}

/// Writing other keys splits the leaf, and happens on far more runs than a self-defeat is allowed.
fn only_a_write_to_its_own_key_reruns_a_closure() {
    let (map, mut runs) = (Map::from([(0_u64, Item::new(0))]), 0);
    map.update(&0, |seen| {
        runs += 1;
        map.insert(runs, Item::new(0));
        if runs < 300 {
            std::thread::scope(|scope| _ = scope.spawn(|| _ = map.insert(0, Item::new(runs))));
        }
        Item::new(seen.number() + 1000)
    });
    assert_eq!((runs, map.get(&0).unwrap().number(), map.len()), (300, 1299, 301));
}

fn a_closure_that_defeats_itself_is_stopped() {
    let map = Map::from([(0_u64, Item::new(0))]);
    let rewrite = || map.insert(0, Item::new(1)).is_some();
    let toggle = || map.remove(&0).is_some() || rewrite();
    let nested = Map::<u64>::new();
    let refill = || (map.clear(), rewrite());
    let calls: [&dyn Fn(); 6] = [
        &|| {
            _ = map
                .update(&0, |_| (nested.upsert(0, |_| (rewrite(), Item::new(0)).1), Item::new(2)).1)
        },
        &|| _ = map.update(&0, |_| (rewrite(), Item::new(2)).1),
        &|| _ = map.remove_if(&0, |_, _| (refill(), true).1),
        &|| map.retain(|_, _| !rewrite()),
        &|| _ = map.upsert(0, |_| (toggle(), Item::new(2)).1),
        &|| _ = map.compute(0, |_| (toggle(), Operation::<_, ()>::Insert(Item::new(2))).1),
    ];
    calls.iter().for_each(|call| assert_refused("never succeed", call));
    assert_refused("absent key", || map.compute(7, |_| Operation::<_, ()>::Remove));
    assert!(map.values().all(|value| value.number() == 1));
}

/// If it is armed, its drop overwrites the one key of `RESETS` with a value that is not.
struct Reset(bool);

static RESETS: natpar_ordered::OrderedMap<(), Reset> = natpar_ordered::OrderedMap::new();

impl Drop for Reset {
    fn drop(&mut self) {
        if self.0 {
            RESETS.insert((), Self(false));
        }
    }
}

fn a_refused_value_may_write_its_key_as_it_drops() {
    let runs = Cell::new(0);
    let make = || {
        runs.set(runs.get() + 1);
        assert!(runs.get() <= 2, "the update is looping");
        // The first run loses to this drop.
        drop(Reset(runs.get() == 1));
        Reset(true)
    };
    let calls: [&dyn Fn(); 3] =
        [&|| _ = RESETS.update(&(), |_| make()), &|| _ = RESETS.upsert((), |_| make()), &|| {
            _ = RESETS.compute((), |_| Operation::<_, ()>::Insert(make()))
        }];
    for call in calls {
        RESETS.insert((), Reset(false));
        reclaim();
        // This keeps replaced values from dropping during the call.
        let _guard = RESETS.pin();
        call();
        assert_eq!(runs.take(), 2);
    }
}

/// While `VICTIM` is set, each of its comparisons overwrites that key of `MEDDLED`.
#[derive(PartialEq, Eq)]
struct Meddler(u64);

static MEDDLED: natpar_ordered::OrderedMap<Meddler, ()> = natpar_ordered::OrderedMap::new();

thread_local!(static VICTIM: Cell<Option<u64>> = const { Cell::new(None) });

impl Ord for Meddler {
    fn cmp(&self, other: &Self) -> Ordering {
        if let Some(victim) = VICTIM.take() {
            MEDDLED.insert(Self(victim), ());
            VICTIM.set(Some(victim));
        }
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Meddler {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// By its place, the victim's leaf is edited or replaced, and is on the call's way or not.
fn an_order_that_keeps_writing_the_map_hangs_no_call() {
    let keys = if cfg!(natpar_hooks) { 6 } else { 34 };
    let calls: [fn(u64); 4] = [
        |key| _ = MEDDLED.get(&Meddler(key)),
        |key| _ = MEDDLED.lower_bound(Excluded(&Meddler(key - 1))),
        |key| _ = MEDDLED.insert(Meddler(key), ()),
        |key| _ = MEDDLED.remove(&Meddler(key)),
    ];
    for call in calls {
        let refusals = (1..keys).filter_map(|key| {
            (&MEDDLED).extend((0..keys).map(|key| (Meddler(key), ())));
            VICTIM.set(Some(key));
            let refusal = catch(|| call(key)).err();
            VICTIM.set(None);
            refusal
        });
        assert!(
            refusals.inspect(|why| assert!(why.contains("never succeed"), "{why}")).count() > 0
        );
    }
}

cases!(OrderedMap: conformance[
    a_false_order_costs_the_tree_only_answers, a_removed_or_replaced_separator_is_dropped,
    only_a_write_to_its_own_key_reruns_a_closure, a_closure_that_defeats_itself_is_stopped,
    a_refused_value_may_write_its_key_as_it_drops, an_order_that_keeps_writing_the_map_hangs_no_call,
]);
cases!(LockFreeSkipList: conformance[a_false_order_costs_the_skip_list_only_answers]);
