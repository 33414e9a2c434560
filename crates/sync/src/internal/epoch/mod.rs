//! Deferred drops of removed items, on crossbeam-epoch.
//!
//! Pinning and retiring can run users' destructors, so do neither under a lock.

pub mod linger;
#[cfg(not(loom))]
mod local;
#[cfg(loom)]
mod modelled;

cfg_select! {
    loom => {
        pub(crate) use modelled::{check_inbox, readers};
        use modelled::{Share, is_pinned, unpin_idle_threads};
    }
    _ => {
        pub(crate) use local::{check_inbox, readers};
        use local::{Share, is_pinned, unpin_idle_threads};
    }
}

use std::cell::Cell;
use std::fmt;
use std::ops::Deref;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};

use super::recycle;
use super::section::Shelter;

/// Retirements between collections. Left alone, crossbeam collects by the number of pins, which
/// garbage outruns when one guard covers many writes.
const BATCH: usize = 64;

/// Flushes in a row that drop nothing, after which an idle thread's pin may be the cause. The epoch
/// moves twice in three.
const STALLED: usize = 3;

/// Fruitless rounds after which `collect` concludes that a guard is holding the rest back.
const PATIENCE: usize = 200;

/// Draining the queue leaves its nodes as garbage, in an eighth as many batches. `collect` drains
/// it again up to this many times, until it finds no more than this many drops.
const SWEEPS: usize = 8;

/// The rounds of drops that retire more which `collect` follows. Other threads can supply them
/// without end.
const LONGEST_CHAIN: usize = 1 << 16;

thread_local! {
    static RETIRED: Cell<usize> = const { Cell::new(0) };
    static DROPPED: Cell<usize> = const { Cell::new(0) };
    static FRUITLESS: Cell<usize> = const { Cell::new(0) };
    static FLUSHING: Cell<bool> = const { Cell::new(false) };
}

/// Keeps alive everything that is retired, by any thread, after the guard was made.
pub struct Guard(Share);

impl fmt::Debug for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guard").finish_non_exhaustive()
    }
}

/// Makes a guard, which on a busy thread seldom costs a locked instruction. Under another guard of
/// this thread it keeps alive all that the other does.
#[inline(always)]
pub fn pin() -> Guard {
    Guard(Share::new())
}

/// Keeps this thread from running deferred drops, so that it may pin and retire under a lock.
/// Results must drop newest first, as local variables do.
pub fn postpone_drops() -> impl Sized {
    // Only the outermost pin collects, and otherwise only a flush does.
    let guard = pin();
    scopeguard::guard((guard, FLUSHING.replace(true)), |(_guard, was)| FLUSHING.set(was))
}

impl Guard {
    /// Drops a box once no guard can see it.
    ///
    /// # Safety
    ///
    /// `boxed` came from `Box::into_raw`, a thread that pins from now on cannot reach it, and it
    /// is retired once.
    #[inline]
    pub unsafe fn retire<T: Send + 'static>(&self, boxed: *mut T) {
        // SAFETY: the caller hands over the box, which may drop on any thread at any later time.
        unsafe { self.defer(move || drop(recycle::unbox(boxed))) }
    }

    /// Runs `destroy` once every guard that exists now is gone. Up to three words of captures
    /// need no allocation.
    ///
    /// A panic in it is reported by the panic hook and goes no further: it would otherwise
    /// surface in an unrelated call, and leak the rest of the batch.
    ///
    /// # Safety
    ///
    /// `destroy` must be sound to run on any thread, even after the collection has dropped.
    #[inline]
    pub unsafe fn defer(&self, destroy: impl FnOnce()) {
        let contained = move || {
            count_drop();
            if let Err(payload) = catch_unwind(AssertUnwindSafe(destroy)) {
                // The payload's own drop may panic as well.
                std::mem::forget(catch_unwind(AssertUnwindSafe(|| drop(payload))));
            }
        };
        // SAFETY: the caller vouches for any thread and any later time.
        unsafe { self.0.pin().defer_unchecked(contained) };
        // A count that outlives one run of a model would make the next run differ.
        if !cfg!(loom) {
            let retired = RETIRED.get().wrapping_add(1);
            RETIRED.set(retired);
            if retired.is_multiple_of(BATCH) {
                self.flush();
            }
        }
    }

    /// Hands on this thread's batch now and runs some drops that are due. Call it after retiring
    /// something large.
    pub fn flush(&self) {
        self.tend(false);
    }

    fn tend(&self, suspect_idlers: bool) {
        // Drops that retire more would otherwise recurse, as deep as the backlog is long. loom's
        // threads share one real thread, and so would share the flag.
        if cfg!(loom) || !FLUSHING.replace(true) {
            let dropped = DROPPED.get();
            self.0.pin().flush();
            self.0.cut_run_short();
            let fruitless = DROPPED.get() == dropped;
            FRUITLESS.set(if fruitless { FRUITLESS.get().saturating_add(1) } else { 0 });
            if suspect_idlers || FRUITLESS.get() > STALLED {
                unpin_idle_threads();
            }
            FLUSHING.set(false);
        }
    }

    /// Keeps retired tables alive as well, from now until the result drops.
    #[inline(always)]
    pub fn shelter(&self) -> impl Deref<Target = Shelter> {
        self.0.shelter()
    }

    /// Runs `announce` once every guard that exists now is gone, and then every guard that exists
    /// at that time. It must not panic, and [`collect`] does not wait for it.
    pub fn after_two_waits(&self, announce: impl FnOnce() + Send + 'static) {
        self.0.pin().defer(move || {
            count_drop();
            pin().0.pin().defer(announce);
        });
    }
}

/// What keeps garbage moving when every thread that retires is short-lived, or has stopped.
#[cfg(not(loom))]
fn do_chores() {
    pin().tend(true);
}

#[inline]
fn count_drop() {
    DROPPED.set(DROPPED.get().wrapping_add(1));
}

/// Runs every deferred drop that this thread can reach, and those that they defer in turn.
pub(crate) fn collect() {
    let mut sweeps = 0;
    for _ in 0..LONGEST_CHAIN {
        let (retired, dropped) = (RETIRED.get(), DROPPED.get());
        if sweeps == SWEEPS || !drain_queue() {
            return;
        }
        if RETIRED.get() == retired {
            // A thread that took our pin may have queued our removals behind the first marker.
            if cfg!(loom) || sweeps > 0 && DROPPED.get().wrapping_sub(dropped) <= SWEEPS {
                return;
            }
            sweeps += 1;
        }
    }
}

/// Collects until a marker put at the back of the queue has come out, and says whether it has. If
/// so, every guard that existed before the call is gone.
pub fn drain_queue() -> bool {
    let reached = Arc::new(AtomicBool::new(false));
    let marker = Arc::clone(&reached);
    // Release: pairs with the loads below, and passes on that those guards are gone.
    pin().0.pin().defer(move || marker.store(true, Release));

    let patience = if is_pinned() { 4 } else { PATIENCE };
    let mut fruitless = 0;
    while !reached.load(Acquire) && fruitless < patience {
        let dropped = DROPPED.get();
        let guard = pin();
        // A batch that holds only the queue's own nodes would not show as progress.
        guard.0.pin().defer(count_drop);
        guard.flush();
        drop(guard);
        fruitless = if DROPPED.get() == dropped { fruitless + 1 } else { 0 };
        // A pinned thread may be waiting for a core.
        if fruitless > STALLED {
            std::thread::yield_now();
        }
    }
    reached.load(Acquire)
}
