//! The marked pointer and the stamped index.

use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
#[cfg(not(loom))]
use std::thread;

#[cfg(loom)]
use loom::{model, thread};
use natpar_primitives::internal::switch::AtomicU32;
use natpar_sync::{AtomicMarkedPtr, AtomicStampedIndex, MarkedPtr, StampedIndex};

/// Outside loom, a model is run once, under whatever schedule the system gives it.
#[cfg(not(loom))]
fn model(body: impl Fn()) {
    body();
}

fn address(number: usize) -> *mut u16 {
    std::ptr::without_provenance_mut(2 * number)
}

#[test]
fn a_swap_needs_both_the_pointer_and_the_mark() {
    model(|| {
        let values = [(0, false), (0, true), (1, false), (1, true)];
        for (held, expected) in values.into_iter().flat_map(|a| values.map(|b| (a, b))) {
            let value = |(number, mark)| MarkedPtr::new(address(number), mark);
            assert_eq!((value(held).ptr(), value(held).is_marked()), (address(held.0), held.1));

            let (link, new) = (AtomicMarkedPtr::new(value(held)), value((9, true)));
            let swapped = link.compare_exchange(value(expected), new, AcqRel, Acquire);
            assert_eq!(swapped, if held == expected { Ok(value(held)) } else { Err(value(held)) });
            assert_eq!(link.load(Acquire), if held == expected { new } else { value(held) });

            let link = AtomicMarkedPtr::new(value(held));
            let changes = held.0 == expected.0 && held.1 != expected.1;
            let marked = link.attempt_mark(address(expected.0), expected.1, AcqRel, Acquire);
            assert_eq!(marked.is_ok(), changes);
            assert_eq!(link.load(Acquire), value(if changes { expected } else { held }));
        }
    });
}

#[test]
#[should_panic = "even address"]
fn an_odd_address_is_refused() {
    let _ = MarkedPtr::new(address(1).wrapping_byte_add(1), false);
}

#[test]
fn a_mark_and_a_swap_never_both_win() {
    model(|| {
        let link = Arc::new(AtomicMarkedPtr::new(MarkedPtr::new(address(1), false)));
        let shared = link.clone();
        let marker =
            thread::spawn(move || shared.attempt_mark(address(1), true, AcqRel, Acquire).is_ok());
        let [old, new] = [1, 2].map(|number| MarkedPtr::new(address(number), false));
        let swapped = link.compare_exchange(old, new, AcqRel, Acquire).is_ok();
        assert_ne!(swapped, marker.join().unwrap());
        assert_eq!(link.load(Acquire), if swapped { new } else { old.with_mark(true) });
    });
}

/// A stack of the slots 0, 1 and 2, which are reused at once.
struct FreeList {
    top: AtomicStampedIndex,
    below: [AtomicU32; 3],
}

impl FreeList {
    const NONE: u32 = 3;

    fn full() -> Arc<Self> {
        Arc::new(Self { top: AtomicStampedIndex::new(0), below: [1, 2, 3].map(AtomicU32::new) })
    }

    /// The first half of a pop: the top, and the slot to put in its place.
    fn peek(&self) -> Option<(StampedIndex, u32)> {
        let top = self.top.load(Acquire);
        (top.index != Self::NONE).then(|| (top, self.below[top.index as usize].load(Relaxed)))
    }

    fn pop(&self) -> Option<u32> {
        loop {
            let (top, below) = self.peek()?;
            if self.top.compare_exchange(top, below, AcqRel, Acquire).is_ok() {
                return Some(top.index);
            }
        }
    }

    fn push(&self, slot: u32) {
        loop {
            let top = self.top.load(Acquire);
            self.below[slot as usize].store(top.index, Relaxed);
            if self.top.compare_exchange(top, slot, AcqRel, Acquire).is_ok() {
                return;
            }
        }
    }

    /// Takes two slots and returns the first, so that the top is as before. Keeps the second.
    fn a_b_a(&self) -> u32 {
        let (first, second) = (self.pop().unwrap(), self.pop().unwrap());
        self.push(first);
        second
    }
}

#[test]
fn the_stamp_rejects_a_forced_a_b_a() {
    model(|| {
        let list = FreeList::full();
        let (stale, below) = list.peek().unwrap();
        let shared = list.clone();
        let kept = thread::spawn(move || shared.a_b_a()).join().unwrap();

        assert_eq!(below, kept, "finishing the pop would hand out a slot that is in use");
        let found = list.top.compare_exchange(stale, below, AcqRel, Acquire).unwrap_err();
        assert_eq!(found, StampedIndex { index: stale.index, stamp: stale.stamp + 3 });
    });
}

#[test]
fn a_racing_a_b_a_loses_and_repeats_no_slot() {
    model(|| {
        let list = FreeList::full();
        let shared = list.clone();
        let rival = thread::spawn(move || shared.a_b_a());
        let mut slots = vec![list.pop().unwrap(), rival.join().unwrap()];
        slots.extend(std::iter::from_fn(|| list.pop()).take(3));
        slots.sort_unstable();
        assert_eq!(slots, [0, 1, 2]);
    });
}

#[test]
fn the_stamp_wraps_without_touching_the_index() {
    model(|| {
        let last = StampedIndex { index: 5, stamp: u32::MAX };
        let word = AtomicStampedIndex::from(last);
        assert_eq!(word.compare_exchange(last, u32::MAX, AcqRel, Acquire), Ok(last));
        assert_eq!(word.load(Acquire), StampedIndex { index: u32::MAX, stamp: 0 });
    });
}
