//! A box that is filled once, without waiting. std's `OnceLock` would block its losers.

use std::marker::PhantomData;
use std::{fmt, ptr};

use super::switch::Ordering::{self, AcqRel, Acquire, Relaxed, SeqCst};
use super::switch::{AtomicPtr, const_fn};

/// Empty until a thread offers it a value, which then stays for as long as the box is shared.
pub struct OnceBox<T, const SEQ_CST: bool = false> {
    value: AtomicPtr<T>,
    owns: PhantomData<*mut T>,
}

/// For a box whose being empty is an operation's answer, and so must take its place in the one
/// order of `SeqCst` steps.
pub type SeqCstOnceBox<T> = OnceBox<T, true>;

// SAFETY: it owns its value, as a box does.
unsafe impl<T: Send, const SEQ_CST: bool> Send for OnceBox<T, SEQ_CST> {}
// SAFETY: threads share the value, and one may drop what another put in.
unsafe impl<T: Send + Sync, const SEQ_CST: bool> Sync for OnceBox<T, SEQ_CST> {}

impl<T, const SEQ_CST: bool> OnceBox<T, SEQ_CST> {
    /// Acquires the value that `PUBLISH` released.
    const READ: Ordering = if SEQ_CST { SeqCst } else { Acquire };
    /// Releases the value to `READ`, in `get` and in an `offer` that loses.
    const PUBLISH: Ordering = if SEQ_CST { SeqCst } else { AcqRel };

    const_fn! {
        /// Starts empty.
        pub const fn new() -> Self {
            Self { value: AtomicPtr::new(ptr::null_mut()), owns: PhantomData }
        }
    }

    /// The value, if one has been put in.
    #[inline]
    pub fn get(&self) -> Option<&T> {
        // SAFETY: only `take` frees the value.
        unsafe { self.value.load(Self::READ).as_ref() }
    }

    /// Puts in `value` unless another came first, and returns the one that is there.
    pub fn offer(&self, value: T) -> &T {
        let ours = Box::into_raw(Box::new(value));
        match self.value.compare_exchange(ptr::null_mut(), ours, Self::PUBLISH, Self::READ) {
            // SAFETY: only `take` frees the value.
            Ok(_) => unsafe { &*ours },
            // SAFETY: the same for theirs, and ours was never shared.
            Err(theirs) => unsafe {
                drop(Box::from_raw(ours));
                &*theirs
            },
        }
    }

    /// Leaves the box empty, and returns what it held.
    pub fn take(&mut self) -> Option<Box<T>> {
        let value = self.value.load(Relaxed);
        (!value.is_null()).then(|| {
            self.value.store(ptr::null_mut(), Relaxed);
            // SAFETY: `offer` boxed it, and every reference to it borrowed `self`.
            unsafe { Box::from_raw(value) }
        })
    }
}

impl<T, const SEQ_CST: bool> Default for OnceBox<T, SEQ_CST> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, const SEQ_CST: bool> fmt::Debug for OnceBox<T, SEQ_CST> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OnceBox").field(&self.value).finish()
    }
}

impl<T, const SEQ_CST: bool> Drop for OnceBox<T, SEQ_CST> {
    fn drop(&mut self) {
        self.take();
    }
}
