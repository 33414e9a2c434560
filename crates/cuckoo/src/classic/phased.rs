//! A striped cuckoo set whose places are small probe sets, and whose moves are separate phases.
//!
//! A probe set should hold no more than its *threshold*, but has room for more. An insert uses that
//! room, unlocks, and then relocates items until no probe set that it touched is above its
//! threshold. Each phase holds the locks of one item only.
//!
//! Invariant: an item leaves one of its probe sets and enters the other under both of its locks.

use std::hash::{BuildHasher, Hash};

use natpar_core::DefaultHashBuilder;
use natpar_primitives::internal::switch::CHECKING;

use super::base::{Base, LIMIT, impl_on_base};
use super::entry::Entry;

/// The most items that a probe set can hold. Its threshold is half of that.
const PROBE_SIZE: usize = if CHECKING { 2 } else { 4 };

/// A concurrent cuckoo hash set that keeps up to four items at each place.
///
/// Each of its two tables has a fixed array of locks, and a call takes one lock from each. An
/// insert that takes a place above two items then moves the oldest one to its other place, which
/// may need a move in turn. If both places are full or the moves do not end, the tables double;
/// see [when displacement fails](crate::classic#when-displacement-fails).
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
/// let hosts = natpar_cuckoo::PhasedCuckooSet::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| hosts.insert("dunnock".to_string()));
///     scope.spawn(|| hosts.insert("reed warbler".to_string()));
/// });
/// assert!(hosts.contains("dunnock") && hosts.remove("reed warbler"));
/// ```
pub struct PhasedCuckooSet<T, S = DefaultHashBuilder>(pub(super) Base<T, S, PROBE_SIZE>);

impl<T: Hash + Eq, S: BuildHasher> PhasedCuckooSet<T, S> {
    /// Adds `item` and returns `true` if it was absent. Otherwise the set keeps the item it has.
    pub fn insert(&self, item: T) -> bool {
        let mut entry = Entry::new(item, &self.0.hasher);
        let hash = entry.hash;
        loop {
            let mut locked = self.0.acquire(hash);
            if locked.contains(&entry.item) {
                return false;
            }
            let sets = locked.sets();
            let below_threshold = sets.iter().position(|set| set.is_below_threshold());
            if let Some(side) = below_threshold.or(sets.iter().position(|set| set.has_room())) {
                sets[side].push(entry);
                self.0.count_in();
                drop(locked);
                // The item is in, whether or not the crowding can be cured.
                if below_threshold.is_none() && !self.relocate(side, hash) {
                    self.0.grow();
                }
                return true;
            }
            // While the tables grow, another thread may add the item. So the next try decides.
            let Some(retry) = self.0.grow_or_stash(locked, entry) else { return true };
            entry = retry;
        }
    }

    /// Relieves the probe set that `hash` names in table `side`. Returns whether that worked.
    fn relocate(&self, mut side: usize, mut hash: u64) -> bool {
        for _ in 0..LIMIT {
            let Some(oldest) = self.oldest_if_crowded(side, hash) else { return true };
            let mut locked = self.0.acquire(oldest);
            let mut sets = locked.sets();
            sets.rotate_left(side);
            let [from, to] = sets;
            // Since we looked, another thread may have moved or removed it.
            let Some(entry) = from.take_if(|entry| entry.hash == oldest) else { continue };
            if to.is_below_threshold() {
                to.push(entry);
                return true;
            } else if to.has_room() {
                to.push(entry);
                (side, hash) = (1 - side, oldest);
            } else {
                from.push(entry);
                return false;
            }
        }
        false
    }

    /// The hash of the item to move. Even choosing it takes a lock, since others change the set.
    fn oldest_if_crowded(&self, side: usize, hash: u64) -> Option<u64> {
        let mut locked = self.0.acquire(hash);
        let set = &locked.sets()[side];
        set.entries().next().filter(|_| set.is_above_threshold()).map(|oldest| oldest.hash)
    }
}

impl_on_base!(PhasedCuckooSet);
