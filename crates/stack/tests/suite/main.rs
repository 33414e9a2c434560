//! The shared checks for the stacks, and those that only they need.

#[cfg(natpar_hooks)]
mod collisions;
// Two cores seldom reach the exchanger through the stack, so it is also tested by itself.
#[cfg(not(natpar_hooks))]
#[path = "../../src/exchanger.rs"]
mod exchanger;
#[cfg(not(natpar_hooks))]
mod exchanges;
#[cfg(not(loom))]
mod stamped;
#[cfg(natpar_hooks)]
mod stamped_steps;

use natpar_testkit::suite;

suite!(LockFreeStack in natpar_stack: stack, len, collect, lock_free);
suite!(StampedStack in natpar_stack: bounded_stack, len, lock_free);
suite!(EliminationStack in natpar_stack: stack, tuned, len, collect, lock_free);
