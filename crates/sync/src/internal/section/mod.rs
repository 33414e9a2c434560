//! Protects a table's own memory from being freed under a reader, at the cost of two plain stores.
//!
//! Tables are freed rarely and should go promptly, so here the freeing side pays: it makes every
//! running thread execute a barrier (see `barrier`).
//!
//! To free something, a thread leaves a counted reference to it in every thread's inbox, runs the
//! barrier, and takes back the references of the threads that are outside a section. The others
//! empty their inboxes as they leave, and the last reference frees the memory. The hand-over by
//! reference count is the idea of Hyaline (Nikolaev and Ravindran, 2021).
//!
//! An epoch guard serves as a section too, with an inbox of its own, so no call needs both.
//!
//! Invariant: an inbox is emptied only when its thread has been outside a section at some moment
//! since everything in it became unreachable.

mod inbox;
mod record;

use std::marker::PhantomData;
use std::ops::Deref;

#[cfg(not(loom))]
pub(crate) use inbox::Inbox;
pub(crate) use inbox::Reader;

use record::Record;
#[cfg(not(loom))]
pub(crate) use record::check_inbox;
pub use record::thread_index;
#[cfg(loom)]
pub(crate) use record::with_epoch_handle;

/// Keeps alive all memory that is given to [`retire`], by any thread, after the shelter began.
#[derive(Debug)]
pub struct Shelter(PhantomData<*mut ()>);

impl Shelter {
    /// # Safety
    ///
    /// While the reference is in use, one of this thread's [`Reader`]s is not outside.
    #[inline(always)]
    pub(crate) unsafe fn assume<'a>() -> &'a Self {
        &Self(PhantomData)
    }
}

/// The cheapest [`Shelter`].
#[derive(Debug)]
pub struct Section {
    record: &'static Record,
    stays_on_its_thread: PhantomData<*mut ()>,
}

impl Section {
    /// Begins a section. Sections nest, and run no code of the user's.
    #[inline(always)]
    pub fn enter() -> Self {
        Self { record: record::enter(), stays_on_its_thread: PhantomData }
    }

    /// Begins a section that goes to a user, who could leak any number of them.
    #[inline]
    pub fn enter_to_lend() -> Self {
        let section = Self::enter();
        assert!(!section.record.is_overdrawn(), "too many pinned views");
        section
    }

    /// A small number that no other thread has while this section lasts.
    #[inline(always)]
    pub fn thread_index(&self) -> usize {
        self.record.index
    }
}

impl Deref for Section {
    type Target = Shelter;

    #[inline(always)]
    fn deref(&self) -> &Shelter {
        // SAFETY: the record counts this section until it drops.
        unsafe { Shelter::assume() }
    }
}

impl Drop for Section {
    #[inline(always)]
    fn drop(&mut self) {
        self.record.leave();
    }
}

/// Drops a box once no section can see it. `bytes` is about how much memory that frees: small
/// boxes wait for each other, to share one barrier.
///
/// This takes a lock, and so belongs in operations that are blocking anyway.
///
/// # Safety
///
/// `boxed` came from `Box::into_raw`, a section that begins from now on cannot reach it, and it
/// is retired once. Dropping it only frees memory, which is sound on any thread at any later time.
pub unsafe fn retire<T>(boxed: *mut T, bytes: usize) {
    unsafe fn free<T>(boxed: *mut ()) {
        // SAFETY: `Garbage` calls this once, with the box that was retired.
        drop(unsafe { Box::from_raw(boxed.cast::<T>()) });
    }
    record::discard(Garbage { boxed: boxed.cast(), free: free::<T> }, bytes);
}

/// Sends off the small boxes that this thread has retired.
pub(crate) fn collect() {
    record::send_pending();
}

/// A retired box, with its type erased.
#[derive(Debug)]
struct Garbage {
    boxed: *mut (),
    free: unsafe fn(*mut ()),
}

// SAFETY: `retire` requires that the box may drop on any thread.
unsafe impl Send for Garbage {}
// SAFETY: a shared reference gives access to nothing.
unsafe impl Sync for Garbage {}

impl Drop for Garbage {
    fn drop(&mut self) {
        // SAFETY: the last reference to a batch goes only when no section can see the box.
        unsafe { (self.free)(self.boxed) }
    }
}
