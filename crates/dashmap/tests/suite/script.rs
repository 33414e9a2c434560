//! Random calls on whichever crate the parent module names `dashmap`, and a log of their answers.

use std::borrow::Borrow;
use std::fmt::Debug;
use std::hash::{BuildHasher, Hash, Hasher, RandomState};

use fastrand::Rng;

use super::dashmap::iter::{Iter, IterMut, OwningIter};
use super::dashmap::mapref::entry::{Entry, OccupiedEntry, VacantEntry};
use super::dashmap::mapref::multiple::{RefMulti, RefMutMulti};
use super::dashmap::mapref::one::{MappedRef, MappedRefMut, Ref, RefMut};
use super::dashmap::try_result::TryResult;
use super::dashmap::{DashMap, DashSet, Map, ReadOnlyView, TryReserveError, iter_set, setref};

const STEPS: usize = 1000;

/// Equal keys differ in their stamp, which shows which of them a call kept or returned.
#[derive(Clone, Debug)]
struct Key {
    name: String,
    stamp: usize,
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Key {}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

impl Borrow<str> for Key {
    fn borrow(&self) -> &str {
        &self.name
    }
}

type Value = (u8, String);

fn show(answer: impl Debug) -> String {
    format!("{answer:?}")
}

fn sorted(items: impl IntoIterator<Item: Debug>) -> String {
    let mut items: Vec<_> = items.into_iter().map(show).collect();
    items.sort();
    items.join(", ")
}

/// A printed map, in a form that does not depend on the order of its entries.
fn printed(map: impl Debug) -> String {
    let mut letters: Vec<_> = show(map).chars().collect();
    letters.sort_unstable();
    String::from_iter(letters)
}

fn keys(rng: &mut Rng) -> impl FnMut(usize) -> Key + use<> {
    let (range, mut rng) = (1 << rng.u32(1..9), rng.fork());
    move |stamp| Key { name: rng.u32(..range).to_string(), stamp }
}

pub fn on_map(seed: u64) -> Vec<String> {
    let rng = &mut Rng::with_seed(seed);
    let (mut next_key, size, hasher) = (keys(rng), rng.usize(..200), RandomState::new());
    let mut map: DashMap<Key, Value> = match seed % 9 {
        0 => DashMap::new(),
        1 => DashMap::default(),
        2 => DashMap::with_shard_amount(2),
        3 => DashMap::with_hasher(hasher),
        4 => DashMap::with_hasher_and_shard_amount(hasher, 4),
        5 => DashMap::with_capacity(size),
        6 => DashMap::with_capacity_and_hasher(size, hasher),
        7 => DashMap::with_capacity_and_shard_amount(size, 8),
        _ => DashMap::with_capacity_and_hasher_and_shard_amount(size, hasher, 16),
    };
    let mut log = vec![show(seed % 9 < 5 || map.capacity() >= size)];
    for step in 0..STEPS {
        let (key, value) = (next_key(step), (rng.u8(..), step.to_string()));
        log.push(match rng.u8(..20) {
            0 => on_whole_map(&mut map, rng, (key, value)),
            1..8 => on_entry(&map, rng, key, value),
            8..12 => on_guard(&map, rng, &key.name, value),
            _ => on_key(&map, rng, key, value),
        });
    }
    let entries: OwningIter<Key, Value> = map.into_iter();
    log.push(sorted(entries));
    log
}

fn on_key(map: &DashMap<Key, Value>, rng: &mut Rng, key: Key, value: Value) -> String {
    let name = &*key.name.clone();
    match rng.u8(..14) {
        0..3 => show(map.insert(key, value)),
        3 => show(map << (key, value)),
        4 => show(map._insert(key, value)),
        5 => show(map.remove(name)),
        6 => show(map - name),
        7 => show(map.remove_if(name, |key, value| (key.stamp + usize::from(value.0)) % 2 == 0)),
        8 => show(map.remove_if_mut(name, |_, value| {
            value.0 /= 2;
            value.0 % 2 == 0
        })),
        9 => show((map.contains_key(name), map & name, map._contains_key(&key))),
        10 => show(map.view(name, |key, value| (key.clone(), value.clone()))),
        11 => {
            map.alter(name, |key, (number, text)| (number / 2, text + &key.name));
            show(map.get(name).as_deref())
        }
        12 => show(map.hash_usize(&key) == map.hasher().hash_one(name) as usize),
        _ => show((map.len(), map.is_empty(), map.capacity() >= map.len())),
    }
}

fn on_guard(map: &DashMap<Key, Value>, rng: &mut Rng, name: &str, value: Value) -> String {
    if !map.contains_key(name) {
        let (read, write) = (map.try_get(name), map.try_get(name).try_unwrap());
        let found = (read.is_present(), read.is_absent(), read.is_locked(), write.is_some());
        return show((found, map.get_mut(name).is_some(), show(map.try_get_mut(name))));
    }
    let (is_kept, is_kept_again) = (rng.bool(), rng.bool());
    match rng.u8(..8) {
        0 => {
            let guard: Ref<'_, Key, Value> = map >> name;
            let others = (map.try_get(name).is_present(), map.try_get_mut(name).is_locked());
            show((guard.key(), guard.value(), guard.pair(), &*guard, others))
        }
        1 => {
            let mut guard: RefMut<'_, Key, Value> = map | name;
            guard.0 = value.0;
            guard.value_mut().1.push('a');
            guard.pair_mut().1.1.push('b');
            let is_refused = map.try_entry(guard.key().clone()).is_none();
            let is_locked = matches!(map.try_get(name), TryResult::Locked);
            show((guard.value(), guard.pair(), is_refused, is_locked))
        }
        2 => {
            let guard = map.try_get_mut(name).unwrap().downgrade();
            show((guard.pair(), map.try_get(name).unwrap().pair()))
        }
        3 => {
            let text: MappedRef<'_, Key, Value, String> = map.get(name).unwrap().map(|it| &it.1);
            let bytes: &[u8] = text.as_ref();
            let seen = show((text.key(), text.value(), text.pair(), bytes, format!("{text:>9}")));
            seen + &text.map(|it| it)
        }
        4 => match map.get(name).unwrap().try_map(|it| is_kept.then_some(it)) {
            Ok(all) => match all.try_map(|it| is_kept_again.then_some(&it.0)) {
                Ok(number) => show(number.pair()),
                Err(all) => show(all.pair()),
            },
            Err(guard) => show(guard.value()),
        },
        5 => {
            let mut text: MappedRefMut<'_, Key, Value, String> =
                map.get_mut(name).unwrap().map(|it| it).map(|it| &mut it.1);
            text.push('c');
            text.value_mut().push('d');
            text.pair_mut().1.push('e');
            show((text.key(), text.value(), text.pair(), text.len()))
        }
        6 => match map.get_mut(name).unwrap().try_map(|it| is_kept.then_some(it)) {
            Ok(all) => match all.try_map(|it| is_kept_again.then_some(&mut it.0)) {
                Ok(mut number) => show(std::mem::replace(&mut *number, value.0)),
                Err(all) => show(all.pair()),
            },
            Err(guard) => show(guard.value()),
        },
        _ => show(map._get(name).as_deref()),
    }
}

fn on_entry(map: &DashMap<Key, Value>, rng: &mut Rng, key: Key, value: Value) -> String {
    let entry = if rng.bool() { map.entry(key) } else { map.try_entry(key).unwrap() };
    let key = show(entry.key());
    key + &match (rng.u8(..14), entry) {
        (0, entry) => show(entry.into_key()),
        (1, entry) => show(entry.or_default().pair()),
        (2, entry) => show(entry.and_modify(|old| old.1.push('f')).or_insert(value).pair()),
        (3, entry) => show(entry.or_insert_with(|| value).pair()),
        (4, entry) => {
            let made = if rng.bool() { Ok(value) } else { Err("refused") };
            show(entry.or_try_insert_with(|| made).as_deref())
        }
        (5, entry) => show(entry.insert(value).pair()),
        (6, entry) => on_occupied(entry.insert_entry(value.clone()), rng, value),
        (_, Entry::Occupied(entry)) => on_occupied(entry, rng, value),
        (_, Entry::Vacant(entry)) => on_vacant(entry, rng, value),
    }
}

fn on_occupied(mut entry: OccupiedEntry<'_, Key, Value>, rng: &mut Rng, value: Value) -> String {
    entry.get_mut().0 ^= 1;
    match rng.u8(..7) {
        0 => show((entry.key(), entry.get())),
        1 => show(entry.insert(value)),
        2 => show(entry.into_ref().pair()),
        3 => show(entry.into_key()),
        4 => show(entry.remove()),
        5 => show(entry.remove_entry()),
        _ => show(entry.replace_entry(value)),
    }
}

fn on_vacant(entry: VacantEntry<'_, Key, Value>, rng: &mut Rng, value: Value) -> String {
    match rng.u8(..4) {
        0 => show(entry.key()),
        1 => show(entry.into_key()),
        2 => show(entry.insert(value).pair()),
        _ => on_occupied(entry.insert_entry(value.clone()), rng, value),
    }
}

fn on_whole_map(map: &mut DashMap<Key, Value>, rng: &mut Rng, entry: (Key, Value)) -> String {
    let mut answer = String::new();
    match rng.u8(..13) {
        0 => {
            let mut walk: Iter<'_, Key, Value> = map.iter();
            walk.next();
            let all: Vec<RefMulti<'_, Key, Value>> = walk.clone().collect();
            answer =
                sorted(all.iter().map(|it| (it.key(), it.value(), it.0))) + &show(walk.count());
        }
        1 => {
            let walk: IterMut<'_, Key, Value> = map.iter_mut();
            let mut all: Vec<RefMutMulti<'_, Key, Value>> = walk.collect();
            for it in &mut all {
                it.0 /= 2;
                it.value_mut().1.push('g');
                it.pair_mut().1.1.push('h');
            }
            answer = sorted(all.iter().map(|it| (it.key(), it.value(), it.pair(), it.0)));
        }
        2 => map.retain(|key, value| {
            value.0 = value.0.wrapping_add(1);
            key.stamp % 5 != 0
        }),
        3 => map.alter_all(|key, (number, _)| (number, key.name.clone())),
        4 if rng.u8(..4) == 0 => map.clear(),
        5 => map.shrink_to_fit(),
        6 => {
            let more = if rng.bool() { rng.usize(..100) } else { usize::MAX };
            let outcome: Result<(), TryReserveError> = map.try_reserve(more);
            answer = show(outcome.map(|()| map.capacity() >= map.len() + more));
        }
        7 => *map = map.clone(),
        8 => map.extend([entry.clone(), (Key { stamp: 0, ..entry.0 }, Value::default())]),
        9 => *map = std::mem::take(map).into_iter().chain([entry]).collect(),
        10 => answer = printed(&map),
        _ => {
            let view: ReadOnlyView<Key, Value> = std::mem::take(map).into_read_only().clone();
            let name = entry.0.name.as_str();
            let found = (view.contains_key(name), view.get(name), view.get_key_value(name));
            let sizes = (view.len(), view.is_empty(), view.capacity() >= view.len());
            let walks = (sorted(view.iter()), sorted(view.keys()), sorted(view.values()));
            answer = show((found, sizes, walks, printed(&view)));
            *map = view.into_inner();
        }
    }
    answer + &sorted((&*map).into_iter().map(|it| show(it.pair())))
}

pub fn on_set(seed: u64) -> Vec<String> {
    let rng = &mut Rng::with_seed(seed);
    let (mut next_key, size, hasher) = (keys(rng), rng.usize(..200), RandomState::new());
    let mut set: DashSet<Key> = match seed % 5 {
        0 => DashSet::new(),
        1 => DashSet::default(),
        2 => DashSet::with_hasher(hasher),
        3 => DashSet::with_capacity(size),
        _ => DashSet::with_capacity_and_hasher(size, hasher),
    };
    let mut log = vec![show(seed % 5 < 3 || set.capacity() >= size)];
    for step in 0..STEPS {
        let key = next_key(step);
        let name = &*key.name.clone();
        log.push(match rng.u8(..20) {
            0..8 => show(set.insert(key)),
            8..10 => show(set.remove(name)),
            10..12 => show(set.remove_if(name, |key| key.stamp % 2 == 0)),
            12..14 => show(set.contains(name)),
            14..17 => {
                let found: Option<setref::one::Ref<'_, Key>> = set.get(name);
                show(found.as_ref().map(|it| (it.key(), it.stamp)))
            }
            17 => show(set.hash_usize(&key) == set.hash_usize(&name)),
            18 => show((set.len(), set.is_empty(), set.capacity() >= set.len())),
            _ => on_whole_set(&mut set, rng, key),
        });
    }
    let keys: iter_set::OwningIter<Key, RandomState> = set.into_iter();
    log.push(sorted(keys));
    log
}

fn on_whole_set(set: &mut DashSet<Key>, rng: &mut Rng, key: Key) -> String {
    match rng.u8(..12) {
        0 => set.clear(),
        1..3 => set.retain(|key| key.stamp % 5 != 0),
        3..5 => set.shrink_to_fit(),
        5..7 => *set = set.clone(),
        7..9 => set.extend([key]),
        _ => *set = std::mem::take(set).into_iter().chain([key]).collect(),
    }
    let walk: iter_set::Iter<'_, Key, RandomState, DashMap<Key, ()>> = set.iter();
    let all: Vec<setref::multiple::RefMulti<'_, Key>> = walk.collect();
    sorted(all.iter().map(|it| (it.key(), it.stamp))) + &printed(&*set)
}
