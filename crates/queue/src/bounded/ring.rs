//! A ring buffer with one lock for each end, and a condition to wait on at each.
//!
//! There is no shared size. Each end counts the items that have passed it, and remembers how many
//! slots it may still use; only when those run out does it read the other end's count.
//!
//! A thread sleeps under the lock of the end that it is waiting *for*: a consumer under the tail's.
//! The tail cannot move between that consumer's last look and its sleep, so no wake-up is lost, and
//! a push need not count sleepers. No thread holds both locks, or runs users' code under one.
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
use natpar_primitives::internal::switch::Ordering::{Relaxed, Release, SeqCst};
use natpar_primitives::internal::switch::{
    AtomicBool, AtomicUsize, Condvar, Mutex, MutexGuard, UnsafeCell, const_fn, fence,
};

type Slot<T> = UnsafeCell<MaybeUninit<T>>;

use crate::len;

/// Why an end cannot move.
pub(super) enum Stop {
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
pub(super) struct Ring<T> {
    tail: End,
    /// Empty until the first push, which fills it in before the head has any reason to look.
    slots: UnsafeCell<Vec<Slot<T>>>,
    capacity: usize,
    closed: AtomicBool,
    items: MovesItems<T>,
    head: End,
}

// SAFETY: a slot is used by the holder of one lock at a time, and its item is moved, never shared.
unsafe impl<T: Send> Sync for Ring<T> {}

#[repr(align(64))]
struct End {
    cursor: Mutex<Cursor>,
    /// How many items have passed this end, wrapping. Written under the lock.
    passed: AtomicUsize,
    /// Notified when this end has moved: "not empty" at the tail, and "not full" at the head.
    moved: Condvar,
}

struct Cursor {
    /// The next slot.
    index: usize,
    /// How many slots from there on are known to be free, at the tail, or filled, at the head.
    usable: usize,
    /// What `passed` was when this end last found no usable slot.
    stopped_at: usize,
}

impl End {
    const_fn! {
        const fn new() -> Self {
            Self {
                cursor: Mutex::new(Cursor { index: 0, usable: 0, stopped_at: 0 }),
                passed: AtomicUsize::new(0),
                moved: Condvar::new(),
            }
        }
    }

    /// Shows the other end that `count` more items have passed, unlocks, and wakes its sleepers.
    #[inline]
    fn publish(&self, cursor: MutexGuard<'_, Cursor>, count: usize) {
        // Release: hands the slots over to the loads in `Ring::len`.
        self.passed.store(self.passed.load(Relaxed).wrapping_add(count), Release);
        // Pairs with this fence at the other end. Without it both ends could move, each miss the
        // other's move, and report the ring full and empty at once.
        fence(SeqCst);
        drop(cursor);
        if count == 1 { self.moved.notify_one() } else { self.moved.notify_all() }
    }

    /// Sleeps until this end moves, the ring closes or `deadline` passes, if `stuck` still holds.
    fn await_move(&self, deadline: Option<Instant>, stuck: impl FnOnce() -> bool) {
        let cursor = self.cursor.lock();
        if stuck() {
            match deadline {
                Some(deadline) => drop(self.moved.wait_until(cursor, deadline)),
                None => drop(self.moved.wait(cursor)),
            }
        }
    }
}

impl<T> Ring<T> {
    const_fn! {
        #[track_caller]
        pub(super) const fn new(capacity: usize) -> Self {
            assert!(capacity > 0, "a bounded queue needs a capacity of at least 1");
            assert!(
                Layout::array::<Slot<T>>(capacity).is_ok(),
                "capacity overflow: the queue cannot be that large"
            );
            Self {
                tail: End::new(),
                slots: UnsafeCell::new(Vec::new()),
                capacity,
                closed: AtomicBool::new(false),
                items: PhantomData,
                head: End::new(),
            }
        }
    }

    pub(super) fn capacity(&self) -> usize {
        self.capacity
    }

    /// Exact under either lock. Otherwise too high if both ends move between the two loads.
    #[inline]
    pub(super) fn len(&self) -> usize {
        // SeqCst: both pair with `publish`. The head comes first, so the tail is never behind it.
        let popped = self.head.passed.load(SeqCst);
        self.tail.passed.load(SeqCst).wrapping_sub(popped).min(self.capacity)
    }

    /// Within a few calls of a length that the ring had, under no lock.
    pub(super) fn recent_len(&self) -> usize {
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
            let _tail = self.tail.cursor.lock();
            // SeqCst: pairs with `is_closed`.
            self.closed.swap(true, SeqCst)
        };
        self.tail.moved.notify_all();
        // A producer that saw the ring open holds this lock until it is asleep.
        drop(self.head.cursor.lock());
        self.head.moved.notify_all();
        !was_closed
    }

    pub(super) fn await_room(&self, deadline: Option<Instant>) {
        self.head.await_move(deadline, || self.len() == self.capacity && !self.is_closed());
    }

    pub(super) fn await_item(&self, deadline: Option<Instant>) {
        self.tail.await_move(deadline, || self.len() == 0 && !self.is_closed());
    }

    /// Locks the tail, if there is room for at least one of the `wanted` items.
    #[inline]
    pub(super) fn lock_room(&self, wanted: usize) -> Result<LockedTail<'_, T>, Stop> {
        let mut cursor = self.tail.cursor.lock();
        if self.is_closed() {
            return Err(Stop::Closed);
        }
        if cursor.usable < wanted {
            if let Err(error) = self.allocate_once(&mut cursor) {
                // The panic hook is the user's code.
                drop(cursor);
                reserve_failed(error);
            }
            cursor.usable = self.capacity - self.len();
        }
        if cursor.usable == 0 {
            return Err(self.would_block(&self.tail, &mut cursor));
        }
        Ok(LockedTail { ring: self, cursor })
    }

    /// Locks the head, if at least one of the `wanted` items is there.
    #[inline]
    pub(super) fn lock_stock(&self, wanted: usize) -> Result<Stock<'_, T>, Stop> {
        let mut cursor = self.head.cursor.lock();
        if cursor.usable < wanted {
            // Read first: a ring that is closed and then found empty is empty for good.
            let closed = self.is_closed();
            cursor.usable = self.len();
            match cursor.usable {
                0 if closed => return Err(Stop::Closed),
                0 => return Err(self.would_block(&self.head, &mut cursor)),
                _ => {}
            }
        }
        Ok(Stock { ring: self, cursor })
    }

    #[inline]
    fn would_block(&self, end: &End, cursor: &mut Cursor) -> Stop {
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
pub(super) struct LockedTail<'a, T> {
    ring: &'a Ring<T>,
    cursor: MutexGuard<'a, Cursor>,
}

impl<T> LockedTail<'_, T> {
    #[inline]
    pub(super) fn put(mut self, item: T) {
        self.write(item);
        self.ring.tail.publish(self.cursor, 1);
    }

    /// Moves in as many of `items` as fit, in one step.
    pub(super) fn put_many(mut self, items: &mut std::vec::IntoIter<T>) {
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
pub(super) struct Stock<'a, T> {
    ring: &'a Ring<T>,
    cursor: MutexGuard<'a, Cursor>,
}

impl<T> Stock<'_, T> {
    #[inline]
    pub(super) fn take(mut self) -> T {
        let item = self.read();
        self.ring.head.publish(self.cursor, 1);
        item
    }

    /// Moves up to `limit` items to the end of `items`, in one step, and returns how many.
    pub(super) fn take_many(mut self, items: &mut Vec<T>, limit: usize) -> usize {
        let count = self.cursor.usable.min(limit);
        if items.try_reserve(count).is_err() {
            drop(self.cursor);
            // We may have been woken for the items that we are leaving.
            self.ring.tail.moved.notify_all();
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

impl<T> Drop for Ring<T> {
    fn drop(&mut self) {
        if mem::needs_drop::<T>() {
            drop_each(|| self.lock_stock(1).ok().map(Stock::take));
        }
    }
}
