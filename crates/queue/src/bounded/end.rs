//! One end of a ring, and the two kinds of lock that it can have.

use std::ops::DerefMut;
use std::time::Instant;

use natpar_primitives::internal::switch::Ordering::{Relaxed, Release, SeqCst};
use natpar_primitives::internal::switch::{
    AtomicUsize, CHECKING, Condvar, Mutex, MutexGuard, const_fn, fence,
};

use crate::spin::{SpinGuard, SpinLock};

/// An end that finds this many usable slots, or half of the ring, is far enough from the other.
const LONG_RUN: usize = 256;
/// In spin hints: a few microseconds.
const LONGEST_PAUSE: usize = 128;
/// The looks that go without a pause after one that gained nothing.
const GRACE: u32 = 256;

#[repr(align(64))]
pub(super) struct End<L> {
    pub(super) lock: L,
    /// How many items have passed this end, wrapping. Written under the lock.
    pub(super) passed: AtomicUsize,
}

pub(crate) struct Cursor {
    /// The next slot.
    pub(super) index: usize,
    /// How many slots from there on are known to be free, at the tail, or filled, at the head.
    pub(super) usable: usize,
    /// What `passed` was when this end last found no usable slot.
    pub(super) stopped_at: usize,
    /// How many more looks may find few slots before this end pauses.
    grace: u32,
}

impl Cursor {
    pub(super) const START: Self = Self { index: 0, usable: 0, stopped_at: 0, grace: 1 };
}

impl<L: EndLock> End<L> {
    /// Shows the other end that `count` more items have passed. The caller holds the lock.
    #[inline]
    pub(super) fn advance(&self, count: usize) {
        // Release: hands the slots over to the loads in `Ring::len`.
        self.passed.store(self.passed.load(Relaxed).wrapping_add(count), Release);
    }

    /// Advances and unlocks.
    #[inline]
    pub(super) fn publish(&self, cursor: L::Guard<'_>, count: usize) {
        self.advance(count);
        self.lock.unlock_after_move(cursor, count);
    }
}

/// The lock around an end's cursor.
pub(crate) trait EndLock: Sync + 'static {
    type Guard<'a>: DerefMut<Target = Cursor>;

    fn acquire(&self) -> Self::Guard<'_>;

    /// Unlocks once `count` items have passed this end.
    #[inline]
    fn unlock_after_move(&self, cursor: Self::Guard<'_>, _count: usize) {
        drop(cursor);
    }

    /// Called when an end has looked how many slots it may use. `look` does so again.
    #[inline]
    fn pace(_cursor: &mut Cursor, _capacity: usize, _look: impl FnOnce() -> usize) {}

    /// Wakes the threads that sleep until this end moves, if it can have any.
    fn wake_all(&self) {}
}

/// The channel's lock. It never puts a thread to sleep, and a move takes no fence, so a refusal is
/// only a hint until `Ring::exact_len` confirms it.
pub(crate) type Spinning = SpinLock<Cursor>;

impl EndLock for Spinning {
    type Guard<'a> = SpinGuard<'a, Cursor>;

    #[inline]
    fn acquire(&self) -> Self::Guard<'_> {
        self.lock()
    }

    /// An end that follows at the other's heels takes its cache lines away for every few items, and
    /// both crawl. So one that keeps finding only a few slots leaves the other alone for a moment.
    #[inline]
    fn pace(cursor: &mut Cursor, capacity: usize, look: impl FnOnce() -> usize) {
        if CHECKING || cursor.usable == 0 || cursor.usable >= (capacity / 2).min(LONG_RUN) {
            cursor.grace = cursor.grace.max(1);
        } else if cursor.grace > 0 {
            cursor.grace -= 1;
        } else {
            (0..(capacity / 8).min(LONGEST_PAUSE)).for_each(|_| std::hint::spin_loop());
            let before = std::mem::replace(&mut cursor.usable, look());
            // The other end is idle, or is this very thread.
            if cursor.usable == before {
                cursor.grace = GRACE;
            }
        }
    }
}

/// The bounded queue's lock, under which threads sleep until the end moves.
pub(crate) struct Sleeping {
    cursor: Mutex<Cursor>,
    /// Notified when this end has moved: "not empty" at the tail, and "not full" at the head.
    moved: Condvar,
}

impl Sleeping {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self { cursor: Mutex::new(Cursor::START), moved: Condvar::new() }
        }
    }

    /// Sleeps until this end moves, the ring closes or `deadline` passes, if `stuck` still holds.
    pub(super) fn await_move(&self, deadline: Option<Instant>, stuck: impl FnOnce() -> bool) {
        let cursor = self.cursor.lock();
        if stuck() {
            match deadline {
                Some(deadline) => drop(self.moved.wait_until(cursor, deadline)),
                None => drop(self.moved.wait(cursor)),
            }
        }
    }
}

impl EndLock for Sleeping {
    type Guard<'a> = MutexGuard<'a, Cursor>;

    #[inline]
    fn acquire(&self) -> Self::Guard<'_> {
        self.cursor.lock()
    }

    #[inline]
    fn unlock_after_move(&self, cursor: Self::Guard<'_>, count: usize) {
        // Pairs with this fence at the other end. Without it both ends could move, each miss the
        // other's move, and report the ring full and empty at once.
        fence(SeqCst);
        drop(cursor);
        if count == 1 { self.moved.notify_one() } else { self.moved.notify_all() }
    }

    fn wake_all(&self) {
        self.moved.notify_all();
    }
}
