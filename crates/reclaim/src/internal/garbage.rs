//! One collection's garbage: a single bag, and more once two threads have met at it.
//!
//! A writer never waits for a bag. If one is locked it takes another, so retiring is lock-free.

use std::iter;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;
use natpar_primitives::Backoff;
use natpar_primitives::internal::once::OnceBox;
use natpar_primitives::internal::shard_count;
use natpar_primitives::internal::switch::UnsafeCell;
use natpar_primitives::internal::switch::unhooked::{AtomicUsize, Mutex};

use super::bag::{Bag, Batch, Expiry};

const EMPTY: usize = 0;
const OCCUPIED: usize = 1;
const LOCKED: usize = 2;

#[derive(Debug, Default)]
pub(super) struct Garbage {
    first: Shard,
    spread: OnceBox<Shards>,
    /// Held by `reclaim` while it runs this garbage's destructors, so that others can wait for them.
    pub reclaiming: Mutex<()>,
}

#[derive(Debug)]
struct Shards {
    /// A power of two of them.
    shards: Box<[CachePadded<Shard>]>,
    /// For a writer that found all of those locked.
    more: OnceBox<Shards>,
}

impl Garbage {
    /// The shard that the thread with this index tries first.
    #[inline]
    pub fn home(&self, thread: usize) -> &Shard {
        let shards = self.spread.get().map(|spread| &spread.shards);
        shards.map_or(&self.first, |shards| &shards[thread & (shards.len() - 1)])
    }

    /// Locks some bag, without waiting.
    #[inline]
    pub fn lock_any(&self, thread: usize) -> Locked<'_> {
        self.home(thread).try_lock().unwrap_or_else(|| self.lock_another(thread))
    }

    #[cold]
    fn lock_another(&self, thread: usize) -> Locked<'_> {
        let mut link = &self.spread;
        loop {
            let Shards { shards, more } = link.get().unwrap_or_else(|| {
                let shards = (0..shard_count()).map(|_| CachePadded::default()).collect();
                link.offer(Shards { shards, more: OnceBox::new() })
            });
            let mut ring = shards.iter().cycle().skip(thread % shards.len()).take(shards.len());
            match ring.find_map(|shard| shard.try_lock()) {
                Some(bag) => return bag,
                None => link = more,
            }
        }
    }

    /// The shards that may hold something.
    pub fn shards_in_use(&self) -> impl Iterator<Item = &Shard> {
        let levels = iter::successors(self.spread.get(), |level| level.more.get());
        let spread = levels.flat_map(|level| &level.shards).map(|shard| &**shard);
        iter::once(&self.first).chain(spread).filter(|shard| shard.is_in_use())
    }

    /// Starts the wait of everything that has been retired, and returns whether there is any.
    pub fn seal(&self) -> bool {
        self.shards_in_use().map(|shard| shard.lock().seal_and_reset()).count() > 0
    }

    /// Takes out every batch that has expired.
    pub fn take_expired(&self, expiry: Expiry) -> Vec<Batch> {
        let mut expired = Vec::new();
        for shard in self.shards_in_use() {
            shard.lock().take_expired(expiry, usize::MAX, &mut expired);
        }
        expired
    }
}

/// A bag under a spin lock. No code of the user's runs under it.
#[derive(Debug, Default)]
pub(super) struct Shard {
    state: AtomicUsize,
    bag: UnsafeCell<Bag>,
}

// SAFETY: only the holder of the lock reaches the bag, which is `Send`.
unsafe impl Sync for Shard {}

impl Shard {
    /// If this is false, all that was put in before the call has been taken out.
    #[inline]
    pub fn is_in_use(&self) -> bool {
        // Acquire: pairs with the unlock, so we see that whoever emptied it holds `reclaiming`.
        self.state.load(Acquire) != EMPTY
    }

    #[inline]
    pub fn try_lock(&self) -> Option<Locked<'_>> {
        let free = Some(self.state.load(Relaxed)).filter(|&state| state != LOCKED)?;
        // Acquire: pairs with the unlock.
        self.state.compare_exchange(free, LOCKED, Acquire, Relaxed).ok().map(|_| Locked(self))
    }

    fn lock(&self) -> Locked<'_> {
        let mut backoff = Backoff::new();
        loop {
            match self.try_lock() {
                Some(bag) => return bag,
                None => backoff.snooze(),
            }
        }
    }
}

pub(super) struct Locked<'s>(&'s Shard);

impl Deref for Locked<'_> {
    type Target = Bag;

    #[inline]
    fn deref(&self) -> &Bag {
        // SAFETY: we hold the lock.
        self.0.bag.with(|bag| unsafe { &*bag })
    }
}

impl DerefMut for Locked<'_> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Bag {
        // SAFETY: we hold the lock.
        self.0.bag.with_mut(|bag| unsafe { &mut *bag })
    }
}

impl Drop for Locked<'_> {
    #[inline]
    fn drop(&mut self) {
        // Release: publishes the bag to `try_lock`.
        self.0.state.store(if self.is_empty() { EMPTY } else { OCCUPIED }, Release);
    }
}
