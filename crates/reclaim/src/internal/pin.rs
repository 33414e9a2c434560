//! A thread's pin, and waiting for the pins of others to end.

use std::cell::Cell;
use std::marker::PhantomData;
use std::sync::atomic::Ordering::{Relaxed, Release};

use natpar_primitives::Backoff;
use natpar_primitives::internal::switch;

use super::epoch::{self, Advance, Epoch};
use super::record::{Claim, Record};

/// A thread's claim on its record. Once it is gone, each pin of the exiting thread makes its own.
struct ThreadClaim(Claim);

impl Drop for ThreadClaim {
    fn drop(&mut self) {
        let _ = RECORD.try_with(|record| record.set(None));
    }
}

switch::thread_local!(static CLAIM: ThreadClaim = ThreadClaim(Claim::new()));

// A copy of the claim's record that is quicker to reach. The system may reset it at any time.
#[cfg(not(loom))]
thread_local!(static RECORD: Cell<Option<&'static Record>> = const { Cell::new(None) });
#[cfg(loom)]
switch::thread_local!(static RECORD: Cell<Option<&'static Record>> = Cell::new(None));

/// This thread's record, if it is at hand.
#[inline(always)]
pub(super) fn cached_record() -> Option<&'static Record> {
    RECORD.try_with(Cell::get).ok().flatten()
}

/// This thread's record, unless the thread is exiting.
#[cold]
fn claimed_record() -> Option<&'static Record> {
    let record = CLAIM.try_with(|claim| claim.0.record).ok();
    let _ = RECORD.try_with(|cached| cached.set(record));
    record
}

/// A small number that no other live thread has, or `None` while this thread exits.
#[inline]
pub fn thread_index() -> Option<usize> {
    cached_record().or_else(claimed_record).map(|record| record.index)
}

/// Keeps the epoch from advancing twice, and so keeps alive what is retired meanwhile.
///
/// It refers to no collection, so it may drop after the one that it was taken on.
#[derive(Debug)]
pub struct Pin {
    pub(super) record: &'static Record,
    stays_on_its_thread: PhantomData<*mut ()>,
}

impl Pin {
    #[inline(always)]
    pub(super) fn new() -> Self {
        #[cold]
        fn uncached() -> Pin {
            let mut exiting = None;
            let record = claimed_record().unwrap_or_else(|| exiting.insert(Claim::new()).record);
            // SAFETY: one of the two claims is ours.
            unsafe { Pin::on(record) }
        }
        match cached_record() {
            // SAFETY: the copy is cleared before this thread's claim ends.
            Some(record) => unsafe { Self::on(record) },
            None => uncached(),
        }
    }

    /// # Safety
    ///
    /// The caller has a claim or a pin on `record`, and no other thread uses its pins meanwhile.
    #[inline(always)]
    pub(super) unsafe fn on(record: &'static Record) -> Self {
        let depth = record.own_depth();
        // No program runs long enough to leak 2^64 pins.
        assert!(usize::BITS >= 64 || depth != usize::MAX, "too many guards");
        record.depth.store(depth.wrapping_add(1), Relaxed);
        if depth == 0 {
            record.turn.increment();
            epoch::enter(record);
        }
        Self { record, stays_on_its_thread: PhantomData }
    }

    fn is_nested(&self) -> bool {
        self.record.own_depth() > 1
    }
}

/// The copy keeps alive all that the original does.
impl Clone for Pin {
    #[inline(always)]
    fn clone(&self) -> Self {
        // SAFETY: we have a pin, and pins stay on one thread.
        unsafe { Self::on(self.record) }
    }
}

impl Drop for Pin {
    #[inline(always)]
    fn drop(&mut self) {
        // Release: our reads precede the freeing of what we read, through `Record::is_pinned`.
        self.record.depth.store(self.record.own_depth().wrapping_sub(1), Release);
    }
}

/// Advances the epoch `times` times. It gives up after `patience` pauses for other threads' pins,
/// and at once if a pin of this thread is in the way.
pub(super) fn advance(times: usize, mut patience: usize) {
    let (start, mut backoff) = (Epoch::current(), Backoff::new());
    while Epoch::current().since(start) < times {
        let pin = Pin::new();
        if epoch::try_advance(pin.record) == Advance::Blocked {
            if patience == 0 || pin.is_nested() && epoch::lags(pin.record) {
                return;
            }
            drop(pin);
            patience -= 1;
            backoff.snooze();
        }
    }
}
