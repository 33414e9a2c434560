//! One bucket, and what a thread that holds its lock can do to it.
//!
//! Invariants, whenever the user's code runs or the lock is free:
//! - A slot is initialized exactly if the summary has a tag for it.
//! - The overflow chain is empty unless every slot is full.

use std::mem::{MaybeUninit, offset_of};
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{self, Relaxed, Release};

use natpar_primitives::internal::switch::{AtomicU8, AtomicU64, CHECKING, UnsafeCell};
use natpar_table::internal::zeroed::Zeroable;

use super::lock::{Held, Lock};
use super::overflow::Overflow;
use super::regulars::{ReaderBias, ReaderSlot};
use super::summary::{SLOTS, Summary, Tag};

/// Reads in a row after which readers become regulars. Admitting and dismissing them costs about
/// as many cache misses as these reads did.
const READS_TO_ADMIT: u8 = if CHECKING { 1 } else { 8 };

/// For entries of 16 bytes this is two cache lines, and the lock shares one with three slots.
#[repr(C)]
pub(super) struct Bucket<E> {
    regulars: ReaderBias,
    lock: Lock,
    /// Reads under the lock since the last write.
    reads: AtomicU8,
    contents: UnsafeCell<Contents<E>>,
}

#[repr(C)]
struct Contents<E> {
    overflow: Overflow<E>,
    slots: [MaybeUninit<E>; SLOTS],
}

// SAFETY: the entries are reached by one writer or by many readers, as in a read-write lock.
unsafe impl<E: Send + Sync> Sync for Bucket<E> {}

// SAFETY: zeros are a free lock, no readers and an empty chain, and the slots may hold anything.
unsafe impl<E> Zeroable for Bucket<E> {
    fn zeroed() -> Self {
        let slots = [const { MaybeUninit::uninit() }; SLOTS];
        let contents = UnsafeCell::new(Contents { overflow: Overflow::new(), slots });
        Self {
            regulars: ReaderBias::default(),
            lock: Lock::default(),
            reads: AtomicU8::new(0),
            contents,
        }
    }
}

/// Where an entry is: a slot, or `SLOTS` plus an index into the overflow chain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct EntryIndex(usize);

/// A locked bucket.
pub(crate) struct Locked<'t, E> {
    // A pointer, since a reference would have to stay exclusive during a call that unlocks.
    contents: NonNull<Contents<E>>,
    summary: Summary,
    published: &'t AtomicU64,
    /// `None` if no other thread can reach the bucket yet, which is as good as holding its lock.
    _held: Option<Held<'t>>,
}

/// A bucket that no thread can change meanwhile.
pub(super) struct Shared<'t, E> {
    contents: NonNull<Contents<E>>,
    summary: Summary,
    _hold: Hold<'t>,
}

#[expect(dead_code, reason = "each is held only to be dropped")]
enum Hold<'t> {
    Lock(Held<'t>),
    ReaderSlot(ReaderSlot),
}

impl<E> Bucket<E> {
    /// How many bytes into a bucket `slot` begins.
    #[inline(always)]
    pub(super) fn offset_of(slot: usize) -> usize {
        offset_of!(Self, contents) + offset_of!(Contents<E>, slots) + slot * size_of::<E>()
    }

    /// Gets the bucket ready to read, for the thread whose index is `thread`. `seen` is a recent
    /// value of `published`.
    ///
    /// # Safety
    ///
    /// `published` is the summary of this bucket and of no other, and only this file writes it.
    #[inline(always)]
    pub(super) unsafe fn share(
        &self,
        published: &AtomicU64,
        seen: Summary,
        thread: usize,
    ) -> Shared<'_, E> {
        let seat = if seen.has_regulars() { self.regulars.sit(thread) } else { None };
        let hold = seat.map_or_else(
            #[inline(always)]
            || {
                let held = self.lock.acquire();
                match self.reads.load(Relaxed) {
                    reads @ ..READS_TO_ADMIT => self.reads.store(reads + 1, Relaxed),
                    _ => self.admit(published, thread),
                }
                Hold::Lock(held)
            },
            Hold::ReaderSlot,
        );
        // SAFETY: a cell's address is not null.
        let contents = self.contents.with(|it| unsafe { NonNull::new_unchecked(it.cast_mut()) });
        Shared { contents, summary: Summary(published.load(Relaxed)), _hold: hold }
    }

    /// Makes `thread` a regular. The caller holds the lock.
    #[cold]
    fn admit(&self, published: &AtomicU64, thread: usize) {
        let summary = Summary(published.load(Relaxed));
        if summary != Summary::MOVED {
            self.regulars.admit(thread);
            if !summary.has_regulars() {
                // Release: as in `publish`.
                published.store(summary.with_regulars(true).0, Release);
            }
        }
    }

    /// Gets the bucket ready to change, or returns `None` if it is in use and `wait` is false.
    ///
    /// # Safety
    ///
    /// As for [`share`](Self::share).
    #[inline(always)]
    pub(super) unsafe fn lock<'t>(
        &'t self,
        published: &'t AtomicU64,
        wait: bool,
    ) -> Option<Locked<'t, E>> {
        let held = if wait { self.lock.acquire() } else { self.lock.try_acquire()? };
        self.reads.store(0, Relaxed);
        if self.regulars.any() && !self.dismiss_regulars(published, wait) {
            return None;
        }
        Some(self.open(published, Some(held)))
    }

    /// Gets the bucket ready to change, without locking it.
    ///
    /// # Safety
    ///
    /// As for [`share`](Self::share), and no other thread uses the bucket meanwhile.
    #[inline(always)]
    pub(super) unsafe fn open_unshared<'t>(&'t self, published: &'t AtomicU64) -> Locked<'t, E> {
        self.open(published, None)
    }

    #[inline(always)]
    fn open<'t>(&'t self, published: &'t AtomicU64, held: Option<Held<'t>>) -> Locked<'t, E> {
        // SAFETY: a cell's address is not null.
        let contents = self.contents.with_mut(|it| unsafe { NonNull::new_unchecked(it) });
        Locked { contents, summary: Summary(published.load(Relaxed)), published, _held: held }
    }

    #[cold]
    fn dismiss_regulars(&self, published: &AtomicU64, wait: bool) -> bool {
        let gone = self.regulars.strike_off(wait);
        // Release: as in `publish`.
        published.store(Summary(published.load(Relaxed)).with_regulars(!gone).0, Release);
        gone
    }
}

impl<E> Shared<'_, E> {
    #[inline]
    pub(super) fn has_moved(&self) -> bool {
        self.summary == Summary::MOVED
    }

    /// Finds the entry with `tag` that `is_it` accepts.
    #[inline(always)]
    pub(super) fn find(&self, tag: Tag, is_it: impl Fn(&E) -> bool) -> Option<&E> {
        // SAFETY: the hold keeps writers out, and the summary was read under it.
        unsafe { self.contents.as_ref().find(self.summary, tag, is_it) }.map(|(_, entry)| entry)
    }
}

impl<E> Locked<'_, E> {
    #[inline]
    fn contents(&mut self) -> &mut Contents<E> {
        // SAFETY: we hold the lock, and the bucket outlives the borrow of its lock.
        unsafe { self.contents.as_mut() }
    }

    #[inline]
    pub(super) fn has_moved(&self) -> bool {
        self.summary == Summary::MOVED
    }

    /// Finds the entry with `tag` that `is_it` accepts.
    #[inline(always)]
    pub(super) fn find(&self, tag: Tag, is_it: impl Fn(&E) -> bool) -> Option<EntryIndex> {
        // SAFETY: we hold the lock, and keep the summary up to date.
        unsafe { self.contents.as_ref().find(self.summary, tag, is_it) }.map(|(place, _)| place)
    }

    /// The entry at `place`.
    ///
    /// # Safety
    ///
    /// An entry is there.
    #[inline]
    pub(super) unsafe fn get(&mut self, EntryIndex(place): EntryIndex) -> &mut E {
        let Contents { overflow, slots } = self.contents();
        match slots.get_mut(place) {
            // SAFETY: the caller says that it is full.
            Some(slot) => unsafe { slot.assume_init_mut() },
            None => overflow.get_mut(place - SLOTS).expect("the place is full"),
        }
    }

    /// Every entry, in ascending order of place.
    #[inline]
    pub(crate) fn entries(&mut self) -> impl Iterator<Item = (EntryIndex, &mut E)> {
        let summary = self.summary;
        let Contents { overflow, slots } = self.contents();
        let inline = slots.iter_mut().enumerate().filter_map(move |(index, slot)| {
            // SAFETY: a slot that has a tag is initialized.
            summary.tag(index).map(|_| (EntryIndex(index), unsafe { slot.assume_init_mut() }))
        });
        inline.chain(overflow.iter_mut().map(|(index, entry)| (EntryIndex(SLOTS + index), entry)))
    }

    /// Adds an entry, and returns whether it had to go to the overflow chain.
    #[inline]
    pub(super) fn push(&mut self, tag: Tag, entry: E, publish: Ordering) -> bool {
        let free = self.summary.free_slot();
        if let Some(slot) = free {
            self.contents().slots[slot].write(entry);
            self.summary.set_tag(slot, Some(tag));
        } else {
            self.contents().overflow.push(tag, entry);
            self.summary.add_overflow(tag);
        }
        self.published.store(self.summary.0, publish);
        free.is_none()
    }

    /// Takes out the entry at `place`. Entries in lower places stay where they are.
    #[inline]
    pub(crate) fn remove(&mut self, EntryIndex(place): EntryIndex) -> E {
        let mut summary = self.summary;
        let contents = self.contents();
        let inline = summary.tag(place).map(|_| {
            summary.set_tag(place, None);
            // SAFETY: the slot had a tag, and without it nothing reads the slot again.
            unsafe { contents.slots[place].assume_init_read() }
        });
        let removed = match inline {
            Some(entry) if !summary.has_overflow() => entry,
            _ => {
                let entry;
                (entry, summary) = contents.shorten_chain(summary, place, inline);
                entry
            }
        };
        self.publish(summary);
        removed
    }

    /// Hands every entry to `take` in ascending order of place, and then publishes `after`, which
    /// has no tags.
    #[inline]
    pub(super) fn evacuate(&mut self, after: Summary, mut take: impl FnMut(Tag, E)) {
        let before = self.summary;
        // Should `take` panic, this leaks the rest instead of leaving tags on empty slots.
        let mut bucket = scopeguard::guard(self, |bucket| bucket.publish(after));
        let Contents { overflow, slots } = bucket.contents();
        for (index, slot) in slots.iter().enumerate() {
            if let Some(tag) = before.tag(index) {
                // SAFETY: the slot has a tag, which it loses before anything reads it again.
                take(tag, unsafe { slot.assume_init_read() });
            }
        }
        while let Some((tag, entry)) = overflow.pop() {
            take(tag, entry);
        }
    }

    #[inline]
    fn publish(&mut self, summary: Summary) {
        self.summary = summary;
        // Release: pairs with `Table::summary`. No more is needed where no key is added: whoever
        // still sees a removed tag goes on to the lock, and an insert loads the moved mark first.
        self.published.store(summary.0, Release);
    }
}

impl<E> Contents<E> {
    /// # Safety
    ///
    /// `summary` describes these contents.
    #[inline(always)]
    unsafe fn find(
        &self,
        summary: Summary,
        tag: Tag,
        is_it: impl Fn(&E) -> bool,
    ) -> Option<(EntryIndex, &E)> {
        for slot in summary.slots_with(tag) {
            // SAFETY: only slots below `SLOTS` have tags, and one that has a tag is initialized.
            let entry = unsafe { self.slots.get_unchecked(slot).assume_init_ref() };
            if is_it(entry) {
                return Some((EntryIndex(slot), entry));
            }
        }
        if !summary.overflow_may_hold(tag) {
            return None;
        }
        self.overflow.find(tag, is_it).map(|(index, entry)| (EntryIndex(SLOTS + index), entry))
    }

    /// Completes a removal from a bucket with overflow. If `inline` was just taken from the slot
    /// `place`, that slot is refilled from the chain. Otherwise `place` is in the chain.
    #[inline(never)]
    fn shorten_chain(
        &mut self,
        mut summary: Summary,
        place: usize,
        inline: Option<E>,
    ) -> (E, Summary) {
        let removed = if let Some(removed) = inline {
            if let Some((tag, entry)) = self.overflow.pop() {
                self.slots[place].write(entry);
                summary.set_tag(place, Some(tag));
            }
            removed
        } else {
            let removed = place.checked_sub(SLOTS).and_then(|index| self.overflow.remove(index));
            removed.expect("the place is full").1
        };
        summary.set_overflow(self.overflow.tags());
        (removed, summary)
    }
}
