//! How much heap a search holds, in states of unknown make and in its own tables.

use std::hash::{Hash, Hasher};
use std::mem::needs_drop;

use hashbrown::HashTable;

/// What a string or a slice costs beyond its contents: its handle, and the allocator's header.
const BLOCK: usize = 24;
/// The entries that a node of std's B-trees has room for, and the fewest that it holds.
const NODE_SLOTS: usize = 11;
const NODE_ENTRIES: usize = 5;

/// A guess at the heap behind `value`, from what its `Hash` reads.
pub(crate) fn estimate(value: &impl Hash) -> usize {
    let mut scale = Scale(0);
    value.hash(&mut scale);
    // Doubled, for the spare capacity and the links that `Hash` does not read.
    scale.0.saturating_mul(2)
}

/// The heap of a `collection` that has room for `slots` items of type `T`.
pub(crate) fn of_slots<T>(slots: usize, collection: &impl Hash) -> usize {
    let owned_by_items = if needs_drop::<T>() { estimate(collection) } else { 0 };
    slots.saturating_mul(size_of::<T>()).saturating_add(owned_by_items)
}

/// The heap of a B-tree that holds `len` items of type `T`, if its nodes are as empty as can be.
pub(crate) fn of_tree<T>(len: usize, tree: &impl Hash) -> usize {
    let nodes = len.div_ceil(NODE_ENTRIES);
    of_slots::<T>(nodes * NODE_SLOTS, tree).saturating_add(nodes * BLOCK)
}

/// What to count for a vector that grows by doubling: twice its contents.
///
/// That covers its spare room. While it grows, the old and the new block together take three times
/// its contents, which is half again of what was counted.
pub(crate) fn of_vec<T>(items: &[T]) -> usize {
    size_of_val(items).saturating_mul(2)
}

/// Like [`of_vec`], for a hash table. With its tag and the load factor, an entry takes under 11 bytes.
pub(crate) fn of_table(table: &HashTable<usize>) -> usize {
    table.len().saturating_mul(2 * 11)
}

/// A hasher that only weighs its input.
struct Scale(usize);

impl Scale {
    /// A number that is hashed alone is seldom stored in less than a word.
    fn add_number(&mut self) {
        self.0 = self.0.saturating_add(size_of::<u64>());
    }
}

impl Hasher for Scale {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = self.0.saturating_add(BLOCK + bytes.len());
    }

    fn write_u8(&mut self, _: u8) {
        self.add_number();
    }

    fn write_u16(&mut self, _: u16) {
        self.add_number();
    }

    fn write_u32(&mut self, _: u32) {
        self.add_number();
    }

    fn write_u64(&mut self, _: u64) {
        self.add_number();
    }

    fn write_usize(&mut self, _: usize) {
        self.add_number();
    }

    fn finish(&self) -> u64 {
        self.0 as u64
    }
}
