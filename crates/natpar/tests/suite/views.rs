//! The calls that `CuckooMap`, `OrderedMap` and `SplitMap`, and their sets, have alike on themselves
//! and on both of their views.

use std::ops::Deref;

use natpar::{Compute, Operation};

/// Equal keys may differ in the second field, which shows which of them is stored.
#[derive(Clone, Copy, Debug)]
struct Key(u32, u32);

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Key {}

impl Ord for Key {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl std::hash::Hash for Key {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

/// The turn, a key that is marked with it, and a choice among eight calls.
fn script() -> impl Iterator<Item = (u32, Key, u64)> {
    let mut state = 1_u64;
    (0..4_000).map(move |turn| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (turn, Key((state >> 32) as u32 % 100, turn), state >> 61)
    })
}

/// A stored key's mark, and its value.
fn entry((key, value): (impl Deref<Target = Key>, impl Deref<Target = u32>)) -> (u32, u32) {
    (key.1, *value)
}

fn copied<T>(
    outcome: Compute<impl Deref<Target = Key>, impl Deref<Target = u32>, T>,
) -> Compute<u32, u32, T> {
    match outcome {
        Compute::Inserted(key, value) => Compute::Inserted(key.1, *value),
        Compute::Updated { old, new } => Compute::Updated { old: entry(old), new: entry(new) },
        Compute::Removed(key, value) => Compute::Removed(key.1, *value),
        Compute::Aborted(reason) => Compute::Aborted(reason),
    }
}

/// Runs a check on the collection itself, and on each view of a new one.
macro_rules! on_each_view {
    ($check:ident, $collection:ident) => {{
        let [plain, pinned, owned] = [(); 3].map(|()| $collection::new());
        $check!(plain);
        $check!(pinned.pin());
        $check!(owned.pin_owned());
    }};
}

macro_rules! map_script {
    ($map:expr) => {{
        let (map, mut model) = (&$map, HashMap::new());
        for (turn, key, call) in script() {
            let (old, new) = (model.get(&key.0).copied(), (turn, 2 * turn));
            match call {
                0 => assert_eq!(map.get_key_value(&key).map(entry), old),
                1 => assert_eq!(map.remove_entry(&key).map(entry), model.remove(&key.0)),
                2 => {
                    let mut ran = false;
                    let tried = map.try_insert_with(key, || {
                        ran = true;
                        new.1
                    });
                    let value = model.entry(key.0).or_insert(new).1;
                    let expected = if old.is_none() { Ok(value) } else { Err(value) };
                    assert_eq!(tried.map(|new| *new).map_err(|found| *found), expected);
                    assert_eq!(ran, old.is_none());
                }
                _ => {
                    let (operation, expected) = match (call, old) {
                        (3, _) | (4, None) => (Operation::Abort(turn), Compute::Aborted(turn)),
                        (4, Some(old)) => (Operation::Remove, Compute::Removed(old.0, old.1)),
                        (_, None) => (Operation::Insert(new.1), Compute::Inserted(new.0, new.1)),
                        (_, Some(old)) => (Operation::Insert(new.1), Compute::Updated { old, new }),
                    };
                    let outcome = map.compute(key, |shown| {
                        assert_eq!(shown.map(entry), old);
                        operation
                    });
                    assert_eq!(copied(outcome), expected);
                    match operation {
                        Operation::Insert(_) => _ = model.insert(key.0, new),
                        Operation::Remove => _ = model.remove(&key.0),
                        Operation::Abort(_) => {}
                    }
                }
            }
            assert_eq!(map.len(), model.len());
        }
        let left = map.keys().map(|key| (key.0, entry(map.get_key_value(&*key).unwrap())));
        assert_eq!(HashMap::from_iter(left), model);
    }};
}

macro_rules! set_script {
    ($set:expr) => {{
        let (set, mut model) = (&$set, HashMap::new());
        for (turn, key, call) in script() {
            match call {
                0..2 => assert_eq!(set.remove(&key), model.remove(&key.0).is_some()),
                _ => assert_eq!(set.insert(key), *model.entry(key.0).or_insert(turn) == turn),
            }
            assert_eq!(set.get(&key).map(|stored| stored.1), model.get(&key.0).copied());
        }
        assert_eq!(HashMap::from_iter(set.iter().map(|item| (item.0, item.1))), model);
    }};
}

macro_rules! map_follows_the_model {
    ($map:ident) => {{
        use std::collections::HashMap;

        use super::{Compute, Operation, copied, entry, script};
        on_each_view!(map_script, $map);
    }};
}

macro_rules! set_follows_the_model {
    ($set:ident) => {{
        use std::collections::HashMap;

        use super::script;
        on_each_view!(set_script, $set);
    }};
}

/// Runs `task` as a spawned task, which must be `Send`.
fn spawned(task: impl Future<Output = ()> + Send + 'static) {
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).build().unwrap();
    runtime.block_on(runtime.spawn(task)).unwrap();
}

/// Waits for another task to run `write` and then drop all that may be dropped.
async fn meanwhile(write: impl FnOnce() + Send + 'static) {
    tokio::spawn(async { write() }).await.unwrap();
    tokio::spawn(async { natpar::reclaim() }).await.unwrap();
}

macro_rules! map_view_crosses_an_await {
    ($map:ident) => {{
        static MAP: $map<u32, String> = $map::new();
        (&MAP).extend((0..20).map(|key| (key, key.to_string())));
        super::spawned(async {
            let view = MAP.pin_owned();
            let (first, mut batch) = (view.get(&0).unwrap(), view.get_batch(&[1, 2]));
            let second = batch.next().unwrap().unwrap();
            let mut walked = 0;
            for (&key, value) in &view {
                super::meanwhile(move || drop(MAP.insert(key, String::from("new")))).await;
                assert_eq!(*value, key.to_string());
                walked += 1;
            }
            let third = batch.next().unwrap().unwrap();
            assert_eq!([first, second, third], ["0", "1", "new"]);
            assert_eq!(walked, 20);
        });
    }};
}

macro_rules! set_view_crosses_an_await {
    ($set:ident) => {{
        static SET: $set<String> = $set::new();
        SET.insert(String::from("fern"));
        super::spawned(async {
            let view = SET.pin_owned();
            let (found, mut walk) = (view.get("fern").unwrap(), view.iter());
            let walked = walk.next().unwrap();
            super::meanwhile(|| SET.clear()).await;
            assert_eq!([found, walked], ["fern"; 2]);
            assert!(walk.next().is_none() && view.is_empty());
        });
    }};
}

macro_rules! map_is_a_method_of_the_value {
    ($map:ident) => {{
        let map = $map::from([(0, Some(1))]);
        assert_eq!(map.get(&0).unwrap().map(|number| number + 1), Some(2));
    }};
}

macro_rules! iterators_need_no_bounds {
    ($map:ident, $set:ident, $home:ident) => {{
        use natpar::$home::{map, set};

        fn count<K, V, S>(
            of_map: (map::Iter<'_, K, V, S>, map::PinnedValues<'_, K, V, S>),
            of_set: (set::Iter<'_, K, S>, set::PinnedIter<'_, K, S>),
        ) -> [usize; 4] {
            [of_map.0.count(), of_map.1.count(), of_set.0.count(), of_set.1.count()]
        }
        let (map, set) = (natpar::$map::from([(1, 1)]), natpar::$set::from([1, 2]));
        let counts = count((map.iter(), map.pin().values()), (set.iter(), set.pin().iter()));
        assert_eq!(counts, [1, 1, 2, 2]);
    }};
}

#[test]
fn iterators_need_no_bounds() {
    iterators_need_no_bounds!(CuckooMap, CuckooSet, cuckoo);
    iterators_need_no_bounds!(SplitMap, SplitSet, split);
}

crate::conventions! {
    cuckoo::CuckooMap: map_follows_the_model, map_view_crosses_an_await, map_is_a_method_of_the_value;
    cuckoo::CuckooSet: set_follows_the_model, set_view_crosses_an_await;
    ordered::OrderedMap: map_follows_the_model, map_view_crosses_an_await, map_is_a_method_of_the_value;
    ordered::OrderedSet: set_follows_the_model, set_view_crosses_an_await;
    split::SplitMap: map_follows_the_model, map_view_crosses_an_await, map_is_a_method_of_the_value;
    split::SplitSet: set_follows_the_model, set_view_crosses_an_await;
}
