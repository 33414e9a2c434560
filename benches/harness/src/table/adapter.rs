//! The traits that a map or a set implements to take part, and their common dynamic form.

use crossbeam_utils::CachePadded;

use super::{Key, Op, STEP, Tally};
use crate::{Contender, Family, Mix, Role, Subject, Usage, Workload};

/// The hasher of every hashed contender.
pub type Hasher = foldhash::fast::RandomState;

/// Applies a block of operations to a table of type `T`.
pub type Apply<K, T> = fn(&T, &[Op<K>]) -> Tally;

/// How to call one kind of map. Each function makes one call, under a guard of its own.
pub trait Map<K: Key>: 'static {
    /// The map, with `u64` values and [`Hasher`].
    type Table: Sync;

    /// Applies a block under one guard, if the map can.
    const PINNED: Option<Apply<K, Self::Table>> = None;
    /// Applies a block of look-ups in batches, if the map can.
    const BATCHED: Option<Apply<K, Self::Table>> = None;

    /// An empty map with room for `capacity` entries.
    fn new(capacity: usize) -> Self::Table;
    /// Reads the key's value.
    fn get(map: &Self::Table, key: &K::Borrowed) -> Option<u64>;
    /// Inserts if the key is absent, and says whether it was.
    fn insert(map: &Self::Table, key: K, value: u64) -> bool;
    /// Removes the key, and says whether it was present.
    fn remove(map: &Self::Table, key: &K::Borrowed) -> bool;
    /// Inserts whether or not the key is present.
    fn overwrite(map: &Self::Table, key: K, value: u64);
    /// Atomically adds [`STEP`] to the value of a key that is present.
    fn increment(map: &Self::Table, key: &K::Borrowed);
    /// The number of entries.
    fn len(map: &Self::Table) -> usize;
    /// Visits every entry.
    fn for_each(map: &Self::Table, visit: impl FnMut(&K, u64));

    /// Applies a block, one call at a time.
    fn apply(map: &Self::Table, ops: &[Op<K>]) -> Tally {
        Tally::of(
            ops,
            |key| Self::get(map, key),
            |key, value| Self::insert(map, key, value),
            |key| Self::remove(map, key),
        )
    }
}

/// How to call one kind of set or list.
pub trait Set<K: Key>: 'static {
    /// The set, with [`Hasher`] if it hashes.
    type Table: Sync;

    /// An empty set with room for `capacity` items.
    fn new(capacity: usize) -> Self::Table;
    /// Whether the key is present.
    fn contains(set: &Self::Table, key: &K::Borrowed) -> bool;
    /// Inserts if the key is absent, and says whether it was.
    fn insert(set: &Self::Table, key: K) -> bool;
    /// Removes the key, and says whether it was present.
    fn remove(set: &Self::Table, key: &K::Borrowed) -> bool;
    /// The number of items.
    fn len(set: &Self::Table) -> usize;
    /// Visits every item.
    fn for_each(set: &Self::Table, visit: &mut dyn FnMut(&K));
}

/// A map or set as the workloads see it.
#[expect(clippy::len_without_is_empty, reason = "the length is only ever checked")]
pub trait Table<K: Key>: Sync {
    /// Applies a block of look-ups, inserts and removals, one call at a time.
    fn apply(&self, ops: &[Op<K>]) -> Tally;
    /// The number of entries.
    fn len(&self) -> usize;
    /// Visits every key, with its value if it has one.
    fn for_each(&self, visit: &mut dyn FnMut(&K, Option<u64>));
    /// The calls that only maps have.
    fn as_map(&self) -> Option<&dyn MapTable<K>>;
}

/// The part of a [`Table`] that only maps have.
pub trait MapTable<K: Key>: Sync {
    /// Applies a block as `usage` says, which the map must support.
    fn apply_as(&self, usage: Usage, ops: &[Op<K>]) -> Tally;
    /// Sets each key's value to its first value plus [`STEP`].
    fn overwrite(&self, ops: &[Op<K>]);
    /// Adds [`STEP`] to each key's value.
    fn increment(&self, ops: &[Op<K>]);
    /// Adds up all the values.
    fn sum(&self) -> u64;
}

struct AnyMap<K: Key, M: Map<K>>(CachePadded<M::Table>);

impl<K: Key, M: Map<K>> Table<K> for AnyMap<K, M> {
    #[inline(never)]
    fn apply(&self, ops: &[Op<K>]) -> Tally {
        M::apply(&self.0, ops)
    }

    fn len(&self) -> usize {
        M::len(&self.0)
    }

    fn for_each(&self, visit: &mut dyn FnMut(&K, Option<u64>)) {
        M::for_each(&self.0, |key, value| visit(key, Some(value)));
    }

    fn as_map(&self) -> Option<&dyn MapTable<K>> {
        Some(self)
    }
}

impl<K: Key, M: Map<K>> MapTable<K> for AnyMap<K, M> {
    fn apply_as(&self, usage: Usage, ops: &[Op<K>]) -> Tally {
        let apply = match usage {
            Usage::PerCall => return self.apply(ops),
            Usage::Pinned => M::PINNED,
            Usage::Batched => M::BATCHED,
        };
        apply.expect("the map supports this usage")(&self.0, ops)
    }

    fn overwrite(&self, ops: &[Op<K>]) {
        ops.iter().for_each(|op| M::overwrite(&self.0, K::owned(op.key()), op.value() + STEP));
    }

    fn increment(&self, ops: &[Op<K>]) {
        ops.iter().for_each(|op| M::increment(&self.0, op.key()));
    }

    fn sum(&self) -> u64 {
        let mut sum = 0;
        M::for_each(&self.0, |_, value| sum += value);
        sum
    }
}

struct AnySet<K: Key, S: Set<K>>(CachePadded<S::Table>);

impl<K: Key, S: Set<K>> Table<K> for AnySet<K, S> {
    fn apply(&self, ops: &[Op<K>]) -> Tally {
        let tally = Tally::of(
            ops,
            |key| S::contains(&self.0, key).then_some(0),
            |key, _| S::insert(&self.0, key),
            |key| S::remove(&self.0, key),
        );
        // A set has no values to misread.
        Tally { misread: 0, ..tally }
    }

    fn len(&self) -> usize {
        S::len(&self.0)
    }

    fn for_each(&self, visit: &mut dyn FnMut(&K, Option<u64>)) {
        S::for_each(&self.0, &mut |key| visit(key, None));
    }

    fn as_map(&self) -> Option<&dyn MapTable<K>> {
        None
    }
}

/// Makes tables of one type.
#[derive(Debug)]
pub struct Maker<K: Key> {
    /// Makes an empty table with room for this many entries.
    pub make: fn(usize) -> Box<dyn Table<K>>,
    pinned: bool,
    batched: bool,
}

impl<K: Key> Maker<K> {
    fn map<M: Map<K>>() -> Self {
        Self {
            make: |capacity| Box::new(AnyMap::<K, M>(M::new(capacity).into())),
            pinned: M::PINNED.is_some(),
            batched: M::BATCHED.is_some(),
        }
    }

    fn set<S: Set<K>>() -> Self {
        Self {
            make: |capacity| Box::new(AnySet::<K, S>(S::new(capacity).into())),
            pinned: false,
            batched: false,
        }
    }

    pub(crate) fn supports(&self, workload: Workload, usage: Usage) -> bool {
        match usage {
            Usage::PerCall => true,
            Usage::Pinned => self.pinned && matches!(workload, Workload::Mix(_)),
            Usage::Batched => self.batched && workload == Workload::Mix(Mix::READ_ONLY),
        }
    }
}

impl Contender {
    /// A map that takes both types of key.
    pub fn map<M: Map<u64> + Map<String>>(name: &'static str, role: Role) -> Self {
        Self::table(name, role, Family::Maps, Maker::map::<M>(), Some(Maker::map::<M>()))
    }

    /// A map that cannot hold strings.
    pub fn u64_map<M: Map<u64>>(name: &'static str, role: Role) -> Self {
        Self::table(name, role, Family::Maps, Maker::map::<M>(), None)
    }

    /// A set or list that takes both types of key.
    pub fn set<S: Set<u64> + Set<String>>(name: &'static str, role: Role, family: Family) -> Self {
        Self::table(name, role, family, Maker::set::<S>(), Some(Maker::set::<S>()))
    }

    /// A set or list that cannot hold strings.
    pub fn u64_set<S: Set<u64>>(name: &'static str, role: Role, family: Family) -> Self {
        Self::table(name, role, family, Maker::set::<S>(), None)
    }

    fn table(
        name: &'static str,
        role: Role,
        family: Family,
        numbers: Maker<u64>,
        strings: Option<Maker<String>>,
    ) -> Self {
        Self { name, role, family, subject: Subject::Table { numbers, strings, grows: true } }
    }
}
