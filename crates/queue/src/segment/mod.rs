//! A lock-free queue of linked arrays, whose slots are handed out by fetch-and-add.
//!
//! The idea is that of LCRQ (Morrison and Afek, 2013) and LPRQ (Romanov and Koval, 2023), with each
//! slot used only once, as in Ramalhete and Correia's FAAArrayQueue. Producer number `n` meets
//! consumer number `n` in slot number `n` of a segment. The segments are linked like the nodes
//! of a [`LockFreeQueue`](crate::LockFreeQueue).
//!
//! No consumer waits for long on a producer that has stalled between claiming a slot and filling
//! it. If later slots are claimed it abandons that one, and otherwise it finds the queue empty. A
//! producer that is refused again and again runs off the end of the segment, and appends a new one
//! with its item already inside. That fails only if another push has succeeded.
//!
//! Invariant: the tail is the last segment or the one before it, and is never behind the head. Both
//! are null until the first push, which sets the head as if it were a null tail's link.
//!
//! | Operation | Progress  | Takes effect                                       | Read-modify-writes |
//! |-----------|-----------|----------------------------------------------------|--------------------|
//! | `push`    | lock-free | in slot order, by the time that its slot is filled | claim, fill        |
//! | `pop`     | lock-free | in slot order; if empty, as the front slot is read | claim              |
//!
//! A pin would cost a fence on some systems, and hold garbage back, so a thread leases the segment
//! at each end, and pins only when that end has moved. A segment is thus an `Arc`, with one
//! reference for the list, which is given up through the epoch, and one for each lease.
//!
//! Every atomic access is SeqCst. That publishes items and segments, and gives the one order of
//! events from which a pop concludes, out of several words, that the queue was empty.

mod array;
mod slot;

use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::Arc;

use array::{Miss, Segment};
use natpar_core::internal::{MovesItems, drop_each, impl_pool};
use natpar_primitives::internal::switch::Ordering::SeqCst;
use natpar_primitives::internal::switch::{AtomicPtr, const_fn};
use natpar_sync::internal::epoch::{self, Guard};
use natpar_sync::internal::lease::{self, Lease};

/// An unbounded lock-free queue that stores its items in arrays.
///
/// | Operation         | Progress  |
/// |-------------------|-----------|
/// | `push`, `pop`     | lock-free |
/// | `len`, `is_empty` | wait-free |
///
/// A thread that is descheduled in the middle of a push or a pop holds up nobody, though it may
/// delay the freeing of drained segments.
///
/// A new queue allocates nothing. Segments start at 16 items and double up to 32 KiB, and a drained
/// queue keeps only its last. Each thread also keeps the memory, but never the items, of at most
/// two segments that it has used, until it exits or calls [`natpar_sync::reclaim`].
///
/// # Examples
///
/// ```
/// use natpar_queue::SegmentQueue;
///
/// static EVENTS: SegmentQueue<&str> = SegmentQueue::new();
///
/// std::thread::spawn(|| {
///     EVENTS.push("opened");
///     EVENTS.push("closed");
/// })
/// .join()
/// .unwrap();
/// assert_eq!(EVENTS.len(), 2);
/// assert_eq!(EVENTS.pop(), Some("opened"));
/// ```
pub struct SegmentQueue<T> {
    // Each changes once a segment, so they can share a cache line.
    head: AtomicPtr<Segment<T>>,
    tail: AtomicPtr<Segment<T>>,
    items: MovesItems<T>,
}

impl<T> SegmentQueue<T> {
    const_fn! {
        /// Creates an empty queue, without allocating.
        #[must_use]
        pub const fn new() -> Self {
            Self {
                head: AtomicPtr::new(ptr::null_mut()),
                tail: AtomicPtr::new(ptr::null_mut()),
                items: PhantomData,
            }
        }
    }

    /// Adds `item` at the back.
    #[inline]
    pub fn push(&self, item: T) {
        let push = |tail: Option<&Segment<T>>| match tail {
            Some(segment) => segment.push(item),
            None => Err(item),
        };
        // SAFETY: a segment is an `Arc`, and the tail leaves it before it is retired.
        let outcome = unsafe { Lease::Back.follow(&self.tail, SeqCst, push) };
        outcome.unwrap_or_else(|item| self.push_pinned(item));
    }

    /// Removes the item at the front, or returns `None` if the queue is empty.
    #[inline]
    pub fn pop(&self) -> Option<T> {
        // SAFETY: a segment is an `Arc`, and the head leaves it before it is retired.
        match unsafe { Lease::Front.follow(&self.head, SeqCst, |head| head.map(Segment::pop)) } {
            Some(Ok(item)) => Some(item),
            Some(Err(Miss::Empty)) => None,
            Some(Err(Miss::UsedUp)) | None => self.pop_pinned(),
        }
    }

    /// Returns the number of items, in constant time.
    ///
    /// The count is exact while nobody pushes or pops. Otherwise it is an estimate, which never
    /// wraps below zero.
    pub fn len(&self) -> usize {
        let _guard = epoch::pin();
        // SAFETY: it is the head after we pinned, so it has not been retired.
        let front = unsafe { self.head.load(SeqCst).as_ref() }.map_or(0, Segment::front);
        // SAFETY: likewise for the tail.
        let back = unsafe { self.tail.load(SeqCst).as_ref() }.map_or(0, Segment::back);
        // Only slots before the front are abandoned, so each one from there to the back counts.
        array::slots_between(front, back)
    }

    /// Returns `true` if there are no items, with the same precision as [`len`](Self::len).
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The whole of a push, for a thread with no lease on a tail that has room.
    #[inline(never)]
    fn push_pinned(&self, mut item: T) {
        let _guard = epoch::pin();
        loop {
            let tail = self.tail.load(SeqCst);
            // SAFETY: it was the tail after we pinned, so it had not been retired.
            if let Some(segment) = unsafe { tail.as_ref() } {
                // SAFETY: as above.
                unsafe { Self::offer(Lease::Back, tail) };
                let Err(refused) = segment.push(item) else { return };
                item = refused;
            }
            // SAFETY: we read it under the guard.
            let Err(refused) = (unsafe { self.append(tail, item) }) else { return };
            item = refused;
        }
    }

    /// The whole of a pop, for a thread with no lease on a head that has slots left.
    #[inline(never)]
    fn pop_pinned(&self) -> Option<T> {
        let guard = epoch::pin();
        loop {
            let head = self.head.load(SeqCst);
            // SAFETY: it was the head after we pinned, so it had not been retired.
            let segment = unsafe { head.as_ref() }?;
            // SAFETY: as above.
            unsafe { Self::offer(Lease::Front, head) };
            match segment.pop() {
                Ok(item) => return Some(item),
                Err(Miss::Empty) => return None,
                // SAFETY: we read it under the guard, and it is used up.
                Err(Miss::UsedUp) => unsafe { self.advance(head, &guard) }?,
            }
        }
    }

    /// Offers this thread a lease on `segment`, unless that could keep much memory alive.
    ///
    /// # Safety
    ///
    /// `segment` was read from an end of the queue under a guard that is still held.
    unsafe fn offer(lease: Lease, segment: *mut Segment<T>) {
        if let Some(segment) = NonNull::new(segment).filter(|_| Segment::<T>::STAYS_SMALL) {
            // SAFETY: it is an `Arc` that the guard keeps alive, and dropping it touches no item.
            unsafe { lease.offer(segment) };
        }
    }

    /// Links a segment holding `item` after `tail`, or hands `item` back if another came first.
    /// Either way the tail moves on.
    ///
    /// # Safety
    ///
    /// `tail` was read from `self.tail` under a guard that is still held.
    #[cold]
    unsafe fn append(&self, tail: *mut Segment<T>, item: T) -> Result<(), T> {
        // SAFETY: the caller's guard keeps it alive.
        let last = unsafe { tail.as_ref() };
        let link = last.map_or(&self.head, |last| &last.next);
        let (next, outcome) = match link.load(SeqCst) {
            next if next.is_null() => Self::link_new(link, Segment::after(last), item),
            next => (next, Err(item)),
        };
        self.swing_tail(tail, next);
        outcome
    }

    /// Tries to set a null `link` to `fresh`, with `item` in it. Returns where the link now leads.
    fn link_new(
        link: &AtomicPtr<Segment<T>>,
        fresh: Segment<T>,
        item: T,
    ) -> (*mut Segment<T>, Result<(), T>) {
        assert!(fresh.push(item).is_ok(), "a new segment has room");
        let fresh = Arc::into_raw(Arc::new(fresh)).cast_mut();
        match link.compare_exchange(ptr::null_mut(), fresh, SeqCst, SeqCst) {
            Ok(_) => (fresh, Ok(())),
            Err(next) => {
                // SAFETY: the segment was not published, so it is still ours.
                let item = unsafe { Arc::from_raw(fresh) }.pop().ok();
                (next, Err(item.expect("nobody else could take the item")))
            }
        }
    }

    /// Moves the head on from `head`, or returns `None` if that is the last segment.
    ///
    /// # Safety
    ///
    /// `head` was read from `self.head` under `guard`, and is used up.
    #[cold]
    unsafe fn advance(&self, head: *mut Segment<T>, guard: &Guard) -> Option<()> {
        // SAFETY: the guard keeps it alive.
        let next = unsafe { (*head).next.load(SeqCst) };
        if next.is_null() {
            return None;
        }
        self.swing_tail(head, next);
        if self.head.compare_exchange(head, next, SeqCst, SeqCst).is_ok() {
            // SAFETY: both ends have left it, and our exchange unlinked it, so only we retire it.
            // Threads still at its slots hold a guard or a lease, and freeing it touches no item.
            unsafe { guard.defer(move || drop(Arc::from_raw(head))) };
            // Flushing under loom would only multiply the schedules by those of the collector.
            if !cfg!(loom) {
                guard.flush();
            }
        }
        Some(())
    }

    /// Moves the tail from `last` to its successor. Failure means that another thread did.
    fn swing_tail(&self, last: *mut Segment<T>, next: *mut Segment<T>) {
        let _ = self.tail.compare_exchange(last, next, SeqCst, SeqCst);
    }
}

impl<T> Drop for SegmentQueue<T> {
    fn drop(&mut self) {
        // Otherwise this thread would keep the last segments.
        lease::release();
        // SAFETY: the list has one reference to each segment, and we come to each one once.
        let own = |link: *mut Segment<T>| (!link.is_null()).then(|| unsafe { Arc::from_raw(link) });
        let mut head = own(self.head.load(SeqCst));
        drop_each(|| {
            loop {
                let segment = head.as_ref()?;
                match segment.pop() {
                    Ok(item) => return Some(item),
                    Err(_) => head = own(segment.next.load(SeqCst)),
                }
            }
        });
    }
}

impl_pool! { impl<T> SegmentQueue<T> where []: Standard, IntoIterator(IntoIter) }
