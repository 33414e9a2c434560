//! Lets the threads that keep reading a bucket do so without writing to it.
//!
//! Taking a lock pulls its cache line away from the last core that took it, even if both only read.
//! So once a bucket has been read many times running, its readers become *regulars*. A regular
//! writes the bucket's address to its own *seat* instead of locking. The next writer strikes off the
//! regulars, and waits for those that are seated there to leave.
//!
//! This is the biased locking of BRAVO (Dice and Kogan, 2019), except that a bucket lists its
//! regulars. A writer thus looks only at the seats of threads that have read since the last write.

use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crossbeam_utils::CachePadded;
use natpar_primitives::internal::switch::{AtomicU32, AtomicUsize, fence, global};

use super::lock::{poll_between_naps, poll_briefly};

/// Threads whose index is past the last seat always lock.
const SEATS: usize = if cfg!(loom) { 4 } else { 128 };
const VACANT: usize = 0;

type ReaderSlots = [CachePadded<AtomicUsize>; SEATS];

// The seats, by thread index. All maps share them.
#[cfg(not(loom))]
global!(fn seats() -> ReaderSlots = [const { CachePadded::new(AtomicUsize::new(VACANT)) }; SEATS]);
#[cfg(loom)]
global!(fn seats() -> ReaderSlots = ReaderSlots::default());

/// One bit for each thread index, modulo 32. Only the holder of the bucket's lock writes it.
#[derive(Default)]
pub(super) struct ReaderBias(AtomicU32);

/// Keeps writers from a bucket until it drops.
pub(super) struct ReaderSlot(&'static AtomicUsize);

#[inline]
fn bit_of(thread: usize) -> u32 {
    1 << (thread % u32::BITS as usize)
}

impl ReaderBias {
    /// Makes `thread` a regular. The caller holds the lock.
    pub(super) fn admit(&self, thread: usize) {
        // Release: publishes the bucket to `sit`, for all the threads that share the bit.
        self.0.store(self.0.load(Relaxed) | bit_of(thread), Release);
    }

    /// ReaderSlots the caller, whose index is `thread`, if it is a regular and is not seated elsewhere.
    #[inline]
    pub(super) fn sit(&self, thread: usize) -> Option<ReaderSlot> {
        let seat: &AtomicUsize = seats().get(thread)?;
        if seat.load(Relaxed) != VACANT {
            return None;
        }
        // Release: a writer that finds us here knows that we have left our last bucket.
        seat.store(self.address(), Release);
        let seat = ReaderSlot(seat);
        // Pairs with the fence in `strike_off`: it sees our seat, or we see that we are struck off.
        fence(SeqCst);
        // Acquire: pairs with `admit`.
        (self.0.load(Acquire) & bit_of(thread) != 0).then_some(seat)
    }

    /// Whether there are any. The caller holds the lock.
    #[inline]
    pub(super) fn any(&self) -> bool {
        self.0.load(Relaxed) != 0
    }

    /// Strikes them all off and waits until none is seated here. Unless it is to `wait`, it instead
    /// puts them back and returns `false` if one is. The caller holds the lock.
    pub(super) fn strike_off(&self, wait: bool) -> bool {
        let struck = self.0.load(Relaxed);
        self.0.store(0, Relaxed);
        // Pairs with the fence in `sit`.
        fence(SeqCst);
        let mut rest = struck;
        while rest != 0 {
            let first = rest.trailing_zeros() as usize;
            rest &= rest - 1;
            for seat in seats().iter().skip(first).step_by(u32::BITS as usize) {
                // Acquire: pairs with the stores to the seat, so its reads precede our writes.
                let has_left = || seat.load(Acquire) != self.address();
                if has_left() {
                    continue;
                }
                if !wait {
                    // Release: as in `admit`.
                    self.0.store(struck, Release);
                    return false;
                }
                if !poll_briefly(has_left) {
                    poll_between_naps(has_left);
                }
            }
        }
        true
    }

    #[inline]
    fn address(&self) -> usize {
        ptr::from_ref(self).addr()
    }
}

impl Drop for ReaderSlot {
    #[inline]
    fn drop(&mut self) {
        // Release: pairs with `strike_off`.
        self.0.store(VACANT, Release);
    }
}
