//! The way into a bucket: read its summary, fetch its cache lines, lock it or read it by bias.

use std::ptr;
use std::sync::atomic::Ordering::SeqCst;

use natpar_primitives::internal::switch::AtomicU64;
use natpar_primitives::internal::{prefetch, prefetch_to_write};

use super::bucket::{Bucket, Locked, View};
use super::loan::Lender;
use super::summary::Summary;
use crate::key_lock::OwnRecord;

const CACHE_LINE: usize = 64;

/// A bucket, and its summary in the table's other array.
pub(super) struct BucketRef<'t, K, V> {
    bucket: &'t Bucket<K, V>,
    published: &'t AtomicU64,
}

impl<K, V> Clone for BucketRef<'_, K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V> Copy for BucketRef<'_, K, V> {}

impl<'t, K, V> BucketRef<'t, K, V> {
    /// # Safety
    ///
    /// `published` is the summary of this bucket and of no other, and only the bucket writes it.
    #[inline(always)]
    pub unsafe fn new(bucket: &'t Bucket<K, V>, published: &'t AtomicU64) -> Self {
        Self { bucket, published }
    }

    /// Reads the summary without the lock.
    #[inline(always)]
    pub fn summary(self) -> Summary {
        // SeqCst: pairs with an insert's store. A miss rests on this load alone. With less,
        // two threads could each insert a key and then both miss the other's.
        Summary(self.published.load(SeqCst))
    }

    /// Locks the bucket, which may have moved.
    #[inline(always)]
    pub fn lock(self) -> Locked<'t, K, V> {
        // SAFETY: the two belong together.
        unsafe { self.bucket.lock(self.published) }
    }

    /// Locks the bucket, if it is free, so that `lender` may lend it. It may have moved.
    #[inline(always)]
    pub fn try_lock_for(self, lender: Lender) -> Option<Locked<'t, K, V>> {
        // SAFETY: the two belong together.
        unsafe { self.bucket.try_lock_for(self.published, lender) }
    }

    /// Opens the bucket without the cost of locking it.
    ///
    /// # Safety
    ///
    /// No other thread uses the bucket until the result has dropped.
    #[inline(always)]
    pub unsafe fn open_unshared(self) -> Locked<'t, K, V> {
        // SAFETY: the two belong together, and the caller has the bucket to itself.
        unsafe { self.bucket.open_unshared(self.published) }
    }

    /// As [`Bucket::read_by_bias`]. A bucket that has moved has no bias.
    ///
    /// # Safety
    ///
    /// The view is not used once `record` changes.
    #[inline(always)]
    pub unsafe fn read_by_bias(self, record: OwnRecord, thread: usize) -> Option<View<'t, K, V>> {
        // SAFETY: the two belong together.
        unsafe { self.bucket.read_by_bias(self.published, record, thread) }
    }

    #[inline(always)]
    fn at(self, offset: usize) -> *const Bucket<K, V> {
        ptr::from_ref(self.bucket).wrapping_byte_add(offset)
    }

    /// Starts to load the first two cache lines, so that the wait overlaps that for the summary.
    #[inline(always)]
    pub fn prefetch(self) {
        prefetch(self.at(0));
        prefetch(self.at(CACHE_LINE));
    }

    /// Starts to load the slot that a call will probably use, while it waits for the lock's line.
    #[inline(always)]
    pub fn prefetch_slot(self, slot: usize) {
        if size_of::<Bucket<K, V>>() <= 2 * CACHE_LINE {
            return prefetch(self.at(CACHE_LINE));
        }
        let offset = Bucket::<K, V>::offset_of(slot);
        prefetch(self.at(offset));
        prefetch(self.at(offset + size_of::<(K, V)>().clamp(1, CACHE_LINE) - 1));
    }

    /// Starts to take the first two cache lines from other cores, both at once.
    #[inline(always)]
    pub fn prefetch_to_lock(self) {
        prefetch_to_write(self.at(0));
        prefetch_to_write(self.at(CACHE_LINE));
    }

    /// Starts to take the summary's cache line from other cores, for an insert or a removal.
    #[inline(always)]
    pub fn prefetch_to_publish(self) {
        prefetch_to_write(ptr::from_ref(self.published));
    }
}
