//! Our queues and stacks.

use natpar_bench_harness::Family::{Queues, Stacks};
use natpar_bench_harness::Role::Ours;
use natpar_bench_harness::pool::CAPACITY;
use natpar_bench_harness::{Contender, Family};
use natpar_core::Pool;

pub(crate) fn all() -> Vec<Contender> {
    vec![
        #[cfg(feature = "queue")]
        unbounded::<natpar_queue::SegmentQueue<u64>>("SegmentQueue", Queues),
        #[cfg(feature = "queue")]
        unbounded::<natpar_queue::LockFreeQueue<u64>>("LockFreeQueue", Queues),
        #[cfg(feature = "queue")]
        unbounded::<natpar_queue::TwoLockQueue<u64>>("TwoLockQueue", Queues),
        // Through its waiting calls, like the channels that it is compared with.
        #[cfg(feature = "queue")]
        Contender::pool(
            "BoundedQueue",
            Ours,
            Queues,
            || natpar_queue::BoundedQueue::new(CAPACITY),
            |queue, item| queue.push(item).is_ok(),
            |queue| queue.pop(),
        ),
        #[cfg(feature = "queue")]
        Contender::pool(
            "LinkedBoundedQueue",
            Ours,
            Queues,
            || natpar_queue::LinkedBoundedQueue::new(CAPACITY),
            |queue, item| queue.push(item).is_ok(),
            |queue| queue.pop(),
        ),
        #[cfg(feature = "stack")]
        unbounded::<natpar_stack::EliminationStack<u64>>("EliminationStack", Stacks),
        #[cfg(feature = "stack")]
        unbounded::<natpar_stack::LockFreeStack<u64>>("LockFreeStack", Stacks),
        #[cfg(all(feature = "stack", target_has_atomic = "64"))]
        Contender::pool(
            "StampedStack",
            Ours,
            Stacks,
            || natpar_stack::StampedStack::new(CAPACITY),
            |stack, item| stack.push(item).is_ok(),
            |stack| stack.pop(),
        ),
    ]
}

fn unbounded<P: Pool<u64> + Default + Sync + 'static>(
    name: &'static str,
    family: Family,
) -> Contender {
    Contender::pool(
        name,
        Ours,
        family,
        P::default,
        |pool, item| pool.try_put(item).is_ok(),
        P::try_take,
    )
}
