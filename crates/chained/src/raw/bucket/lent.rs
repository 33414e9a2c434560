//! A bucket whose lock is on [`loan`](crate::raw::loan).

use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::ptr::NonNull;

use natpar_primitives::internal::switch::AtomicU64;

use super::{Bucket, Locked, View};
use crate::raw::loan::Lender;
use crate::raw::summary::Summary;

/// It keeps pointers, since whoever takes the lock over may move the bucket and free it.
pub(in crate::raw) struct Lent<'t, K, V> {
    bucket: NonNull<Bucket<K, V>>,
    published: NonNull<AtomicU64>,
    summary: Summary,
    lender: Lender,
    table: PhantomData<&'t ()>,
}

impl<'t, K, V> Locked<'t, K, V> {
    /// # Safety
    ///
    /// The bucket was locked for `lender`, which has nothing on loan. The result is not forgotten.
    #[inline(always)]
    pub unsafe fn lend(self, lender: Lender) -> Lent<'t, K, V> {
        let Self { view: View { bucket, summary }, published, _held } = self;
        mem::forget(_held);
        let address = bucket.lock.address();
        let (bucket, published) = (bucket.into(), published.into());
        lender.lend(address);
        Lent { bucket, published, summary, lender, table: PhantomData }
    }
}

impl<'t, K: 't, V: 't> Lent<'t, K, V> {
    /// The bucket, unchanged and still locked, unless another call has taken it over.
    #[inline(always)]
    pub fn take_back(self) -> Option<Locked<'t, K, V>> {
        let this = ManuallyDrop::new(self);
        // SAFETY: the lock has been ours throughout, so the bucket has not moved, and its table stays.
        this.lender.take_back().then(|| unsafe {
            let (bucket, published) = (this.bucket.as_ref(), this.published.as_ref());
            let view = View { bucket, summary: this.summary };
            Locked { view, published, _held: Some(bucket.lock.assume_held()) }
        })
    }
}

impl<K, V> Drop for Lent<'_, K, V> {
    fn drop(&mut self) {
        if self.lender.take_back() {
            // SAFETY: as in `take_back`.
            drop(unsafe { self.bucket.as_ref().lock.assume_held() });
        }
    }
}
