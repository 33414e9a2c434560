//! The shared checks for the queues, and those that only they need.

#[cfg(not(loom))]
mod bounded;
#[cfg(natpar_hooks)]
mod bounded_steps;
mod channel;
#[cfg(not(loom))]
mod force_push;
#[cfg(not(loom))]
mod items;
#[cfg(natpar_hooks)]
mod lagging_tail;
#[cfg(not(loom))]
mod linked_bounded;
#[cfg(loom)]
mod linked_wake_ups;
#[cfg(not(any(loom, natpar_hooks, natpar_asan)))]
mod segment_memory;
#[cfg(loom)]
mod segment_models;
#[cfg(natpar_hooks)]
mod segment_steps;
#[cfg(loom)]
mod wake_ups;

use natpar_testkit::suite;

suite!(BoundedQueue in natpar_queue: bounded_queue, tuned, len);
suite!(LinkedBoundedQueue in natpar_queue: bounded_queue, len);
suite!(TwoLockQueue in natpar_queue: queue, len, collect);
suite!(LockFreeQueue in natpar_queue: queue, len, collect, lock_free);
suite!(SegmentQueue in natpar_queue: queue, tuned, len, collect, lock_free);
