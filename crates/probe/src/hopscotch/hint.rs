//! Starts loading a home slot before the epoch is pinned.
//!
//! A pin is a locked instruction, which waits for the previous call's cache miss. A prefetch made
//! before it overlaps the two. The table may not be read that early, so the set keeps a copy of the
//! little that locates a slot. A stale or torn copy only wastes the prefetch.

// It orders nothing, so it stays out of the checking builds' sight.
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicPtr, AtomicU32, AtomicUsize};

use natpar_sync::internal::prefetch;

use super::table::{Slot, Table, shorten};

pub(super) struct Hint<T> {
    slots: AtomicPtr<Slot<T>>,
    home_shift: AtomicU32,
    salt: AtomicUsize,
}

impl<T> Hint<T> {
    pub(super) const fn new() -> Self {
        Self {
            slots: AtomicPtr::new(std::ptr::null_mut()),
            home_shift: AtomicU32::new(u32::BITS - 1),
            salt: AtomicUsize::new(0),
        }
    }

    pub(super) fn point_at(&self, table: &Table<T>) {
        self.slots.store(table.slots.as_ptr().cast_mut(), Relaxed);
        self.home_shift.store(table.home_shift, Relaxed);
        self.salt.store(table.salt, Relaxed);
    }

    /// `hash` is as the set's hasher gave it.
    #[inline(always)]
    pub(super) fn prefetch_home(&self, hash: u64) {
        let home = shorten(hash, self.salt.load(Relaxed)) >> self.home_shift.load(Relaxed);
        prefetch(self.slots.load(Relaxed).wrapping_add(home as usize));
    }
}
