//! One segment: a queue whose slots are each used once.

use std::ptr;

use natpar_primitives::internal::switch::Ordering::SeqCst;
use natpar_primitives::internal::switch::{AtomicPtr, AtomicUsize, CHECKING};
use natpar_reclaim::internal::Large;

use super::slot::Slot;

/// A segment has twice the slots of the one before if the queue holds this many items when it is
/// added, and otherwise the same number. So a queue that stays short stays small.
const FIRST_SLOTS: usize = if CHECKING { 2 } else { 16 };
/// The doubling stops before the slots take more than this.
const MOST_BYTES: usize = 32 << 10;

/// Why a segment gave no item.
pub(super) enum Miss {
    /// The whole queue is empty.
    Empty,
    /// Every slot has had its consumer. Any further items are in the next segment.
    UsedUp,
}

/// Dropping a segment never drops an item, so it can be freed after all that `T` borrows is gone.
///
/// The gaps keep the two counters and the fields between them on three cache lines. Aligning the
/// segment instead would make its header larger than a short queue's slots.
#[repr(C)]
pub(super) struct Segment<T> {
    /// The next producer's slot. It runs past the end by at most two for each push in progress.
    pushes: AtomicUsize,
    _after_pushes: Gap,
    slots: Box<[Slot<T>]>,
    /// How many slots all earlier segments had, wrapping.
    start: usize,
    /// Null until a producer has run past the end. Once set it never changes.
    pub(super) next: AtomicPtr<Self>,
    _before_pops: Gap,
    /// The next consumer's slot. Consumers that race for the last item carry it past `pushes`.
    pops: AtomicUsize,
}

/// With a counter, this is the size of a cache line.
type Gap = [u8; 64 - size_of::<usize>()];
const GAP: Gap = [0; size_of::<Gap>()];

impl<T> Large for Segment<T> {}

impl<T> Segment<T> {
    /// An empty segment to follow `previous`, in a queue whose length is `depth`.
    pub(super) fn after(previous: Option<&Self>, depth: impl FnOnce() -> usize) -> Self {
        let (start, len) = previous.map_or((0, FIRST_SLOTS), |previous| {
            let len = previous.slots.len();
            let grows = !CHECKING
                && size_of_val(&*previous.slots) <= MOST_BYTES / 2
                && depth() >= FIRST_SLOTS;
            (previous.start.wrapping_add(len), if grows { 2 * len } else { len })
        });
        Self {
            pushes: AtomicUsize::new(0),
            _after_pushes: GAP,
            _before_pops: GAP,
            pops: AtomicUsize::new(0),
            slots: Slot::array(len),
            start,
            next: AtomicPtr::new(ptr::null_mut()),
        }
    }

    /// Adds a copy of `item`, and returns `false` instead if every slot has had its producer.
    ///
    /// # Safety
    ///
    /// The caller forgets `item` on success.
    #[inline]
    pub(super) unsafe fn push(&self, item: &T) -> bool {
        while let Some(slot) = self.slots.get(self.pushes.fetch_add(1, SeqCst)) {
            // SAFETY: the counter gives each index to one producer.
            if unsafe { slot.fill(item) } {
                return true;
            }
        }
        false
    }

    /// Returns the slot of the oldest item, which is then the caller's to take.
    #[inline]
    pub(super) fn claim(&self) -> Result<&Slot<T>, Miss> {
        loop {
            // Looking first means that polling an empty queue writes nothing and wastes no slot.
            let front = self.pops.load(SeqCst);
            let filled = self.slots.get(front).ok_or(Miss::UsedUp)?.is_filled();
            // If the front slot is unfilled and no later one is claimed, no finished push remains.
            if !filled && self.pushes.load(SeqCst) <= front + 1 {
                return Err(Miss::Empty);
            }
            let slot = self.slots.get(self.pops.fetch_add(1, SeqCst)).ok_or(Miss::UsedUp)?;
            if slot.is_filled() || slot.await_or_abandon() {
                return Ok(slot);
            }
        }
    }

    /// The place of the next push among all the slots that the queue has had, wrapping.
    pub(super) fn back(&self) -> usize {
        self.position(&self.pushes)
    }

    /// The same for the next pop.
    pub(super) fn front(&self) -> usize {
        self.position(&self.pops)
    }

    fn position(&self, counter: &AtomicUsize) -> usize {
        self.start.wrapping_add(counter.load(SeqCst).min(self.slots.len()))
    }
}

/// The distance from a [`front`](Segment::front) to a [`back`](Segment::back) that was read later.
pub(super) fn slots_between(front: usize, back: usize) -> usize {
    // The front can be ahead, but only within one segment, and a slot takes at least a byte.
    if front.wrapping_sub(back) <= MOST_BYTES { 0 } else { back.wrapping_sub(front) }
}

#[test]
fn distances_survive_wrapping() {
    assert_eq!(slots_between(usize::MAX, 2), 3);
    assert_eq!(slots_between(2, usize::MAX), 0);
    assert_eq!(slots_between(0, usize::MAX / 2 + 1), usize::MAX / 2 + 1);
}
