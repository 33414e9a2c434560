//! Deferred drops of removed items, on crossbeam-epoch.
//!
//! Pinning and retiring can run users' destructors, so do neither under a lock.

cfg_select! {
    loom => {
        mod modelled;
        use modelled::{Share, is_pinned, unpin_idle_threads};
    }
    _ => {
        mod local;
        use local::{Share, is_pinned, unpin_idle_threads};
    }
}

pub mod linger;

use std::cell::Cell;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::recycle;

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
        // Drops that retire more would otherwise recurse, as deep as the backlog is long. loom's
        // threads share one real thread, and so would share the flag.
        if cfg!(loom) || !FLUSHING.replace(true) {
            let dropped = DROPPED.get();
            self.0.pin().flush();
            self.0.cut_run_short();
            FRUITLESS.set(if DROPPED.get() == dropped {
                FRUITLESS.get().saturating_add(1)
            } else {
                0
            });
            if FRUITLESS.get() > STALLED {
                unpin_idle_threads();
            }
            FLUSHING.set(false);
        }
    }
}

#[inline]
fn count_drop() {
    DROPPED.set(DROPPED.get().wrapping_add(1));
}

/// Runs every deferred drop that this thread can reach, and those that they defer in turn.
pub(crate) fn collect() {
    let mut sweeps = 0;
    while sweeps < SWEEPS {
        let (retired, dropped) = (RETIRED.get(), DROPPED.get());
        if !drain_queue() {
            return;
        }
        if RETIRED.get() == retired {
            if cfg!(loom) || DROPPED.get().wrapping_sub(dropped) <= SWEEPS {
                return;
            }
            sweeps += 1;
        }
    }
}

/// Collects until a marker put at the back of the queue has come out, and says whether it has.
fn drain_queue() -> bool {
    let reached = Arc::new(AtomicBool::new(false));
    let marker = Arc::clone(&reached);
    pin().0.pin().defer(move || marker.store(true, Relaxed));

    let patience = if is_pinned() { 4 } else { PATIENCE };
    let mut fruitless = 0;
    while !reached.load(Relaxed) && fruitless < patience {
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
    reached.load(Relaxed)
}
