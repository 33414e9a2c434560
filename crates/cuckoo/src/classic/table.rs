//! One of the two tables of a concurrent cuckoo set: an array of buckets, divided among its locks.

use natpar_primitives::internal::switch::Mutex;
use natpar_table::internal::stripes::Stripes;

use super::entry::Entry;
use super::size::MIN_SIZE;

/// The number of locks of each table. The smallest table has one bucket for each.
pub(super) const STRIPES: usize = MIN_SIZE;

/// Each lock owns the buckets that it guards, so none can be read without it.
pub(super) type Table<T, B> = Stripes<Mutex<Stripe<T, B>>>;

/// The items that one hash function sends to one index.
pub(super) trait Bucket<T>: Default {
    /// The items that it can hold for good.
    const SLOTS: usize;

    /// Whether it holds an item that `wanted` accepts.
    fn any(&self, wanted: impl FnMut(&Entry<T>) -> bool) -> bool;

    /// Takes out the first item that `wanted` accepts.
    fn take_if(&mut self, wanted: impl FnMut(&Entry<T>) -> bool) -> Option<Entry<T>>;

    /// Moves the items that `keep` rejects to `removed`.
    fn retain(&mut self, keep: impl FnMut(&Entry<T>) -> bool, removed: &mut Vec<Entry<T>>);

    /// Stores `entry` during a resize, and returns the item that has to make way for it, if any.
    fn swap(&mut self, entry: Entry<T>) -> Option<Entry<T>>;

    /// The number of its items that an insert should move to their other bucket.
    fn excess(&self) -> usize;

    fn into_entries(self) -> impl Iterator<Item = Entry<T>>;
}

/// What one lock owns. With `n` locks, stripe `i` has the buckets `i`, `i + n`, `i + 2n` and so on,
/// so an item keeps its two locks when the tables are resized.
pub(super) struct Stripe<T, B> {
    /// Their number is a power of two.
    pub buckets: Vec<B>,
    /// In table 0, the items of this stripe for which no slot was found. In table 1 it is empty.
    pub stash: Vec<Entry<T>>,
}

impl<T, B: Bucket<T>> Stripe<T, B> {
    /// The bucket for `index`, whose lowest bits chose this stripe.
    pub fn bucket(&mut self, index: usize) -> &mut B {
        let position = (index / STRIPES) & (self.buckets.len() - 1);
        &mut self.buckets[position]
    }

    pub fn into_entries(self) -> impl Iterator<Item = Entry<T>> {
        self.buckets.into_iter().flat_map(B::into_entries).chain(self.stash)
    }
}

impl<T, B: Default> Default for Stripe<T, B> {
    fn default() -> Self {
        Self { buckets: vec![B::default()], stash: Vec::new() }
    }
}
