//! The shared checks for the two stacks, and those that only they need.

#[cfg(natpar_hooks)]
mod collisions;
// Two cores seldom reach the exchanger through the stack, so it is also tested by itself.
#[cfg(not(natpar_hooks))]
#[path = "../../src/exchanger.rs"]
mod exchanger;
#[cfg(not(natpar_hooks))]
mod exchanges;

use natpar_testkit::suite;

suite!(LockFreeStack in natpar_stack: stack, len, collect, lock_free);
suite!(EliminationStack in natpar_stack: stack, tuned, len, collect, lock_free);
