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
//! Every atomic access is SeqCst. That publishes items and segments, and gives the one order of
//! events from which a pop concludes, out of several words, that the queue was empty.

mod array;
mod slot;

use std::marker::PhantomData;
use std::mem;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr;

use array::{Miss, Segment};
use natpar_core::internal::{MovesItems, drop_each, impl_pool};
use natpar_primitives::internal::switch::Ordering::SeqCst;
use natpar_primitives::internal::switch::{AtomicPtr, const_fn};
use natpar_reclaim::internal::{Collector, Guard};

use crate::len;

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
/// A new queue allocates nothing. Segments start at 16 items, and double up to 32 KiB only while the
/// queue holds that many, so a short queue of words keeps under 2 KiB whatever passes through it.
/// A drained queue keeps only its last segment. Later pops free the others.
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
    collector: Collector,
    items: MovesItems<T>,
}

// A panic leaves the queue whole, and poisons nothing.
impl<T> UnwindSafe for SegmentQueue<T> {}
impl<T> RefUnwindSafe for SegmentQueue<T> {}

impl<T> SegmentQueue<T> {
    const_fn! {
        /// Creates an empty queue, without allocating.
        #[must_use]
        pub const fn new() -> Self {
            Self {
                head: AtomicPtr::new(ptr::null_mut()),
                tail: AtomicPtr::new(ptr::null_mut()),
                collector: Collector::new(),
                items: PhantomData,
            }
        }
    }

    /// Adds `item` at the back.
    #[inline]
    pub fn push(&self, item: T) {
        // The item stays here until a slot has taken a copy, so a large one is copied only once.
        let _guard = self.collector.pin();
        loop {
            let tail = self.tail.load(SeqCst);
            // SAFETY: it was the tail after we pinned, so it had not been retired. We give up the
            // item once, since we return on success.
            if unsafe {
                tail.as_ref().is_some_and(|last| last.push(&item)) || self.append(tail, &item)
            } {
                return mem::forget(item);
            }
        }
    }

    /// Removes the item at the front, or returns `None` if the queue is empty.
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let _collect = self.collector.collect_on_return();
        self.pop_without_collecting()
    }

    /// Does one pop's share of freeing the segments that are used up.
    pub(crate) fn collect(&self) {
        self.collector.collect();
    }

    #[inline(always)]
    pub(crate) fn pop_without_collecting(&self) -> Option<T> {
        let guard = self.collector.pin();
        loop {
            let head = self.head.load(SeqCst);
            // SAFETY: it was the head after we pinned, so it had not been retired.
            match unsafe { head.as_ref() }?.claim() {
                // SAFETY: the slot's item is ours.
                Ok(slot) => return Some(unsafe { slot.item().read() }),
                Err(Miss::Empty) => return None,
                // SAFETY: we read it under the guard, and it is used up.
                Err(Miss::UsedUp) => unsafe { self.advance(head, guard.clone()) }?,
            }
        }
    }

    /// Returns the number of items, in constant time.
    ///
    /// The count is exact while nobody pushes or pops, and otherwise within a few calls of a length
    /// that the queue had.
    pub fn len(&self) -> usize {
        let _guard = self.collector.pin();
        // SAFETY: it is the head after we pinned, so it has not been retired.
        let front = || unsafe { self.head.load(SeqCst).as_ref() }.map_or(0, Segment::front);
        // SAFETY: likewise for the tail.
        let back = || unsafe { self.tail.load(SeqCst).as_ref() }.map_or(0, Segment::back);
        let (front, back) = len::ends(front, back, len::few_pops);
        // Only slots before the front are abandoned, so each one from there to the back counts.
        array::slots_between(front, back)
    }

    /// Returns `true` if there are no items, with the same precision as [`len`](Self::len).
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Links a segment holding `item` after `tail`, unless another comes first. Either way the tail
    /// moves on. Returns whether the item went in.
    ///
    /// # Safety
    ///
    /// `tail` was read from `self.tail` under a guard that is still held. The caller forgets
    /// `item` on success.
    #[cold]
    unsafe fn append(&self, tail: *mut Segment<T>, item: &T) -> bool {
        // SAFETY: the caller's guard keeps it alive.
        let last = unsafe { tail.as_ref() };
        let link = last.map_or(&self.head, |last| &last.next);
        let (mut next, mut is_linked) = (link.load(SeqCst), false);
        if next.is_null() {
            let fresh = Box::new(Segment::after(last, || self.len()));
            // SAFETY: as the caller says. If the segment is not linked, its copy is never read.
            assert!(unsafe { fresh.push(item) }, "a new segment has room");
            let fresh = Box::into_raw(fresh);
            match link.compare_exchange(ptr::null_mut(), fresh, SeqCst, SeqCst) {
                Ok(_) => (next, is_linked) = (fresh, true),
                Err(rival) => {
                    // SAFETY: the segment was not published, so it is still ours.
                    drop(unsafe { Box::from_raw(fresh) });
                    next = rival;
                }
            }
        }
        self.swing_tail(tail, next);
        is_linked
    }

    /// Moves the head on from `head`, or returns `None` if that is the last segment.
    ///
    /// # Safety
    ///
    /// `head` was read from `self.head` under `guard`, and is used up.
    #[cold]
    unsafe fn advance(&self, head: *mut Segment<T>, guard: Guard<'_>) -> Option<()> {
        // SAFETY: the guard keeps it alive.
        let next = unsafe { (*head).next.load(SeqCst) };
        if next.is_null() {
            return None;
        }
        self.swing_tail(head, next);
        if self.head.compare_exchange(head, next, SeqCst, SeqCst).is_ok() {
            // SAFETY: both ends have left it, and our exchange unlinked it, so only we retire it.
            // Freeing it touches no item.
            unsafe { guard.retire_large(head) };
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
        // SAFETY: the list owns its segments, and we come to each one once.
        let own = |link: *mut Segment<T>| (!link.is_null()).then(|| unsafe { Box::from_raw(link) });
        // SAFETY: a claimed slot's item is ours, and drops before we let go of its segment.
        let drop_in_place = |item: *mut T| unsafe { item.drop_in_place() };
        let mut head = own(self.head.load(SeqCst));
        drop_each(|| {
            loop {
                let segment = head.as_ref()?;
                match segment.claim() {
                    Ok(slot) => return Some(scopeguard::guard(slot.item(), drop_in_place)),
                    Err(_) => head = own(segment.next.load(SeqCst)),
                }
            }
        });
    }
}

/// Owns a [`SegmentQueue`] and yields its items as `pop` would.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<T>(SegmentQueue<T>);

impl_pool! { impl<T> SegmentQueue<T> where []: Standard, IntoIterator(IntoIter) }
