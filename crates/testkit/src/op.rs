//! The operations that the suites perform, and what each must answer.
//!
//! Keys and values are numbers. A set is treated as a map in which each value equals its key.

use std::collections::{BTreeMap, VecDeque};

/// What an operation returns.
pub type Answer = Option<u64>;

/// One call on a set, map, queue, stack or lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// Answers the key if it is present.
    Contains(u64),
    /// Answers the key's value.
    Get(u64),
    /// Adds a key and a value unless the key is present. Answers the key if it was.
    TryInsert(u64, u64),
    /// Answers the value removed.
    Remove(u64),
    /// Maps only: sets a key's value and answers the old one.
    Insert(u64, u64),
    /// Maps only: removes a key if its value is even, and answers the value removed.
    RemoveIfEven(u64),
    /// Maps only: adds one to a key's value and answers the sum.
    Update(u64),
    /// Maps and locks: like `Update`, but an absent key counts as zero.
    Upsert(u64),
    /// Maps only: adds a key and a value unless the key is present. Answers the key's value.
    GetOrInsert(u64, u64),
    /// Walks the table and answers a checksum of the keys that are multiples of this number.
    Walk(u64),
    /// Tables only, and only when quiet: answers the number of keys.
    Len,
    /// Makes room for this many more keys. Answers nothing.
    Reserve(usize),
    /// Gives memory back. Answers nothing.
    Shrink,
    /// Adds an item to a queue or stack. Answers the item if there was no room.
    Put(u64),
    /// Answers the item taken from a queue or stack.
    Take,
}

impl Op {
    /// The key that the operation is about, if it is about one.
    pub fn key(self) -> Option<u64> {
        match self {
            Self::Contains(key) | Self::Get(key) | Self::Remove(key) => Some(key),
            Self::RemoveIfEven(key) | Self::Update(key) | Self::Upsert(key) => Some(key),
            Self::TryInsert(key, _) | Self::Insert(key, _) | Self::GetOrInsert(key, _) => Some(key),
            _ => None,
        }
    }
}

/// Adds `key` to the checksum of a [`Op::Walk`]. A missed or repeated key changes the result.
pub(crate) fn tally(checksum: u64, key: u64) -> u64 {
    checksum.wrapping_add(crate::hashing::scramble(key) >> 40)
}

/// The sequential behaviour that a collection must match, built on std's collections.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Reference {
    /// A set, a map, or the counter inside a lock.
    Table(BTreeMap<u64, u64>),
    /// A queue and the most that it may hold.
    Queue(VecDeque<u64>, usize),
    /// A stack and the most that it may hold.
    Stack(Vec<u64>, usize),
}

impl Reference {
    /// Performs `op`.
    pub fn call(&mut self, op: Op) -> Answer {
        match (self, op) {
            (Self::Table(map), op) => call_on_map(map, op),
            (Self::Queue(items, bound), Op::Put(item)) if items.len() == *bound => Some(item),
            (Self::Queue(items, _), Op::Put(item)) => {
                items.push_back(item);
                None
            }
            (Self::Queue(items, _), Op::Take) => items.pop_front(),
            (Self::Stack(items, bound), Op::Put(item)) if items.len() == *bound => Some(item),
            (Self::Stack(items, _), Op::Put(item)) => {
                items.push(item);
                None
            }
            (Self::Stack(items, _), Op::Take) => items.pop(),
            (_, op) => unreachable!("queues and stacks have no {op:?}"),
        }
    }
}

pub(crate) fn call_on_map(map: &mut BTreeMap<u64, u64>, op: Op) -> Answer {
    let old = op.key().and_then(|key| map.get(&key).copied());
    match op {
        Op::Contains(key) => old.and(Some(key)),
        Op::Get(_) => old,
        Op::TryInsert(key, value) => {
            map.entry(key).or_insert(value);
            old.and(Some(key))
        }
        Op::Remove(key) => map.remove(&key),
        Op::Insert(key, value) => map.insert(key, value),
        Op::RemoveIfEven(key) => old.filter(|value| value % 2 == 0).and_then(|_| map.remove(&key)),
        Op::Update(_) if old.is_none() => None,
        Op::Update(key) | Op::Upsert(key) => {
            let new = old.unwrap_or(0).wrapping_add(1);
            map.insert(key, new);
            Some(new)
        }
        Op::GetOrInsert(key, value) => Some(*map.entry(key).or_insert(value)),
        Op::Walk(factor) => {
            Some(map.keys().copied().filter(|key| key % factor == 0).fold(0, tally))
        }
        Op::Len => Some(map.len() as u64),
        Op::Reserve(_) | Op::Shrink => None,
        Op::Put(_) | Op::Take => unreachable!("tables have no {op:?}"),
    }
}
