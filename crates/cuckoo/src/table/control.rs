//! A bucket's header, and the word in it that is lock, version and overflow flags at once.
//!
//! | Bits  | Meaning                                                              |
//! |-------|----------------------------------------------------------------------|
//! | 0–15  | for each tag class: a key of this home is a guest in another bucket  |
//! | 16    | this home has a stash                                                |
//! | 17    | this home's keys have moved to the next table; never cleared         |
//! | 18    | locked                                                               |
//! | 19–63 | version, raised by every unlock                                      |
//!
//! A reader could be fooled only by sleeping through an exact multiple of 2^45 writes to one bucket.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use natpar_primitives::internal::switch::AtomicU64;
use natpar_table::internal::zeroed::Zeroable;

use super::tag::{CLASSES, Tag};

const STASHED: u64 = 1 << CLASSES;
const MOVED: u64 = STASHED << 1;
const LOCKED: u64 = MOVED << 1;
const VERSION: u64 = LOCKED << 1;

/// One value of a control word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Control(u64);

impl Control {
    /// That of a bucket that has never been locked, and so is empty.
    pub const UNTOUCHED: Self = Self(0);

    /// Whether a key with `tag` that is not in its home bucket may yet be somewhere.
    #[inline(always)]
    pub fn points_away(self, tag: Tag) -> bool {
        self.0 & (1 << tag.class() | STASHED | MOVED) != 0
    }

    /// Whether all the home's keys are in its own bucket.
    #[inline(always)]
    pub fn is_plain(self) -> bool {
        self.0 % LOCKED == 0
    }

    #[inline(always)]
    pub fn has_guests(self, tag: Tag) -> bool {
        self.0 & 1 << tag.class() != 0
    }

    /// Whether any key of this home may be outside its bucket.
    #[inline(always)]
    pub fn has_any_away(self) -> bool {
        self.0 % MOVED != 0
    }

    /// A tag of each class that has guests.
    #[inline]
    pub fn guest_classes(self) -> impl Iterator<Item = Tag> {
        let mut classes = self.0 % STASHED;
        std::iter::from_fn(move || {
            let lowest = std::num::NonZero::new(classes)?.trailing_zeros();
            classes &= classes - 1;
            Some(Tag::of_class(lowest as u8))
        })
    }

    #[inline(always)]
    pub fn has_stash(self) -> bool {
        self.0 & STASHED != 0
    }

    #[inline(always)]
    pub fn has_moved(self) -> bool {
        self.0 & MOVED != 0
    }

    #[inline(always)]
    pub fn is_locked(self) -> bool {
        self.0 & LOCKED != 0
    }
}

pub(super) struct Header {
    pub tags: AtomicU64,
    control: AtomicU64,
}

// SAFETY: both fields are valid when zero.
unsafe impl Zeroable for Header {
    fn zeroed() -> Self {
        Self { tags: Zeroable::zeroed(), control: Zeroable::zeroed() }
    }
}

impl Header {
    #[inline(always)]
    pub fn control(&self) -> Control {
        // SeqCst: acquires from the stores of `Locked`, and keeps the order of calls.
        Control(self.control.load(SeqCst))
    }

    /// Locks the bucket if its control word is still `seen`, which proves that nothing has changed.
    #[inline(always)]
    pub fn lock_unchanged(&self, seen: Control) -> Option<Locked<'_>> {
        if seen.is_locked() {
            return None;
        }
        // Acquire: pairs with the unlock.
        self.control.compare_exchange(seen.0, seen.0 | LOCKED, Acquire, Relaxed).ok()?;
        Some(Locked { word: &self.control, unlocked: seen.0 })
    }
}

/// A bucket's lock. Changes to the flags show when it is dropped or announced.
pub(super) struct Locked<'t> {
    word: &'t AtomicU64,
    unlocked: u64,
}

impl Locked<'_> {
    pub fn has_moved(&self) -> bool {
        Control(self.unlocked).has_moved()
    }

    #[inline]
    pub fn set_guests(&mut self, tag: Tag, any: bool) {
        self.set(1 << tag.class(), any);
    }

    pub fn set_stash(&mut self, any: bool) {
        self.set(STASHED, any);
    }

    pub fn set_moved(&mut self) {
        self.set(MOVED, true);
    }

    #[inline]
    fn set(&mut self, flag: u64, on: bool) {
        self.unlocked = if on { self.unlocked | flag } else { self.unlocked & !flag };
    }

    /// Unlocks, and returns the control word that this leaves.
    #[inline(always)]
    pub fn unlock(self) -> Control {
        Control(self.unlocked.wrapping_add(VERSION))
    }

    /// Sends the readers of this home back to the start, and keeps the lock.
    pub fn announce(&mut self) {
        self.unlocked = self.unlocked.wrapping_add(VERSION);
        // Release: publishes the writes so far to `control`.
        self.word.store(self.unlocked | LOCKED, Release);
    }
}

impl Drop for Locked<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        // Release: publishes the bucket to `control` and `lock_unchanged`.
        self.word.store(self.unlocked.wrapping_add(VERSION), Release);
    }
}

/// The locks of an entry's two buckets.
pub(super) struct Pair<'t> {
    // Fields drop in this order: the home's version changes before a guest's slot can be reused.
    pub home: Locked<'t>,
    _away: Locked<'t>,
}

impl<'t> Pair<'t> {
    /// Takes both locks, or neither. The home's control word must still be `seen`.
    #[inline]
    pub fn try_lock(home: &'t Header, seen: Control, away: &'t Header) -> Option<Self> {
        // Attempts that the other lock dooms would keep restarting the home's readers.
        let vacant = Some(away.control()).filter(|control| !control.is_locked())?;
        Some(Self { home: home.lock_unchanged(seen)?, _away: away.lock_unchanged(vacant)? })
    }
}
