//! The place where one producer hands one item to one consumer, unless the consumer gives up.
//!
//! | State       | Set by       | Meaning                                         |
//! |-------------|--------------|-------------------------------------------------|
//! | `EMPTY`     |              | the producer, if there is one yet, is not done  |
//! | `FILLED`    | the producer | the item is the consumer's, or was taken by it  |
//! | `ABANDONED` | the consumer | the producer must take its item somewhere else  |
//!
//! The state changes once. Its accesses are SeqCst for the reason given in the parent module.

use std::mem::MaybeUninit;

use natpar_primitives::Backoff;
use natpar_primitives::internal::switch::Ordering::SeqCst;
use natpar_primitives::internal::switch::{AtomicU8, CHECKING, UnsafeCell};

const EMPTY: u8 = 0;
const FILLED: u8 = 1;
const ABANDONED: u8 = 2;

/// Rounds of backoff that a consumer grants a late producer: ample for one that is running.
const PATIENCE: u32 = if CHECKING { 0 } else { 5 };

/// Dropping a slot never drops an item.
pub(super) struct Slot<T> {
    state: AtomicU8,
    item: UnsafeCell<MaybeUninit<T>>,
}

impl<T> Slot<T> {
    /// Makes empty slots in place, since a large one would not fit on the stack many times.
    pub(super) fn array(len: usize) -> Box<[Self]> {
        let mut slots = Box::<[Self]>::new_uninit_slice(len);
        for slot in slots.iter_mut().map(MaybeUninit::as_mut_ptr) {
            // SAFETY: both are fields of a slot that we own.
            unsafe {
                (&raw mut (*slot).state).write(AtomicU8::new(EMPTY));
                #[cfg(loom)]
                (&raw mut (*slot).item).write(UnsafeCell::new(MaybeUninit::uninit()));
            }
        }
        // SAFETY: each state is set, and outside loom the cell is nothing but its `MaybeUninit`.
        unsafe { slots.assume_init() }
    }

    #[inline]
    pub(super) fn is_filled(&self) -> bool {
        self.state.load(SeqCst) == FILLED
    }

    /// Leaves a copy of `item` for the consumer, and returns `false` if that has been and gone.
    ///
    /// # Safety
    ///
    /// Only one call is ever made on a slot. The caller forgets `item` on success.
    #[inline]
    pub(super) unsafe fn fill(&self, item: &T) -> bool {
        // SAFETY: we are the only producer, and the consumer reads nothing until it sees `FILLED`.
        self.item.with_mut(|place| unsafe { place.cast::<T>().copy_from_nonoverlapping(item, 1) });
        // Publishes the item to the load in `is_filled` and the exchange in `await_or_abandon`.
        self.state.compare_exchange(EMPTY, FILLED, SeqCst, SeqCst).is_ok()
    }

    /// Returns whether the item came. If not, none ever will. Only the slot's consumer calls this.
    #[cold]
    pub(super) fn await_or_abandon(&self) -> bool {
        let mut backoff = Backoff::new();
        let came = (0..PATIENCE).any(|_| {
            backoff.spin();
            self.is_filled()
        });
        came || self.state.compare_exchange(EMPTY, ABANDONED, SeqCst, SeqCst).is_err()
    }

    /// Where the item is. It is the consumer's once the slot is filled.
    #[inline]
    pub(super) fn item(&self) -> *mut T {
        self.item.with_mut(|item| item.cast())
    }
}
