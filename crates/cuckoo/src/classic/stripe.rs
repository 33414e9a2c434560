//! What one lock owns: every n-th probe set of one table, and a part of the stash.

use super::entry::Entry;
use super::size::MIN_SIZE;

/// The items at one place of a table, oldest first. With a `SIZE` of one it is a plain slot.
pub(super) struct ProbeSet<T, const SIZE: usize>([Option<Entry<T>>; SIZE]);

impl<T, const SIZE: usize> ProbeSet<T, SIZE> {
    /// The items that a probe set holds by choice. The rest of it is room for manoeuvre.
    pub const THRESHOLD: usize = SIZE.div_ceil(2);

    pub fn entries(&self) -> impl Iterator<Item = &Entry<T>> {
        self.0.iter().map_while(Option::as_ref)
    }

    pub fn len(&self) -> usize {
        self.entries().count()
    }

    pub fn is_below_threshold(&self) -> bool {
        self.len() < Self::THRESHOLD
    }

    pub fn is_above_threshold(&self) -> bool {
        self.len() > Self::THRESHOLD
    }

    pub fn has_room(&self) -> bool {
        self.len() < SIZE
    }

    /// Adds the newest item. There must be room.
    pub fn push(&mut self, entry: Entry<T>) {
        self.0[self.len()] = Some(entry);
    }

    /// Takes out the oldest item that `wanted` accepts.
    pub fn take_if(&mut self, wanted: impl FnMut(&Entry<T>) -> bool) -> Option<Entry<T>> {
        let position = self.entries().position(wanted)?;
        self.take_at(position)
    }

    pub fn take_oldest(&mut self) -> Option<Entry<T>> {
        self.take_at(0)
    }

    /// Hands each item that `keep` rejects to `removed`.
    pub fn retain(
        &mut self,
        mut keep: impl FnMut(&Entry<T>) -> bool,
        mut removed: impl FnMut(Entry<T>),
    ) {
        for position in (0..self.len()).rev() {
            if !self.0[position].as_ref().is_some_and(&mut keep) {
                self.take_at(position).into_iter().for_each(&mut removed);
            }
        }
    }

    fn take_at(&mut self, position: usize) -> Option<Entry<T>> {
        self.0[position..].rotate_left(1);
        self.0[SIZE - 1].take()
    }

    pub fn into_entries(self) -> impl Iterator<Item = Entry<T>> {
        self.0.into_iter().flatten()
    }
}

impl<T, const SIZE: usize> Default for ProbeSet<T, SIZE> {
    fn default() -> Self {
        Self([const { None }; SIZE])
    }
}

/// With `n` stripes, stripe `i` owns the probe sets `i`, `i + n`, `i + 2n` and so on. An item
/// keeps its stripes when the tables are resized, and no probe set can be read without its lock.
pub(super) struct Stripe<T, const SIZE: usize> {
    /// A power of two of them.
    pub sets: Vec<ProbeSet<T, SIZE>>,
    /// In table 0, the items of this stripe that have no place. In table 1, nothing.
    pub stash: Vec<Entry<T>>,
}

impl<T, const SIZE: usize> Stripe<T, SIZE> {
    /// The probe set for `index`, whose lowest bits chose this stripe.
    pub fn set(&mut self, index: usize) -> &mut ProbeSet<T, SIZE> {
        let position = (index / MIN_SIZE) & (self.sets.len() - 1);
        &mut self.sets[position]
    }

    pub fn into_entries(self) -> impl Iterator<Item = Entry<T>> {
        self.sets.into_iter().flat_map(ProbeSet::into_entries).chain(self.stash)
    }
}

impl<T, const SIZE: usize> Default for Stripe<T, SIZE> {
    fn default() -> Self {
        Self { sets: vec![ProbeSet::default()], stash: Vec::new() }
    }
}
