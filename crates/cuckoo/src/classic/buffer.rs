//! The overflow buffer, where displaced items wait between two slots.
//!
//! Invariant: an item enters it under one of its own two locks, and leaves it under both.

use std::ops::DerefMut;
use std::sync::atomic::Ordering::Relaxed;

use natpar_primitives::internal::switch::{AtomicUsize, Mutex, MutexGuard};

use super::entry::Entry;

pub(super) struct Buffer<T> {
    /// Locked after any stripe.
    waiting: Mutex<Vec<Entry<T>>>,
    /// Their number when the lock was last released.
    count: AtomicUsize,
}

impl<T> Buffer<T> {
    pub fn new() -> Self {
        Self { waiting: Mutex::new(Vec::new()), count: AtomicUsize::new(0) }
    }

    pub fn lock(&self) -> impl DerefMut<Target = MutexGuard<'_, Vec<Entry<T>>>> {
        scopeguard::guard(self.waiting.lock(), |waiting| self.count.store(waiting.len(), Relaxed))
    }

    /// Runs `seek` for a caller that holds both locks of the item that it wants. Most of the time
    /// nothing is waiting, and threads then do not meet on the buffer's lock.
    pub fn search<R>(&self, seek: impl FnOnce(&mut Vec<Entry<T>>) -> Option<R>) -> Option<R> {
        // Relaxed: if that item is here, it was counted under a lock that the caller now holds.
        if self.count.load(Relaxed) == 0 { None } else { seek(&mut self.lock()) }
    }
}
