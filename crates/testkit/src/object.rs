//! The object-safe faces of a type under test.
//!
//! The suites are compiled once, against these traits; [`suite!`](crate::suite) implements them for
//! each type. A method with a default belongs to a [`Claim`](crate::Claim), and is called only on
//! types that make it.

use std::any::Any;
use std::fmt::Debug;

use natpar_core::TryReserveError;

use crate::op::{self, Answer, Op};

/// A key and its value.
pub type Entry = (u64, u64);

/// Anything on which threads can perform an [`Op`].
pub trait Object: Send + Sync {
    /// Performs an operation on one key, or a `Put` or `Take`.
    fn apply(&self, op: Op) -> Answer;

    /// The number of items.
    fn len(&self) -> usize {
        unclaimed()
    }

    /// Whether there are none.
    fn is_empty(&self) -> bool {
        unclaimed()
    }

    /// Visits each entry.
    fn for_each(&self, _visit: &mut dyn FnMut(u64, u64)) {
        unclaimed()
    }

    /// Makes room for more keys.
    fn reserve(&self, _additional: usize) {
        unclaimed()
    }

    /// Gives memory back.
    fn shrink(&self) {
        unclaimed()
    }

    /// Performs any operation.
    fn call(&self, op: Op) -> Answer {
        match op {
            Op::Walk(factor) => {
                let mut checksum = 0;
                self.for_each(&mut |key, _| {
                    if key % factor == 0 {
                        checksum = op::tally(checksum, key);
                    }
                });
                return Some(checksum);
            }
            Op::Len => return Some(self.len() as u64),
            Op::Reserve(additional) => self.reserve(additional),
            Op::Shrink => self.shrink(),
            _ => return self.apply(op),
        }
        None
    }
}

/// A set, list or map.
pub trait Table: Object + Debug + Any {
    /// Removes every entry.
    fn clear(&self);
    /// Removes the entries that `keep` rejects.
    fn retain(&self, keep: &mut dyn FnMut(u64, u64) -> bool);
    /// `Clone`.
    fn duplicate(&self) -> Box<dyn Table>;
    /// `PartialEq`, with a table of the same type.
    fn equals(&self, other: &dyn Table) -> bool;
    /// `Extend`, on a shared reference.
    fn extend(&self, entries: &mut dyn Iterator<Item = Entry>);
    /// `FromIterator`: a new table of the same type.
    fn collect(&self, entries: &mut dyn Iterator<Item = Entry>) -> Box<dyn Table>;
    /// The owning `IntoIterator`.
    fn into_entries(self: Box<Self>) -> Box<dyn Iterator<Item = Entry>>;

    /// The borrowing iterator.
    fn iter(&self) -> Box<dyn Iterator<Item = Entry> + '_> {
        unclaimed()
    }

    /// Takes a handle to `key`, runs `meanwhile`, and only then reads the value.
    fn hold(&self, _key: u64, _meanwhile: &mut dyn FnMut()) -> Answer {
        unclaimed()
    }

    /// Performs operations on single keys through one pinned view.
    fn call_pinned(&self, _ops: &[Op]) -> Vec<Answer> {
        unclaimed()
    }

    /// How many entries there is room for.
    fn capacity(&self) -> usize {
        unclaimed()
    }

    /// Makes room for more keys, or says why not.
    fn try_reserve(&self, _additional: usize) -> Result<(), TryReserveError> {
        unclaimed()
    }

    /// `Deserialize`: a new table, from a format that announces the iterator's size hint.
    fn deserialize(&self, _entries: &mut dyn Iterator<Item = Entry>) -> Option<Box<dyn Table>> {
        unclaimed()
    }
}

impl dyn Table {
    /// Inserts `key`, as its own value, if it is absent. Returns whether it was.
    pub fn add(&self, key: u64) -> bool {
        self.apply(Op::TryInsert(key, key)).is_none()
    }

    /// Inserts keys that must all be absent.
    #[track_caller]
    pub fn fill(&self, keys: impl IntoIterator<Item = u64>) {
        for key in keys {
            assert!(self.add(key), "key {key} was refused though it was absent");
        }
    }

    /// Removes keys that must all be present as their own values.
    #[track_caller]
    pub fn unfill(&self, keys: impl IntoIterator<Item = u64>) {
        for key in keys {
            assert_eq!(self.apply(Op::Remove(key)), Some(key), "removing key {key}");
        }
    }

    /// What a walk sees, sorted.
    pub fn entries(&self) -> Vec<Entry> {
        let mut entries = Vec::new();
        self.for_each(&mut |key, value| entries.push((key, value)));
        entries.sort_unstable();
        entries
    }

    /// Asserts that a walk, look-ups and the length all agree with `expected`.
    #[track_caller]
    pub fn assert_holds(&self, expected: impl IntoIterator<Item = Entry>) {
        let mut expected = Vec::from_iter(expected);
        expected.sort_unstable();
        assert_eq!(self.entries(), expected, "what a walk sees");
        assert_eq!(self.len(), expected.len(), "len");
        assert_eq!(self.is_empty(), expected.is_empty(), "is_empty");
        for (key, value) in expected {
            assert_eq!(self.apply(Op::Get(key)), Some(value), "looking up key {key}");
        }
    }

    /// Asserts that the table holds just `keys`, each as its own value.
    #[track_caller]
    pub fn assert_keys(&self, keys: impl IntoIterator<Item = u64>) {
        self.assert_holds(keys.into_iter().map(|key| (key, key)));
    }
}

/// A queue or stack.
pub trait Pool: Object + Debug {
    /// `Extend`, on a shared reference.
    fn extend(&self, _items: &mut dyn Iterator<Item = u64>) {
        unclaimed()
    }

    /// `FromIterator`: a new pool of the same type.
    fn collect(&self, _items: &mut dyn Iterator<Item = u64>) -> Box<dyn Pool> {
        unclaimed()
    }

    /// The owning `IntoIterator`.
    fn into_items(self: Box<Self>) -> Box<dyn Iterator<Item = u64>> {
        unclaimed()
    }
}

impl dyn Pool {
    /// Puts items for which there must be room.
    #[track_caller]
    pub fn fill(&self, items: impl IntoIterator<Item = u64>) {
        for item in items {
            assert_eq!(self.apply(Op::Put(item)), None, "item {item} was refused");
        }
    }

    /// Takes items until there are none.
    pub fn drain(&self) -> Vec<u64> {
        std::iter::from_fn(|| self.apply(Op::Take)).collect()
    }
}

fn unclaimed() -> ! {
    unreachable!("a suite used an operation that the type does not claim")
}
