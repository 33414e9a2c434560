//! Lets the threads that keep reading a bucket do so without writing to it.
//!
//! Taking a lock pulls its cache line away from the last core that took it, even if both only read.
//! So once several threads have read a bucket in turn, it is *biased* to its readers, which then
//! write only their own [`Record`]s. The next writer revokes the bias, and looks at those records.
//!
//! This is the biased locking of BRAVO (Dice and Kogan, 2019), except that a bucket lists its
//! readers. A writer thus looks only at the threads that have read since the last write.
//!
//! Invariant: no key of a biased bucket is locked for writing.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use natpar_primitives::internal::switch::{AtomicU32, fence};

use super::lock::wait_until;
use crate::key_lock::{OwnRecord, Record, records_of};

const BITS: usize = u32::BITS as usize;

/// One bit for each thread index, modulo 32. Only the holder of the bucket's lock writes it.
#[derive(Default)]
pub(super) struct Bias(AtomicU32);

impl Bias {
    /// Lets `thread` read without the lock, which the caller holds.
    pub fn grant(&self, thread: usize) {
        // Release: publishes the bucket to `enter`, for all the threads that share the bit.
        self.0.store(self.0.load(Relaxed) | 1 << (thread % BITS), Release);
    }

    /// Returns whether `thread` may search the bucket at `address` until it changes `record`.
    #[inline(always)]
    pub fn enter(&self, address: usize, record: OwnRecord, thread: usize) -> bool {
        record.set_searching(address);
        // Pairs with the fence in `revoke`: it sees our record, or we see that the bias is gone.
        fence(SeqCst);
        // Acquire: pairs with `grant`.
        self.0.load(Acquire) & 1 << (thread % BITS) != 0
    }

    /// Ends the bias and waits for the searches under way. Then shows `in_use` each record that may
    /// still hold a key here. The caller holds the lock.
    pub fn revoke(&self, address: usize, mut in_use: impl FnMut(&'static Record)) {
        let mut readers = self.0.load(Relaxed);
        self.0.store(0, Relaxed);
        // Pairs with the fence in `enter`.
        fence(SeqCst);
        while readers != 0 {
            let first = readers.trailing_zeros() as usize;
            readers &= readers - 1;
            for record in records_of(first, BITS).filter(|record| record.is_in_use()) {
                wait_until(|_| record.id() != address);
                in_use(record);
            }
        }
    }
}
