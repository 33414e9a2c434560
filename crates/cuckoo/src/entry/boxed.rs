//! An entry on the heap. It never changes, so a reader needs only one pointer to be atomic.

use std::mem::MaybeUninit;
use std::sync::atomic::Ordering::{Relaxed, Release, SeqCst};

use natpar_primitives::internal::prefetch;
use natpar_primitives::internal::switch::AtomicPtr;
use natpar_reclaim::internal::Guard;

use super::{Entry, Retire};

pub(crate) struct Pair<K, V>(K, V);

pub(crate) struct Boxed<K, V>(*mut Pair<K, V>);

// SAFETY: a table of these owns their keys and values.
unsafe impl<K: Send, V: Send> Send for Boxed<K, V> {}
// SAFETY: a shared table lends keys and values to any thread, and drops them on any thread.
unsafe impl<K: Send + Sync, V: Send + Sync> Sync for Boxed<K, V> {}

impl<K, V> Clone for Boxed<K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V> Copy for Boxed<K, V> {}

impl<K, V> Boxed<K, V> {
    /// The key and the value, for as long as the caller says.
    ///
    /// # Safety
    ///
    /// The entry is live while the references are in use.
    #[inline]
    pub unsafe fn borrow<'a>(self) -> (&'a K, &'a V) {
        // SAFETY: a live entry points to a pair that nobody changes.
        let Pair(key, value) = unsafe { &*self.0 };
        (key, value)
    }
}

impl<K, V> Entry for Boxed<K, V> {
    type Key = K;
    type Value = V;
    type Word = AtomicPtr<Pair<K, V>>;

    const WORDS: usize = 1;
    const WIDE: bool = false;
    const INDIRECT: bool = true;

    #[inline]
    fn new(key: K, value: V) -> Self {
        Self(Box::into_raw(Box::new(Pair(key, value))))
    }

    #[inline]
    unsafe fn into_parts(self) -> (K, V) {
        // SAFETY: `new` boxed the pair, and the caller has the only way to it.
        let Pair(key, value) = *unsafe { Box::from_raw(self.0) };
        (key, value)
    }

    #[inline]
    unsafe fn parts(&self) -> (&K, &V) {
        // SAFETY: the caller keeps the entry live.
        unsafe { self.borrow() }
    }

    #[inline]
    fn is(self, other: Self) -> bool {
        self.0 == other.0
    }

    #[inline]
    fn succeeding(self, _old: Self) -> Self {
        self
    }

    #[inline]
    fn load(slot: &[Self::Word]) -> MaybeUninit<Self> {
        // SeqCst: acquires from `store`, and keeps the order of calls.
        MaybeUninit::new(Self(slot[0].load(SeqCst)))
    }

    #[inline]
    fn store(self, slot: &[Self::Word]) {
        // Release: publishes the pair to `load`.
        slot[0].store(self.0, Release);
    }

    #[inline]
    fn prefetch(slot: &[Self::Word]) {
        // loom would try every value that the load may see, although nothing depends on it.
        if !cfg!(loom) {
            prefetch(slot[0].load(Relaxed));
        }
    }
}

impl<K: Send + 'static, V: Send + 'static> Retire for Boxed<K, V> {
    #[inline]
    unsafe fn retire(self, in_transit: bool, guard: &Guard<'_>) {
        // SAFETY: the pair is `Send + 'static`, and out of reach once a mover's call has ended.
        unsafe { if in_transit { guard.retire_late(self.0) } else { guard.retire(self.0) } }
    }
}
