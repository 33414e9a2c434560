//! The stamped stack, with calls stopped between their steps.

use natpar_primitives::internal::hooks::{Step, StepKind};
use natpar_testkit::{cases, interrupt, interrupt_each_step};

type Stack = natpar_stack::StampedStack<u64>;

fn holding(capacity: usize, items: &[u64]) -> Stack {
    let stack = Stack::new(capacity);
    items.iter().for_each(|&item| stack.push(item).unwrap());
    stack
}

/// Accepts a call's `n`-th compare-and-swap. The first unlinks a node and the second links it.
fn swap_number(n: usize) -> impl FnMut(Step) -> bool {
    let mut swaps = 1..;
    move |step| step.kind == StepKind::Rmw && swaps.next() == Some(n)
}

/// The schedule in the type's docs. The nodes A, B and C hold 3, 2 and 1.
fn a_stale_pop_is_not_fooled_by_a_reused_node() {
    let stack = holding(3, &[1, 2, 3]);
    let (stale, others) = interrupt(
        || stack.pop(),
        swap_number(1),
        || {
            // The pops overlap, so that A is freed after B and is the next node to be reused.
            let popped = interrupt(|| stack.pop(), swap_number(2), || stack.pop());
            (popped, stack.push(4))
        },
    );
    assert_eq!(others, Some(((Some(3), Some(Some(2))), Ok(()))));
    assert_eq!((stale, stack.len()), (Some(4), 1));
    assert!(stack.into_iter().eq([1]));
}

/// The top node comes back at another depth, which a stale reader must not take for the length.
fn len_is_a_size_that_the_stack_had() {
    interrupt_each_step(
        || holding(3, &[1]),
        Stack::len,
        // On the free list the node has a depth above the capacity.
        |stack| assert_eq!(stack.pop(), Some(1)),
        |_, len, ()| assert!(len <= 1, "len was {len}"),
    );
}

/// Stops `stalled` pushes, each with a node in hand, and then returns the answer to one more.
fn push_behind(stack: &Stack, stalled: usize) -> Result<(), u64> {
    if stalled == 0 {
        return stack.push(0);
    }
    let (_, last) = interrupt(|| stack.push(1), swap_number(2), || push_behind(stack, stalled - 1));
    last.expect("the push took a node")
}

fn the_bound_is_exact_behind_sixteen_stalled_calls() {
    for (stalled, answer) in [(16, Ok(())), (17, Err(0))] {
        let stack = Stack::new(1);
        assert_eq!(push_behind(&stack, stalled), answer);
        assert_eq!(stack.into_iter().count(), 1);
    }
}

cases!(StampedStack:
    linearizability[a_stale_pop_is_not_fooled_by_a_reused_node, len_is_a_size_that_the_stack_had],
    progress[the_bound_is_exact_behind_sixteen_stalled_calls],
);
