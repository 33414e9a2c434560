//! The segment queue, watched step by step. In this build a segment has two slots.

use natpar_primitives::internal::hooks::{Step, StepKind, with_hook};
use natpar_testkit::{Datum, Item, assert_all_dropped, cases};
use natpar_testkit::{interrupt, interrupt_each_step, steps_of};

type Queue = natpar_queue::SegmentQueue<Item>;

/// An empty queue whose ends have each moved `moved` times.
fn after(moved: u64) -> Queue {
    let queue = Queue::new();
    (0..moved).for_each(|number| pass_through(&queue, number));
    queue
}

fn pass_through(queue: &Queue, number: u64) {
    queue.push(Item::new(number));
    assert_eq!(pop(queue), Some(number));
}

fn pop(queue: &Queue) -> Option<u64> {
    queue.pop().map(|item| item.number())
}

fn writes(step: &Step) -> bool {
    step.kind != StepKind::Load
}

fn assert_polls_without_writing(queue: &Queue) {
    let steps = steps_of(|| (0..10).for_each(|_| assert_eq!(pop(queue), None)));
    assert!(!steps.iter().any(writes), "{steps:?}");
}

/// Pushes 1 into the second slot of a segment, running `rival` between the claim and the fill.
fn with_a_stalled_push(rival: impl FnOnce(&Queue)) -> Queue {
    let (queue, mut count) = (after(1), 1..);
    let is_the_fill = |step: Step| writes(&step) && count.next() == Some(2);
    interrupt(|| queue.push(Item::new(1)), is_the_fill, || rival(&queue)).1.unwrap();
    queue
}

fn polling_writes_nothing() {
    (0..6).for_each(|moved| assert_polls_without_writing(&after(moved)));
}

fn polling_leaves_a_stalled_push_its_slot() {
    assert_eq!(pop(&with_a_stalled_push(assert_polls_without_writing)), Some(1));
}

fn a_pop_passes_a_stalled_push_whose_item_comes_later() {
    let queue = with_a_stalled_push(|queue| pass_through(queue, 2));
    assert_eq!(queue.len(), 1);
    assert_eq!([pop(&queue), pop(&queue)], [Some(1), None]);
    assert_all_dropped("after a slot was abandoned");
}

/// Consumers that claimed a slot on every poll could keep a producer from ever filling one.
fn polling_before_every_step_costs_a_push_nothing() {
    for moved in 0..6 {
        let undisturbed = after(moved);
        let usual = steps_of(|| undisturbed.push(Item::new(7))).into_iter().filter(writes).count();

        let (queue, mut tries, mut taken) = (after(moved), 0, Vec::new());
        let poll = |step| {
            tries += usize::from(writes(&step));
            assert!(tries <= usual, "the push was set back");
            taken.extend((0..3).filter_map(|_| pop(&queue)));
        };
        with_hook(poll, || queue.push(Item::new(7)));
        taken.extend(pop(&queue));
        assert_eq!(taken, [7]);
    }
}

/// The rival retires the segment and ends the thread's leases. Freed memory is poisoned.
fn a_segment_outlives_the_calls_in_it() {
    let move_on = |queue: &Queue| {
        (10..16).for_each(|number| queue.push(Item::new(number)));
        let taken = Vec::from_iter(std::iter::from_fn(|| pop(queue)));
        natpar_reclaim::reclaim();
        taken
    };
    let push_and_pop = |queue: &Queue| {
        queue.push(Item::new(1));
        pop(queue)
    };
    for moved in 0..4 {
        interrupt_each_step(
            || after(moved),
            push_and_pop,
            move_on,
            |queue, ours, mut taken| {
                taken.extend(ours);
                taken.sort_unstable();
                assert_eq!(taken, [1, 10, 11, 12, 13, 14, 15]);
                assert_eq!((queue.len(), pop(&queue)), (0, None));
            },
        );
    }
}

cases!(SegmentQueue:
    linearizability[a_segment_outlives_the_calls_in_it],
    progress[
        polling_writes_nothing, polling_leaves_a_stalled_push_its_slot,
        a_pop_passes_a_stalled_push_whose_item_comes_later,
        polling_before_every_step_costs_a_push_nothing,
    ],
);
