//! A striped cuckoo set whose displaced items wait in a buffer.
//!
//! A displaced item needs two other locks, which may come before those that its displacer holds.
//! So the displacer leaves it in the buffer, unlocks, and comes back for it under its own locks.
//!
//! Invariant: an item is never in a thread's hands while its locks are free.

use std::hash::{BuildHasher, Hash};

use natpar_core::DefaultHashBuilder;
use natpar_primitives::internal::switch::CHECKING;

use super::base::{Base, LIMIT, impl_on_base};
use super::entry::Entry;
use super::stripe::ProbeSet;

/// The items that can wait at once. Each insert in progress has at most one there.
const BUFFER_SIZE: usize = if CHECKING { 1 } else { 16 };

/// A concurrent cuckoo hash set with one item in a slot, and a buffer for displaced items.
///
/// Each of its two tables has a fixed array of locks, and a call takes one lock from each. An item
/// that loses its slot waits in a small overflow buffer, where it can still be found and removed,
/// until the inserting thread has put it back. A full buffer or too long a cascade doubles the
/// tables; see [when displacement fails](crate::classic#when-displacement-fails).
///
/// | Operation  | Progress | Takes effect when                 |
/// |------------|----------|-----------------------------------|
/// | `insert`   | blocking | the item is first stored          |
/// | `remove`   | blocking | the item is taken out             |
/// | `contains` | blocking | both of the item's locks are held |
///
/// # Panics
///
/// If a closure, or an item's `Eq` or `Clone`, calls back into the set that is running it. `len`,
/// `is_empty` and `capacity` always work.
///
/// # Examples
///
/// ```
/// let ringed = natpar_cuckoo::OverflowCuckooSet::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| (&ringed).extend(0..60));
///     scope.spawn(|| (&ringed).extend(40..100));
/// });
/// assert!(ringed.remove(&50) && !ringed.contains(&50));
/// assert_eq!(ringed.len(), 99);
/// ```
pub struct OverflowCuckooSet<T, S = DefaultHashBuilder>(pub(super) Base<T, S, 1>);

type Slot<T> = ProbeSet<T, 1>;

impl<T: Hash + Eq, S: BuildHasher> OverflowCuckooSet<T, S> {
    /// Adds `item` and returns `true` if it was absent. Otherwise the set keeps the item it has.
    pub fn insert(&self, item: T) -> bool {
        let entry = Entry::new(item, &self.0.hasher);
        loop {
            let mut locked = self.0.acquire(entry.hash);
            if locked.contains(&entry.item) {
                return false;
            }
            if let Some(slot) = locked.sets().into_iter().find(|slot| slot.has_room()) {
                slot.push(entry);
                self.0.count_in();
                return true;
            }
            let mut waiting = self.0.buffer.lock();
            if waiting.len() < BUFFER_SIZE {
                let displaced = displace(locked.sets()[0], entry, &mut waiting);
                self.0.count_in();
                drop((waiting, locked));
                self.put_back(displaced);
                return true;
            }
            let longest_waiting = waiting[0].hash;
            drop((waiting, locked));
            if !self.0.grow() {
                // The tables have room, so the buffer is full only because its threads are slow.
                self.put_back(Some(longest_waiting));
            }
            // Meanwhile another thread may have added the item. So the next try decides.
        }
    }

    /// Finds a slot for the waiting item that has the hash `displaced`, for the item that this
    /// displaces, and so on.
    fn put_back(&self, mut displaced: Option<u64>) {
        // Each goes to the table that it did not come from, or two would trade one slot for ever.
        for side in [1, 0].into_iter().cycle().take(LIMIT) {
            let Some(hash) = displaced else { return };
            let mut locked = self.0.acquire(hash);
            let mut waiting = self.0.buffer.lock();
            displaced = take_waiting(&mut waiting, hash)
                .and_then(|entry| displace(locked.sets()[side], entry, &mut waiting));
        }
        // The cascade is too long. A resize places every waiting item.
        if let Some(hash) = displaced
            && !self.0.grow()
        {
            let mut locked = self.0.acquire(hash);
            locked.stash().extend(take_waiting(&mut self.0.buffer.lock(), hash));
        }
    }
}

/// Puts `entry` in `slot`. It is the slot's old occupant, if any, that waits; returns its hash.
fn displace<T>(slot: &mut Slot<T>, entry: Entry<T>, waiting: &mut Vec<Entry<T>>) -> Option<u64> {
    let occupant = slot.take_oldest();
    slot.push(entry);
    let hash = occupant.as_ref()?.hash;
    waiting.extend(occupant);
    Some(hash)
}

/// Any item with this hash will do, since all such have the same slots and locks. There is none if
/// another thread has removed it or put it back meanwhile.
fn take_waiting<T>(waiting: &mut Vec<Entry<T>>, hash: u64) -> Option<Entry<T>> {
    waiting.extract_if(.., |entry| entry.hash == hash).next()
}

impl_on_base!(OverflowCuckooSet);
