//! Lets a thread go back to the object that it used last, without pinning the epoch again.
//!
//! Off Linux, each pin costs a fence. A lease is a counted reference that a thread keeps from one
//! call to the next: while a shared pointer still leads to the leased object, one comparison shows
//! that it is safe to follow. Unlike a guard, a lease keeps only its own object alive.
//!
//! A thread has two leases, which end when it takes others, calls `reclaim`, or exits.

use std::cell::Cell;
use std::ptr::NonNull;
use std::sync::Arc;

use natpar_primitives::internal::switch::{AtomicPtr, CHECKING, Ordering};

/// One offer in this many is taken up. A thread that hops between objects thus rarely pays for
/// counting references.
const OFFERS_PER_LEASE: u8 = if CHECKING { 1 } else { 16 };

cfg_select! {
    loom => {
        loom::thread_local!(static PLACES: [Place; 2] = [Place::new(), Place::new()]);
    }
    _ => {
        thread_local!(static PLACES: [Place; 2] = const { [Place::new(), Place::new()] });
    }
}

/// One of the calling thread's leases.
#[derive(Clone, Copy, Debug)]
pub enum Lease {
    /// On the object to which it adds items.
    Back,
    /// On the object from which it removes items.
    Front,
}

impl Lease {
    /// Loads `link`, and shows `visit` the object that it leads to if this lease is on that object.
    ///
    /// # Safety
    ///
    /// `link` is null or came from `Arc::<T>::into_raw`, and is changed before that `T` is freed.
    #[inline]
    pub unsafe fn follow<T, R>(
        self,
        link: &AtomicPtr<T>,
        order: Ordering,
        visit: impl FnOnce(Option<&T>) -> R,
    ) -> R {
        // The lease leaves its place for the visit, so that nothing can end it meanwhile.
        let Some(held) = self.at_place(|place| place.held.take()).flatten() else {
            return visit(None);
        };
        let object = held.object.cast::<T>();
        let is_current = link.load(order) == object.as_ptr();
        // SAFETY: the leased object was alive before the load and still is. Two live `Arc`s
        // cannot share an address, so it is the caller's `T`.
        let outcome = visit(if is_current { Some(unsafe { object.as_ref() }) } else { None });
        self.at_place(|place| place.held.set(Some(held)));
        outcome
    }

    /// Suggests moving this lease to `object`.
    ///
    /// # Safety
    ///
    /// `object` came from `Arc::into_raw` and is alive throughout the call. Dropping it only frees
    /// memory, which is sound on this thread at any later time.
    pub unsafe fn offer<T>(self, object: NonNull<T>) {
        self.at_place(|place| {
            place.offers.update(|offers| offers + 1);
            if place.offers.get() == OFFERS_PER_LEASE {
                place.offers.set(0);
                // SAFETY: the caller vouches for both conditions.
                place.held.set(Some(unsafe { Held::share(object) }));
            }
        });
    }

    /// Returns `None` on a thread that is exiting, which does without leases.
    #[inline]
    fn at_place<R>(self, act: impl FnOnce(&Place) -> R) -> Option<R> {
        PLACES.try_with(|places| act(&places[self as usize])).ok()
    }
}

/// Ends the calling thread's leases.
pub fn release() {
    for lease in [Lease::Back, Lease::Front] {
        lease.at_place(|place| place.held.set(None));
    }
}

struct Place {
    held: Cell<Option<Held>>,
    offers: Cell<u8>,
}

impl Place {
    const fn new() -> Self {
        Self { held: Cell::new(None), offers: Cell::new(0) }
    }
}

/// An `Arc` with its type erased.
struct Held {
    object: NonNull<()>,
    release: unsafe fn(NonNull<()>),
}

impl Held {
    /// # Safety
    ///
    /// As for [`Lease::offer`].
    unsafe fn share<T>(object: NonNull<T>) -> Self {
        // SAFETY: the caller vouches that it is a live `Arc`.
        unsafe { Arc::increment_strong_count(object.as_ptr()) };
        // SAFETY: `drop` calls this once, to give up the reference that was just added.
        let release = |object: NonNull<()>| unsafe {
            Arc::decrement_strong_count(object.cast::<T>().as_ptr());
        };
        Self { object: object.cast(), release }
    }
}

impl Drop for Held {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the function was made for this object, which may drop on this thread.
        unsafe { (self.release)(self.object) }
    }
}
