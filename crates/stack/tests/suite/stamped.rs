//! What only the stamped stack promises: a fixed capacity, and no allocation after `new`.

use natpar_testkit::threads::{together, watched};
use natpar_testkit::trap::assert_refused;
use natpar_testkit::{cases, effort, heap};

type Stack<T = u64> = natpar_stack::StampedStack<T>;

fn impossible_capacities_are_refused() {
    assert_refused("capacity of at least 1", || Stack::<u64>::new(0));
    for capacity in [u32::MAX as usize - 15, usize::MAX] {
        assert_refused("capacity overflow", || Stack::<()>::new(capacity));
    }
    assert_refused("alloc", || heap::refusing_above(1 << 20, || Stack::<u64>::new(1 << 20)));
}

/// An allocation would be refused, which aborts the case. The threads are new, so that state made
/// on a thread's first call would show too.
fn never_allocates_after_new() {
    let (stack, rounds) = (Stack::new(3), effort(20_000, 160_000));
    let balances = together(4, |_| {
        heap::refusing_above(0, || {
            let mut balance = 0;
            for item in 0..rounds {
                (0..2).for_each(|_| balance += i64::from(stack.push(item).is_ok()));
                (0..2).for_each(|_| balance -= i64::from(stack.pop().is_some()));
            }
            balance
        })
    });
    assert_eq!(balances.iter().sum::<i64>(), stack.len() as i64);
}

/// There are more threads than spare nodes, and each has at most one object out at a time.
fn a_pool_takes_back_all_that_it_lent() {
    const THREADS: u64 = 24;
    const OBJECTS: u64 = 30;
    let pool = Stack::new(OBJECTS as usize);
    (0..OBJECTS).for_each(|object| pool.push(object).unwrap());
    let borrow = |_| {
        for _ in 0..effort(5_000, 40_000) {
            assert_eq!(pool.push(pool.pop().unwrap()), Ok(()));
        }
    };
    watched(THREADS, borrow, || {
        let len = pool.len() as u64;
        assert!((OBJECTS - THREADS..=OBJECTS).contains(&len), "len was {len}");
    });
    let mut objects = Vec::from_iter(pool);
    objects.sort_unstable();
    assert!(objects.into_iter().eq(0..OBJECTS));
}

cases!(StampedStack:
    conformance[impossible_capacities_are_refused],
    stress[never_allocates_after_new, a_pool_takes_back_all_that_it_lent],
);
