//! Lets a thread keep something between its calls, and another take it away while it is idle.
//!
//! The owner goes in and out with plain stores. The taker pays for both, with a process-wide
//! barrier, and only after the owner has let a recall go unanswered.
//!
//! | State      | The item is                                         | Next                           |
//! |------------|-----------------------------------------------------|--------------------------------|
//! | `SETTLED`  | the owner's alone                                   | `LINGERS`, by the owner        |
//! | `LINGERS`  | ready for the owner's next call                     | `RECALLED`, by anyone          |
//! | `RECALLED` | the same for a call that is under way, but no other | `TAKEN`, if the owner is out   |
//! | `TAKEN`    | the taker's                                         |                                |
//!
//! The owner can go from any state to `SETTLED`, and so never waits for a taker.

use std::marker::PhantomData;
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use crate::internal::barrier;
use natpar_primitives::internal::switch::unhooked::{AtomicPtr, AtomicUsize};

const SETTLED: usize = 0;
const LINGERS: usize = 1;
const RECALLED: usize = 2;
const TAKEN: usize = 3;
const STATE: usize = 3;
/// The other bits count the times that the item has lingered, so a stale [`Recall`] takes nothing.
const TERM: usize = 4;

/// A place for one item. It has one *owner* at a time, and leaks its item if it is dropped.
#[derive(Debug)]
pub struct Linger<T> {
    /// The owner's calls that are under way. Only it writes this, and `item`.
    users: AtomicUsize,
    word: AtomicUsize,
    item: AtomicPtr<T>,
    owns: PhantomData<*mut T>,
}

// SAFETY: the item passes between threads whole, and no two reach it at once.
unsafe impl<T: Send> Sync for Linger<T> {}

impl<T> Default for Linger<T> {
    fn default() -> Self {
        let (users, word) = (AtomicUsize::new(0), AtomicUsize::new(SETTLED));
        Self { users, word, item: AtomicPtr::new(ptr::null_mut()), owns: PhantomData }
    }
}

impl<T> Linger<T> {
    /// Begins a call, and returns whether the item lingers. If not, `settle` comes next.
    ///
    /// # Safety
    ///
    /// The caller is the owner.
    #[inline(always)]
    pub unsafe fn enter(&self) -> bool {
        let users = self.users.load(Relaxed).wrapping_add(1);
        // No program runs long enough to leak 2^64 guards.
        assert!(usize::BITS >= 64 || users != 0, "too many guards");
        self.users.store(users, Relaxed);
        // Pairs with the barrier in `take_from_idle`: it sees this call, or this call sees the recall.
        barrier::light();
        self.word.load(Relaxed) & STATE == LINGERS
    }

    /// Ends a call, and returns whether it was the last.
    ///
    /// # Safety
    ///
    /// The caller is the owner, and has a call under way.
    #[inline(always)]
    pub unsafe fn leave(&self) -> bool {
        let users = self.users.load(Relaxed) - 1;
        // Release: the call's uses of the item precede a taker's, through `users`.
        self.users.store(users, Release);
        users == 0
    }

    /// The owner's calls that are under way.
    #[inline]
    pub fn users(&self) -> usize {
        // Acquire: pairs with `leave`.
        self.users.load(Acquire)
    }

    /// Ends the lingering, and returns whether the item was taken first.
    ///
    /// # Safety
    ///
    /// The caller is the owner.
    #[inline]
    pub unsafe fn settle(&self) -> bool {
        // The one order of changes to `word` decides between us and a taker. Acquire: pairs with
        // `take`, whose load of the item must precede our next store to it.
        let taken = self.word.load(Relaxed) & STATE != SETTLED
            && self.word.fetch_and(!STATE, Acquire) & STATE == TAKEN;
        if taken {
            self.item.store(ptr::null_mut(), Relaxed);
        }
        taken
    }

    /// Leaves the item out for the next call, or for a taker.
    ///
    /// # Safety
    ///
    /// The caller is the owner, and has settled since it began a call that is still under way.
    #[inline]
    pub unsafe fn linger(&self) {
        let term = (self.word.load(Relaxed) & !STATE).wrapping_add(TERM);
        // Release: publishes the item, and that a call is under way, to `recall`.
        self.word.store(term | LINGERS, Release);
    }

    /// The item, if there is one.
    ///
    /// # Safety
    ///
    /// The caller is the owner. While the reference is in use, the item is not replaced, and
    /// either it is settled, or a call is under way that found it lingering or settled it.
    #[inline(always)]
    pub unsafe fn item(&self) -> Option<&T> {
        // SAFETY: under those conditions `take` fails.
        unsafe { self.item.load(Relaxed).as_ref() }
    }

    /// Puts in an item, and returns the one that was there.
    ///
    /// # Safety
    ///
    /// The caller is the owner, and has settled.
    pub unsafe fn replace(&self, item: Option<Box<T>>) -> Option<Box<T>> {
        let old = self.item.load(Relaxed);
        self.item.store(item.map_or(ptr::null_mut(), Box::into_raw), Relaxed);
        // SAFETY: a settled item is a box that the owner has to itself.
        (!old.is_null()).then(|| unsafe { Box::from_raw(old) })
    }

    /// Asks the owner to settle. Returns an earlier request, if the owner has been out ever since.
    fn recall(&self) -> Option<Recall<'_, T>> {
        // Acquire: pairs with `linger`, and with the exchange below on any thread.
        let word = self.word.load(Acquire);
        if word & STATE == LINGERS {
            let _ = self.word.compare_exchange(word, word & !STATE | RECALLED, AcqRel, Relaxed);
        }
        (word & STATE == RECALLED && self.users() == 0).then_some(Recall { place: self, word })
    }
}

struct Recall<'a, T> {
    place: &'a Linger<T>,
    word: usize,
}

impl<T> Recall<'_, T> {
    /// A barrier must have run since the recall was seen.
    fn take(self) -> Option<Box<T>> {
        let Self { place, word } = self;
        if place.users() != 0 {
            return None;
        }
        let item = place.item.load(Relaxed);
        // Release: pairs with `settle`.
        place.word.compare_exchange(word, word | TAKEN, Release, Relaxed).ok()?;
        // SAFETY: the calls that missed the recall have ended, and any other settles before it
        // uses the item. The owner has not settled in this term, so `item` is still the one.
        (!item.is_null()).then(|| unsafe { Box::from_raw(item) })
    }
}

/// Recalls the items that linger in `places`, and takes those that were recalled before in vain.
pub fn take_from_idle<'a, T: Send + 'a>(
    places: impl Iterator<Item = &'a Linger<T>>,
) -> Vec<Box<T>> {
    let ignored: Vec<_> = places.filter_map(Linger::recall).collect();
    if ignored.is_empty() || !barrier::heavy() {
        return Vec::new();
    }
    ignored.into_iter().filter_map(Recall::take).collect()
}
