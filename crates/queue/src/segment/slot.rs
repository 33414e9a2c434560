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
    pub(super) fn new() -> Self {
        Self { state: AtomicU8::new(EMPTY), item: UnsafeCell::new(MaybeUninit::uninit()) }
    }

    #[inline]
    pub(super) fn is_filled(&self) -> bool {
        self.state.load(SeqCst) == FILLED
    }

    /// Leaves `item` for the consumer, or hands it back if the consumer has been and gone.
    ///
    /// # Safety
    ///
    /// Only one call is ever made on a slot.
    #[inline]
    pub(super) unsafe fn fill(&self, item: T) -> Result<(), T> {
        // SAFETY: we are the only producer, and the consumer reads nothing until it sees `FILLED`.
        self.item.with_mut(|place| unsafe { place.cast::<T>().write(item) });
        // Publishes the item to the load in `is_filled` and the exchange in `await_or_abandon`.
        match self.state.compare_exchange(EMPTY, FILLED, SeqCst, SeqCst) {
            Ok(_) => Ok(()),
            // SAFETY: the slot is abandoned, so the item that we wrote is still ours.
            Err(_) => Err(unsafe { self.read() }),
        }
    }

    /// Takes the item, or makes sure that none will ever be left here.
    ///
    /// # Safety
    ///
    /// Only one call is ever made on a slot.
    #[inline]
    pub(super) unsafe fn take(&self) -> Option<T> {
        // SAFETY: the slot is filled, and we are its only consumer.
        (self.is_filled() || self.await_or_abandon()).then(|| unsafe { self.read() })
    }

    /// Returns whether the item came.
    #[cold]
    fn await_or_abandon(&self) -> bool {
        let mut backoff = Backoff::new();
        let came = (0..PATIENCE).any(|_| {
            backoff.spin();
            self.is_filled()
        });
        came || self.state.compare_exchange(EMPTY, ABANDONED, SeqCst, SeqCst).is_err()
    }

    /// # Safety
    ///
    /// The slot holds an item, and it is the caller's.
    #[inline]
    unsafe fn read(&self) -> T {
        // SAFETY: the caller vouches for it.
        self.item.with(|item| unsafe { (*item).assume_init_read() })
    }
}
