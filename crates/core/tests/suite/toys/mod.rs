//! The smallest collections that the conventions apply to, one for each way of invoking them.

mod map;
mod sets;
mod stack;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ptr;
use std::sync::Mutex;

pub use map::{HandleMap, LockedMap};
pub use sets::{List, SequentialSet, WrappedSet};
pub use stack::Stack;

thread_local! {
    /// The addresses of the locks that this thread holds.
    static HELD: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
    /// Each pair of a lock that this thread held and one that it then took.
    static NESTED: RefCell<BTreeSet<(usize, usize)>> = const { RefCell::new(BTreeSet::new()) };
}

/// Runs `work`, and returns the addresses of the locks that it nested, the outer one first.
pub fn nested_locks(work: impl FnOnce()) -> BTreeSet<(usize, usize)> {
    NESTED.take();
    work();
    NESTED.take()
}

/// A mutex that panics on re-entry, as the lock-based collections do.
struct Lock<T>(Mutex<T>);

impl<T> Lock<T> {
    const fn new(data: T) -> Self {
        Self(Mutex::new(data))
    }

    fn with<R>(&self, f: impl FnOnce(&mut T) -> R) -> R {
        let address = ptr::from_ref(self).addr();
        assert!(!HELD.with_borrow(|held| held.contains(&address)), "re-entered a collection");
        HELD.with_borrow_mut(|held| {
            NESTED
                .with_borrow_mut(|pairs| pairs.extend(held.iter().map(|&outer| (outer, address))));
            held.push(address);
        });
        let result = f(&mut self.0.lock().unwrap());
        HELD.with_borrow_mut(Vec::pop);
        result
    }
}
