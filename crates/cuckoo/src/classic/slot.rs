//! The bucket of an [`OverflowCuckooSet`](crate::OverflowCuckooSet): a slot and its overflow buffer.

use natpar_primitives::internal::switch::CHECKING;

use super::entry::{Entry, retain_in, take_from};
use super::table::Bucket;

/// The items that can wait beside one slot. Each insert in progress has at most one waiting.
const BUFFER_SIZE: usize = if CHECKING { 1 } else { 2 };

pub(super) struct Slot<T> {
    occupant: Option<Entry<T>>,
    /// At most `BUFFER_SIZE` items that were evicted from this slot. Nearly every buffer is empty,
    /// and then it holds no memory.
    buffer: Vec<Entry<T>>,
}

impl<T> Slot<T> {
    pub fn is_vacant(&self) -> bool {
        self.occupant.is_none()
    }

    /// Whether the slot is vacant, or its buffer has room for the occupant.
    pub fn has_room(&self) -> bool {
        self.is_vacant() || self.buffer.len() < BUFFER_SIZE
    }

    /// Makes `entry` the occupant. There must be room. The old occupant, if there is one, is
    /// evicted to the buffer, and its hash is returned.
    pub fn push(&mut self, entry: Entry<T>) -> Option<u64> {
        debug_assert!(self.has_room());
        let evicted = self.occupant.replace(entry)?;
        let hash = evicted.hash;
        self.buffer.reserve_exact(1);
        self.buffer.push(evicted);
        Some(hash)
    }

    /// The hashes of the items in the buffer.
    pub fn waiting(&self) -> impl Iterator<Item = u64> {
        self.buffer.iter().map(|entry| entry.hash)
    }

    /// Takes the first item that `wanted` accepts out of the buffer.
    pub fn take_waiting(&mut self, wanted: impl FnMut(&Entry<T>) -> bool) -> Option<Entry<T>> {
        let entry = take_from(&mut self.buffer, wanted)?;
        self.buffer.shrink_to_fit();
        Some(entry)
    }
}

impl<T> Bucket<T> for Slot<T> {
    const SLOTS: usize = 1;

    fn any(&self, wanted: impl FnMut(&Entry<T>) -> bool) -> bool {
        self.occupant.iter().chain(&self.buffer).any(wanted)
    }

    fn take_if(&mut self, mut wanted: impl FnMut(&Entry<T>) -> bool) -> Option<Entry<T>> {
        self.occupant.take_if(|entry| wanted(entry)).or_else(|| self.take_waiting(wanted))
    }

    fn retain(&mut self, mut keep: impl FnMut(&Entry<T>) -> bool, removed: &mut Vec<Entry<T>>) {
        removed.extend(self.occupant.take_if(|entry| !keep(entry)));
        retain_in(&mut self.buffer, keep, removed);
        self.buffer.shrink_to_fit();
    }

    fn swap(&mut self, entry: Entry<T>) -> Option<Entry<T>> {
        self.occupant.replace(entry)
    }

    fn excess(&self) -> usize {
        self.buffer.len()
    }

    fn into_entries(self) -> impl Iterator<Item = Entry<T>> {
        self.occupant.into_iter().chain(self.buffer)
    }
}

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Self { occupant: None, buffer: Vec::new() }
    }
}
