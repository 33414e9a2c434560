//! Queues and stacks. They are neither `Clone` nor `PartialEq`: another thread may take any item.

use natpar::{BoundedQueue, Pool};

use crate::{shared, sorted};

macro_rules! basics {
    ($pool:ident) => {{
        use natpar::Pool;

        let mut pool: $pool<u32> = crate::shared($pool::default());
        assert!(pool.is_empty() && $pool::<u32>::new().pop().is_none());
        pool.push(1);
        assert_eq!(format!("{pool:?}"), concat!(stringify!($pool), " { .. }"));
        assert_eq!((pool.try_take(), pool.try_put(2)), (Some(1), Ok(())));

        pool.extend([3]);
        pool.extend(&[4]);
        (&pool).extend([5]);
        assert_eq!(pool.len(), 4);
        assert_eq!(crate::sorted(pool), [2, 3, 4, 5]);
        assert!($pool::from([1, 2]).into_iter().eq($pool::from_iter(1..=2)));
    }};
}

crate::conventions! {
    queue::SegmentQueue: basics;
    queue::LockFreeQueue: basics;
    queue::TwoLockQueue: basics;
    stack::EliminationStack: basics;
    stack::LockFreeStack: basics;
}

/// It needs a capacity and its pushes can fail, so it has no `Default`, `Extend` or `FromIterator`.
#[test]
fn the_bounded_queue_has_what_applies_to_it() {
    let queue = shared(BoundedQueue::new(2));
    assert!(queue.is_empty() && queue.push(1).is_ok());
    assert_eq!((queue.try_put(2), queue.try_put(3)), (Ok(()), Err(3)));
    assert_eq!((queue.len(), queue.capacity(), queue.pop()), (2, 2, Some(1)));
    assert!(format!("{queue:?}").starts_with("BoundedQueue {"));
    assert_eq!(sorted(queue), [2]);
}
