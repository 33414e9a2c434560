//! Large items are not copied from frame to frame. This package's tests are not optimized, so each
//! move here is a copy on the stack.

use std::hint::black_box;

use natpar::{CuckooMap, EliminationStack, OrderedMap, SegmentQueue, SplitMap};

const SIZE: usize = 64 << 10;

struct Large([u8; SIZE]);

impl Drop for Large {
    fn drop(&mut self) {
        assert_eq!(self.0[SIZE - 1], 7);
    }
}

fn large() -> Large {
    Large([black_box(7); SIZE])
}

/// Runs `work` with stack for so many copies of an item, and little more.
fn with_room_for(copies: usize, work: fn()) {
    let thread = std::thread::Builder::new().stack_size(copies * SIZE + (48 << 10));
    thread.spawn(work).unwrap().join().unwrap();
}

/// crossbeam's `SegQueue` takes six.
#[test]
fn a_segment_queue_takes_no_more_stack_than_its_peer() {
    with_room_for(6, || {
        let queue = SegmentQueue::new();
        (0..40).for_each(|_| queue.push(large()));
        (0..20).for_each(|_| assert!(queue.pop().is_some()));
    });
}

/// papaya takes eight for `insert`, and ten for `try_insert`.
#[test]
fn a_split_map_takes_no_more_stack_than_its_peer() {
    with_room_for(8, || {
        let map = SplitMap::new();
        (0..80).for_each(|key| drop(map.insert(key % 40, large())));
        (0..80).for_each(|key| assert_eq!(map.try_insert(key, large()).is_ok(), key >= 40));
        (0..20).for_each(|key| assert!(map.remove(&key).is_some()));
    });
}

/// papaya takes eight for `insert`.
#[test]
fn a_cuckoo_map_inserts_with_no_more_stack_than_its_peer() {
    with_room_for(8, || {
        let map = CuckooMap::new();
        (0..80).for_each(|key| drop(map.insert(key % 40, large())));
        (0..20).for_each(|key| assert!(map.remove(&key).is_some()));
    });
}

/// papaya takes ten for `try_insert`.
#[test]
fn a_cuckoo_map_tries_to_insert_with_no_more_stack_than_its_peer() {
    with_room_for(10, || {
        let map = CuckooMap::new();
        (0..80).for_each(|key| assert_eq!(map.try_insert(key % 40, large()).is_ok(), key < 40));
    });
}

#[test]
fn an_ordered_map_takes_no_more_stack_than_the_hash_maps() {
    with_room_for(10, || {
        let map = OrderedMap::new();
        (0..80).for_each(|key| assert_eq!(map.try_insert(key % 40, large()).is_ok(), key < 40));
        (20..60).for_each(|key| drop(map.insert(key, large())));
        assert_eq!(std::iter::from_fn(|| map.pop_first()).take(50).count(), 50);
    });
}

#[test]
fn an_elimination_stack_fits_in_a_default_stack() {
    with_room_for(31, || {
        let stack = EliminationStack::new();
        (0..2).for_each(|_| stack.push(large()));
        assert!(stack.pop().is_some());
    });
}
