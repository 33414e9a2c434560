//! The bounded queue's two ends, watched step by step.

use std::collections::HashSet;

use natpar_primitives::internal::hooks::{Step, StepKind};
use natpar_testkit::{cases, interrupt_each_step, steps_of};

type Queue = natpar_queue::BoundedQueue<u64>;

/// The textbook queue links an item before it counts it, so a quick pop takes the count to -1.
fn the_count_never_dips_below_zero() {
    let mut overtaken = 0;
    interrupt_each_step(
        || Queue::new(8),
        |queue| queue.push(1).unwrap(),
        |queue| (queue.try_pop(), queue.len()),
        |queue, (), (popped, len)| {
            assert_eq!(len, 0);
            assert_eq!(queue.len(), usize::from(popped.is_err()));
            overtaken += usize::from(popped.is_ok());
        },
    );
    assert!(overtaken > 0, "no pop ever overtook the end of the push");

    let pass_through = |queue: &Queue| assert_eq!(queue.push(1).ok().and(queue.pop()), Some(1));
    interrupt_each_step(|| Queue::new(8), Queue::len, pass_through, |_, len, ()| assert!(len <= 1));
}

fn a_batch_that_fits_arrives_whole() {
    interrupt_each_step(
        || Queue::new(8),
        |queue| queue.push_batch([1, 2, 3]).unwrap(),
        Queue::len,
        |_, (), len| assert!(len == 0 || len == 3, "{len} items were visible"),
    );
}

fn the_ends_rarely_read_what_the_other_writes() {
    fn crossings(readers: &[Step], writers: &[Step]) -> usize {
        let writes =
            writers.iter().filter(|step| !matches!(step.kind, StepKind::Load | StepKind::Fence));
        let written: HashSet<_> = writes.map(|step| step.address).collect();
        readers.iter().filter(|step| written.contains(&step.address)).count()
    }
    let queue = Queue::new(200);
    queue.push_batch(Vec::from_iter(0..100)).unwrap();
    let (mut pushes, mut pops) = (Vec::new(), Vec::new());
    for item in 0..1000 {
        pushes.extend(steps_of(|| queue.push(item).unwrap()));
        pops.extend(steps_of(|| assert!(queue.pop().is_some())));
    }
    // Each look at the other end's count finds a hundred usable slots.
    for count in [crossings(&pushes, &pops), crossings(&pops, &pushes)] {
        assert!((1..=10).contains(&count), "{count} crossings in 1,000 calls");
    }
}

cases!(BoundedQueue:
    linearizability[the_count_never_dips_below_zero, a_batch_that_fits_arrives_whole],
    progress[the_ends_rarely_read_what_the_other_writes],
);
