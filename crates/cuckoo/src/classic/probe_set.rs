//! The bucket of a [`PhasedCuckooSet`](crate::PhasedCuckooSet).

use natpar_primitives::internal::switch::CHECKING;

use super::entry::Entry;
use super::table::Bucket;

/// The most items that a probe set can hold.
const PROBE_SIZE: usize = if CHECKING { 2 } else { 4 };

/// The most items that a probe set should hold once no insert is relocating.
const THRESHOLD: usize = PROBE_SIZE / 2;

/// A few items, oldest first, with the free slots after them.
pub(super) struct ProbeSet<T>([Option<Entry<T>>; PROBE_SIZE]);

impl<T> ProbeSet<T> {
    fn entries(&self) -> impl Iterator<Item = &Entry<T>> {
        self.0.iter().map_while(Option::as_ref)
    }

    fn len(&self) -> usize {
        self.entries().count()
    }

    pub fn is_below_threshold(&self) -> bool {
        self.len() < THRESHOLD
    }

    pub fn is_above_threshold(&self) -> bool {
        self.len() > THRESHOLD
    }

    pub fn has_room(&self) -> bool {
        self.len() < PROBE_SIZE
    }

    pub fn oldest(&self) -> Option<&Entry<T>> {
        self.0[0].as_ref()
    }

    /// Adds the newest item. There must be room.
    pub fn push(&mut self, entry: Entry<T>) {
        self.0[self.len()] = Some(entry);
    }

    fn take_at(&mut self, position: usize) -> Option<Entry<T>> {
        self.0[position..].rotate_left(1);
        self.0[PROBE_SIZE - 1].take()
    }
}

impl<T> Bucket<T> for ProbeSet<T> {
    const SLOTS: usize = PROBE_SIZE;

    fn any(&self, wanted: impl FnMut(&Entry<T>) -> bool) -> bool {
        self.entries().any(wanted)
    }

    fn take_if(&mut self, wanted: impl FnMut(&Entry<T>) -> bool) -> Option<Entry<T>> {
        let position = self.entries().position(wanted)?;
        self.take_at(position)
    }

    fn retain(&mut self, mut keep: impl FnMut(&Entry<T>) -> bool, removed: &mut Vec<Entry<T>>) {
        for position in (0..self.len()).rev() {
            if !self.0[position].as_ref().is_some_and(&mut keep) {
                removed.extend(self.take_at(position));
            }
        }
    }

    fn swap(&mut self, entry: Entry<T>) -> Option<Entry<T>> {
        let oldest = if self.is_below_threshold() { None } else { self.take_at(0) };
        self.push(entry);
        oldest
    }

    fn excess(&self) -> usize {
        self.len().saturating_sub(THRESHOLD)
    }

    fn into_entries(self) -> impl Iterator<Item = Entry<T>> {
        self.0.into_iter().flatten()
    }
}

impl<T> Default for ProbeSet<T> {
    fn default() -> Self {
        Self([const { None }; PROBE_SIZE])
    }
}
