//! The classic pools of fixed capacity. Their pushes can fail, so they have no `Default`, `Extend`
//! or `FromIterator`.

use std::cell::Cell;
use std::panic::{RefUnwindSafe, UnwindSafe};

macro_rules! basics {
    ($pool:ident) => {{
        use natpar::Pool;

        let pool = crate::shared($pool::new(2));
        assert!(pool.is_empty() && pool.push(1).is_ok());
        assert_eq!((pool.try_put(2), pool.try_put(3)), (Ok(()), Err(3)));
        assert_eq!((pool.len(), pool.capacity(), pool.is_full()), (2, 2, true));
        let printed = format!("{pool:?}");
        assert!(printed.starts_with(concat!(stringify!($pool), " { len: 2, capacity: 2, ")));

        let taken = pool.pop().unwrap();
        let rest = pool.into_iter();
        assert_eq!(rest.size_hint(), (1, Some(1)));
        assert_eq!(crate::sorted(rest), [3 - taken]);
    }};
}

macro_rules! unwind_safe {
    ($pool:ident) => {
        super::is_unwind_safe::<$pool<super::NotUnwindSafe>>()
    };
}

type NotUnwindSafe = &'static mut Cell<u8>;

/// Only a type that `catch_unwind` accepts, by value and by reference, compiles here.
fn is_unwind_safe<T: UnwindSafe + RefUnwindSafe>() {}

crate::conventions! {
    queue::LinkedBoundedQueue: basics, unwind_safe;
    stack::StampedStack: basics, unwind_safe;
}
