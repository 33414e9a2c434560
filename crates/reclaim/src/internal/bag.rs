//! Retired objects, in batches that each wait for one stamp to expire. Plain sequential code.

use std::cell::Cell;
use std::collections::VecDeque;
use std::mem;

use natpar_primitives::internal::contain_panic;
use natpar_primitives::internal::switch::CHECKING;

use super::epoch::Epoch;

/// While no other guard is alive, at most three batches wait. So this keeps them within 32 items.
const SMALL_BATCH: usize = if CHECKING { 1 } else { 10 };
/// Beside other guards no bound holds anyway, and an advance costs cache misses.
const LARGE_BATCH: usize = if CHECKING { 2 } else { 64 };
/// With more batches waiting than this, a guard must be holding them back.
const BACKLOG: usize = 4;

/// The advances that any batch waits for, at most.
pub(super) const LONGEST_WAIT: usize = 3;

/// Destructors that write to collections run further destructors, up to this depth.
const DEEPEST_NESTING: usize = 4;

// How many calls of `destroy` this thread is in.
#[cfg(not(loom))]
thread_local!(static NESTING: Cell<usize> = const { Cell::new(0) });
#[cfg(loom)]
natpar_primitives::internal::switch::thread_local!(static NESTING: Cell<usize> = Cell::new(0));

/// While this is set, writes leave their garbage to the collection's drop. It is for the models of
/// races between two writers, in which two collections would multiply the schedules.
#[cfg(loom)]
pub static IS_COLLECTING_PAUSED: std::sync::atomic::AtomicBool =
    std::sync::atomic::AtomicBool::new(false);

/// Whether this thread is in a retired object's destructor. If it cannot tell, it says so.
pub(super) fn is_destroying() -> bool {
    NESTING.try_with(Cell::get).ok() != Some(0)
}

/// Whether this thread's stack has room for more destructors.
pub(super) fn may_destroy() -> bool {
    #[cfg(loom)]
    if IS_COLLECTING_PAUSED.load(std::sync::atomic::Ordering::Relaxed) {
        return false;
    }
    NESTING.try_with(Cell::get).unwrap_or(0) < DEEPEST_NESTING
}

/// A table or a segment: memory that should go soon, and that holds nothing of the user's.
pub trait Large {
    /// Frees one part, if freeing all at once would be a long pause. Returns whether it did.
    fn free_part(&mut self) -> bool {
        false
    }
}

/// A box with its type erased. Dropping this leaks the box.
#[derive(Debug)]
pub(super) struct Retired {
    boxed: *mut (),
    /// Returns whether some of the object is left for another call.
    destroy: unsafe fn(*mut ()) -> bool,
}

// SAFETY: the constructors require that the box may drop on any thread.
unsafe impl Send for Retired {}

impl Retired {
    /// # Safety
    ///
    /// `boxed` came from `Box::into_raw`. Once its batch has expired it is the bag's alone, and
    /// dropping it is sound on any thread at any time.
    #[inline]
    pub unsafe fn new<T>(boxed: *mut T) -> Self {
        unsafe fn destroy<T>(boxed: *mut ()) -> bool {
            // SAFETY: it is the box that `new` was given, and this call is the last.
            drop(unsafe { Box::from_raw(boxed.cast::<T>()) });
            false
        }
        Self { boxed: boxed.cast(), destroy: destroy::<T> }
    }

    /// # Safety
    ///
    /// As for [`new`](Self::new).
    pub unsafe fn large<T: Large>(boxed: *mut T) -> Self {
        unsafe fn destroy<T: Large>(boxed: *mut ()) -> bool {
            // SAFETY: it is the box that `large` was given, and nobody else can reach it.
            unsafe { (*boxed.cast::<T>()).free_part() || Retired::new(boxed.cast::<T>()).step() }
        }
        Self { boxed: boxed.cast(), destroy: destroy::<T> }
    }

    /// Returns whether some of the object is left. A panic is reported by the panic hook and goes
    /// no further: it would surface in a call about another item, after that call took effect.
    ///
    /// # Safety
    ///
    /// Its batch has expired, and every earlier step returned `true`.
    unsafe fn step(&self) -> bool {
        // SAFETY: as the caller says.
        contain_panic(|| unsafe { (self.destroy)(self.boxed) }).unwrap_or(false)
    }
}

/// How a retired object is to be treated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// It waits for others, to share a batch.
    Item,
    /// The same, but pins that begin before the present ones have ended may reach it too.
    LateItem,
    /// The same as `LateItem`, but it is worth collecting by itself.
    Large,
}

#[derive(Debug)]
pub(super) struct Batch {
    objects: Vec<Retired>,
    stamp: Epoch,
    /// The turn of the pin under which the last object was retired.
    turn: usize,
    is_late: bool,
    is_large: bool,
}

/// The grounds on which a batch is known to be out of every pin's reach.
#[derive(Clone, Copy, Debug)]
pub(super) enum Expiry {
    /// The epoch has advanced far enough since its stamp.
    ByEpoch,
    /// One record alone has ever pinned the collection, and is now in this turn.
    ByTurn(usize),
    /// The collection is being dropped.
    All,
}

#[derive(Debug, Default)]
pub(super) struct Bag {
    /// The batch that is being filled.
    open: Vec<Retired>,
    turn: usize,
    is_late: bool,
    /// Oldest first.
    sealed: VecDeque<Batch>,
    /// Whether another guard was alive when this bag was last collected.
    pub is_contended: bool,
}

impl Bag {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.open.is_empty() && self.sealed.is_empty()
    }

    /// Whether the newest batch is one that should not be kept waiting.
    pub fn has_large(&self) -> bool {
        self.sealed.back().is_some_and(|batch| batch.is_large)
    }

    /// Adds an object that was retired in `turn`, and returns whether that completed a batch.
    #[inline]
    pub fn push(&mut self, object: Retired, kind: Kind, turn: usize) -> bool {
        let is_held_up = self.is_contended || self.sealed.len() > BACKLOG;
        let limit = if is_held_up { LARGE_BATCH } else { SMALL_BATCH };
        if self.open.capacity() == 0 {
            self.open.reserve_exact(if kind == Kind::Large { 1 } else { limit });
        }
        self.open.push(object);
        self.turn = turn;
        self.is_late |= kind != Kind::Item;
        let is_complete = kind == Kind::Large || self.open.len() >= limit;
        if is_complete {
            self.seal_as(kind == Kind::Large);
        }
        is_complete
    }

    /// Starts the wait of the open batch.
    pub fn seal(&mut self) {
        if !self.open.is_empty() {
            self.seal_as(false);
        }
    }

    /// The same for a caller that is about to take all it can, after which batches start small.
    pub fn seal_and_reset(&mut self) {
        self.is_contended = false;
        self.seal();
    }

    fn seal_as(&mut self, is_large: bool) {
        let (objects, is_late) = (mem::take(&mut self.open), mem::take(&mut self.is_late));
        let stamp = Epoch::stamp();
        self.sealed.push_back(Batch { objects, stamp, turn: self.turn, is_late, is_large });
    }

    /// Moves to `expired` the oldest batches that have expired, until it has `most`.
    pub fn take_expired(&mut self, expiry: Expiry, most: usize, expired: &mut Vec<Batch>) {
        // Read under the bag's lock, and so after every stamp in it.
        let now = matches!(expiry, Expiry::ByEpoch).then(Epoch::current);
        let has_expired = |batch: &&Batch| match (expiry, now) {
            (Expiry::ByTurn(turn), _) => batch.turn != turn,
            (_, Some(now)) => now.since(batch.stamp) >= 2 + usize::from(batch.is_late),
            (_, None) => true,
        };
        let count = self.sealed.iter().take(most - expired.len()).take_while(has_expired).count();
        expired.extend(self.sealed.drain(..count));
        if self.sealed.is_empty() {
            self.sealed.shrink_to(BACKLOG);
        }
    }
}

/// Runs the destructors of expired batches. `keep` may take a large object of which only a part
/// has been freed; if it hands the object back, the rest is freed too.
pub(super) fn destroy(expired: Vec<Batch>, mut keep: impl FnMut(Retired) -> Option<Retired>) {
    let nest = |change| _ = NESTING.try_with(|it| it.set(it.get().wrapping_add_signed(change)));
    nest(1);
    let _leave = scopeguard::guard(-1, nest);
    for batch in expired {
        for object in batch.objects {
            let mut rest = Some(object);
            // SAFETY: only `take_expired` gives out batches, and we stop at the first `false`.
            while let Some(object) = rest.filter(|object| unsafe { object.step() }) {
                rest = keep(object);
            }
        }
    }
}
