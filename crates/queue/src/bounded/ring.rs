//! A ring buffer with one lock for each end, and a condition to wait on at each.
//!
//! There is no shared size. Each end counts the items that have passed it, and remembers how many
//! slots it may still use; only when those run out does it read the other end's count.
//!
//! A thread sleeps under the lock of the end that it is waiting *for*: a consumer under the tail's.
//! The tail cannot move between that consumer's last look and its sleep, so no wake-up is lost, and
//! a push need not count sleepers. A thread that needs both locks takes the tail's first, and none
//! runs users' code under one. The channel keeps its own waiters, so its ring has spin locks.
//!
//! Invariant: `head.passed <= tail.passed <= head.passed + capacity`, wrapping, and the slots
//! between the two hold items. Each count is stored after its slots are written or read.
//!
//! | Operation | Progress | Takes effect when                                         |
//! |-----------|----------|-----------------------------------------------------------|
//! | push, pop | blocking | its end's count is stored                                 |
//! | a refusal | blocking | `closed` or the other end's count is read, under the lock |
//! | `close`   | blocking | `closed` is set, under the tail's lock                    |

use std::alloc::Layout;
use std::marker::PhantomData;
use std::mem::{self, MaybeUninit};
use std::time::Instant;

use natpar_core::TryReserveError;
use natpar_core::internal::{MovesItems, drop_each, reserve_failed};
use natpar_primitives::internal::switch::Ordering::{Relaxed, SeqCst};
use natpar_primitives::internal::switch::{AtomicBool, AtomicUsize, UnsafeCell, const_fn};

use super::end::{Cursor, End, EndLock, Sleeping, Spinning};
use crate::len;

type Slot<T> = UnsafeCell<MaybeUninit<T>>;

/// Why an end cannot move.
pub(crate) enum Stop {
    /// The ring is full for the tail, or empty for the head.
    WouldBlock {
        /// How many items have passed this end since it was last stopped, up to the capacity.
        run: usize,
    },
    /// The ring is closed and, for the head, empty.
    Closed,
}

/// Three cache lines. The one in the middle is only read, and keeps the ends out of one pair of
/// lines, which processors fetch together.
#[repr(C)]
pub(crate) struct Ring<T, L: EndLock = Sleeping> {
    tail: End<L>,
    /// Empty until the first push, which fills it in before the head has any reason to look.
    slots: UnsafeCell<Vec<Slot<T>>>,
    capacity: usize,
    closed: AtomicBool,
    items: MovesItems<T>,
    head: End<L>,
}

// SAFETY: a slot is used by the holder of one lock at a time, and its item is moved, never shared.
unsafe impl<T: Send, L: EndLock> Sync for Ring<T, L> {}

impl<T> Ring<T, Sleeping> {
    const_fn! {
        #[track_caller]
        pub(super) const fn new(capacity: usize) -> Self {
            Self::with_locks(capacity, Sleeping::new(), Sleeping::new())
        }
    }

    pub(super) fn await_room(&self, deadline: Option<Instant>) {
        self.head.lock.await_move(deadline, || self.len() == self.capacity && !self.is_closed());
    }

    pub(super) fn await_item(&self, deadline: Option<Instant>) {
        self.tail.lock.await_move(deadline, || self.len() == 0 && !self.is_closed());
    }

    /// Adds `item`, in place of the oldest if there is no room. Hands it back if the ring is closed.
    pub(super) fn force_put(&self, item: T) -> Result<Option<T>, T> {
        let Some(mut tail) = self.lock_tail(1) else { return Err(item) };
        // Held until the new item is published, so that no pop finds the ring one item short.
        let mut head = None;
        let mut evicted = None;
        if tail.cursor.usable == 0 {
            let head = head.insert(Stock { ring: self, cursor: self.head.lock.acquire() });
            head.cursor.usable = self.len();
            if head.cursor.usable == self.capacity {
                evicted = Some(head.read());
                self.head.advance(1);
            }
            tail.cursor.usable = 1;
        }
        tail.put(item);
        Ok(evicted)
    }
}

impl<T> Ring<T, Spinning> {
    #[track_caller]
    pub(crate) fn spinning(capacity: usize) -> Self {
        Self::with_locks(capacity, Spinning::new(Cursor::START), Spinning::new(Cursor::START))
    }

    /// The length under both locks. Every move either is counted, or comes after this call and sees
    /// all that the caller wrote before it.
    pub(crate) fn exact_len(&self) -> usize {
        let _ends = (self.tail.lock.acquire(), self.head.lock.acquire());
        self.len()
    }
}

impl<T, L: EndLock> Ring<T, L> {
    const_fn! {
        #[track_caller]
        const fn with_locks(capacity: usize, tail: L, head: L) -> Self {
            assert!(capacity > 0, "a bounded queue needs a capacity of at least 1");
            assert!(
                Layout::array::<Slot<T>>(capacity).is_ok(),
                "capacity overflow: the queue cannot be that large"
            );
            Self {
                tail: End { lock: tail, passed: AtomicUsize::new(0) },
                slots: UnsafeCell::new(Vec::new()),
                capacity,
                closed: AtomicBool::new(false),
                items: PhantomData,
                head: End { lock: head, passed: AtomicUsize::new(0) },
            }
        }
    }

    pub(crate) fn capacity(&self) -> usize {
        self.capacity
    }

    /// Exact under either lock. Otherwise too high if both ends move between the two loads.
    #[inline]
    pub(super) fn len(&self) -> usize {
        // SeqCst: both pair with `End::advance`. The head comes first, so the tail is never behind it.
        let popped = self.head.passed.load(SeqCst);
        self.tail.passed.load(SeqCst).wrapping_sub(popped).min(self.capacity)
    }

    /// Within a few calls of a length that the ring had, under no lock.
    pub(crate) fn recent_len(&self) -> usize {
        // SeqCst: as in `len`.
        let (front, back) = (|| self.head.passed.load(SeqCst), || self.tail.passed.load(SeqCst));
        let (popped, pushed) = len::ends(front, back, len::few_pops);
        pushed.wrapping_sub(popped).min(self.capacity)
    }

    #[inline]
    pub(super) fn is_closed(&self) -> bool {
        // SeqCst: pairs with `close`, so that the tail's final count is seen.
        self.closed.load(SeqCst)
    }

    /// Returns whether the ring was open.
    pub(super) fn close(&self) -> bool {
        let was_closed = {
            let _tail = self.tail.lock.acquire();
            // SeqCst: pairs with `is_closed`.
            self.closed.swap(true, SeqCst)
        };
        self.tail.lock.wake_all();
        // A producer that saw the ring open holds this lock until it is asleep.
        drop(self.head.lock.acquire());
        self.head.lock.wake_all();
        !was_closed
    }

    /// Locks the tail, if there is room for at least one of the `wanted` items.
    #[inline(always)]
    pub(crate) fn lock_room(&self, wanted: usize) -> Result<LockedTail<'_, T, L>, Stop> {
        let mut tail = self.lock_tail(wanted).ok_or(Stop::Closed)?;
        if tail.cursor.usable == 0 {
            return Err(self.would_block(&self.tail, &mut tail.cursor));
        }
        Ok(tail)
    }

    /// Locks the tail, unless the ring is closed, and looks for room for `wanted` items.
    #[inline(always)]
    fn lock_tail(&self, wanted: usize) -> Option<LockedTail<'_, T, L>> {
        let mut cursor = self.tail.lock.acquire();
        if self.is_closed() {
            return None;
        }
        if cursor.usable < wanted {
            if let Err(error) = self.look_for_room(&mut cursor) {
                // The panic hook is the user's code.
                drop(cursor);
                reserve_failed(error);
            }
        }
        Some(LockedTail { ring: self, cursor })
    }

    #[inline(never)]
    fn look_for_room(&self, tail: &mut Cursor) -> Result<(), TryReserveError> {
        self.allocate_once(tail)?;
        tail.usable = self.capacity - self.len();
        L::pace(tail, self.capacity, || self.capacity - self.len());
        Ok(())
    }

    /// Locks the head, if at least one of the `wanted` items is there.
    #[inline(always)]
    pub(crate) fn lock_stock(&self, wanted: usize) -> Result<Stock<'_, T, L>, Stop> {
        let mut cursor = self.head.lock.acquire();
        if cursor.usable < wanted {
            self.look_for_stock(&mut cursor)?;
        }
        Ok(Stock { ring: self, cursor })
    }

    #[inline(never)]
    fn look_for_stock(&self, head: &mut Cursor) -> Result<(), Stop> {
        // Read first: a ring that is closed and then found empty is empty for good.
        let closed = self.is_closed();
        head.usable = self.len();
        if head.usable == 0 {
            return Err(if closed { Stop::Closed } else { self.would_block(&self.head, head) });
        }
        L::pace(head, self.capacity, || self.len());
        Ok(())
    }

    #[inline]
    fn would_block(&self, end: &End<L>, cursor: &mut Cursor) -> Stop {
        let passed = end.passed.load(Relaxed);
        let run = passed.wrapping_sub(mem::replace(&mut cursor.stopped_at, passed));
        Stop::WouldBlock { run: run.min(self.capacity) }
    }

    #[inline]
    fn allocate_once(&self, _tail: &mut Cursor) -> Result<(), TryReserveError> {
        // SAFETY: only the holder of the tail's lock writes the vector.
        if self.slots.with(|slots| unsafe { (*slots).is_empty() }) {
            let fresh = zeroed_slots(self.capacity)?;
            // SAFETY: nothing was ever pushed, so the head does not read the vector yet.
            self.slots.with_mut(|slots| unsafe { *slots = fresh });
        }
        Ok(())
    }

    /// Steps `cursor` over one of its usable slots, and returns that slot.
    #[inline]
    fn step(&self, cursor: &mut Cursor) -> &Slot<T> {
        cursor.usable = cursor.usable.checked_sub(1).expect("a slot is usable");
        let index = cursor.index;
        cursor.index = if index + 1 == self.capacity { 0 } else { index + 1 };
        // SAFETY: a slot is usable only after the one write of the vector.
        &self.slots.with(|slots| unsafe { &*slots })[index]
    }
}

#[cold]
fn zeroed_slots<T>(capacity: usize) -> Result<Vec<Slot<T>>, TryReserveError> {
    let mut slots = Vec::new();
    slots.try_reserve_exact(capacity).or(Err(TryReserveError::AllocFailed))?;
    if cfg!(loom) {
        slots.resize_with(capacity, || UnsafeCell::new(MaybeUninit::uninit()));
    } else {
        // SAFETY: the room is reserved, and outside loom a slot needs no initialization.
        unsafe { slots.set_len(capacity) };
    }
    Ok(slots)
}

/// The locked tail, with at least one free slot.
pub(crate) struct LockedTail<'a, T, L: EndLock = Sleeping> {
    ring: &'a Ring<T, L>,
    cursor: L::Guard<'a>,
}

impl<T, L: EndLock> LockedTail<'_, T, L> {
    #[inline]
    pub(crate) fn put(mut self, item: T) {
        self.write(item);
        self.ring.tail.publish(self.cursor, 1);
    }

    /// Moves in as many of `items` as fit, in one step.
    pub(crate) fn put_many(mut self, items: &mut std::vec::IntoIter<T>) {
        let count = self.cursor.usable.min(items.len());
        items.take(count).for_each(|item| self.write(item));
        self.ring.tail.publish(self.cursor, count);
    }

    #[inline]
    fn write(&mut self, item: T) {
        // SAFETY: the head has published that it is done with the slot, and we hold the tail.
        self.ring.step(&mut self.cursor).with_mut(|slot| unsafe { slot.cast::<T>().write(item) });
    }
}

/// The locked head, with at least one item.
pub(crate) struct Stock<'a, T, L: EndLock = Sleeping> {
    ring: &'a Ring<T, L>,
    cursor: L::Guard<'a>,
}

impl<T, L: EndLock> Stock<'_, T, L> {
    #[inline]
    pub(crate) fn take(mut self) -> T {
        let item = self.read();
        self.ring.head.publish(self.cursor, 1);
        item
    }

    /// Moves up to `limit` items to the end of `items`, in one step, and returns how many.
    pub(crate) fn take_many(mut self, items: &mut Vec<T>, limit: usize) -> usize {
        let count = self.cursor.usable.min(limit);
        if items.try_reserve(count).is_err() {
            drop(self.cursor);
            // We may have been woken for the items that we are leaving.
            self.ring.tail.lock.wake_all();
            reserve_failed(TryReserveError::AllocFailed);
        }
        items.extend((0..count).map(|_| self.read()));
        self.ring.head.publish(self.cursor, count);
        count
    }

    #[inline]
    fn read(&mut self) -> T {
        // SAFETY: the tail has published the slot's item, and the head steps over it only once.
        self.ring.step(&mut self.cursor).with(|slot| unsafe { (*slot).assume_init_read() })
    }
}

impl<T, L: EndLock> Drop for Ring<T, L> {
    fn drop(&mut self) {
        if mem::needs_drop::<T>() {
            drop_each(|| self.lock_stock(1).ok().map(Stock::take));
        }
    }
}
