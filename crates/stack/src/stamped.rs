//! A stack of fixed capacity that reuses its nodes, guarded by stamps. See [`StampedStack`].

use std::fmt;
use std::iter::FusedIterator;
use std::panic::{RefUnwindSafe, UnwindSafe};

use natpar_core::Pool;
use natpar_primitives::Backoff;
use natpar_primitives::internal::switch::Ordering::{Acquire, Relaxed, Release, SeqCst};
use natpar_primitives::internal::switch::{AtomicU32, Mutex};
use natpar_sync::{AtomicStampedIndex, StampedIndex};

/// The index of no node.
const NULL: u32 = u32::MAX;

/// Nodes beyond the capacity, for calls in progress to hold. The type's docs give the number.
const SPARE_NODES: u32 = 16;

/// A lock-free stack of fixed capacity that never allocates after [`new`](Self::new).
///
/// It is two of Treiber's stacks over one array of nodes: the items, and a free list. A push moves
/// a node from the free list to the items, and a pop moves it back at once, with no garbage
/// collection in between. Herlihy and Shavit's *The Art of Multiprocessor Programming* recycles a
/// queue's nodes in this way. The type exists on targets with 64-bit atomics.
///
/// # The ABA problem
///
/// Reusing nodes at once would break a plain compare-and-swap. Take a stack of the nodes A, B, C:
///
/// | One pop                        | Other threads                | Stack   | Stamp |
/// |--------------------------------|------------------------------|---------|-------|
/// | reads the top A and its link B |                              | A, B, C | 0     |
/// |                                | pop A, and pop B             | C       | 2     |
/// |                                | push, which reuses A         | A, C    | 3     |
/// | swaps the top from A to B      |                              |         |       |
///
/// The top is A again, so the swap would succeed and put the free node B on top. The cure is an
/// [`AtomicStampedIndex`]: every change of the top also advances a stamp in the same word. The pop
/// expects A with stamp 0, finds A with stamp 3, and starts again.
///
/// The stamp has 32 bits. A call that stalls for an exact multiple of 2^32 changes can still be
/// fooled. The stack may then lose items or panic, but it stays memory safe.
///
/// # Invariants
///
/// - Each node is on the stack with an item, on the free list without one, or held by the one call
///   that is moving it.
/// - A node's link and depth do not change while it is on a list. So if a top's stamp has not
///   changed, what was read from its node is still true.
///
/// | Operation                    | Progress  | Takes effect when                          |
/// |------------------------------|-----------|--------------------------------------------|
/// | `push`                       | lock-free | the top moves, or is read at full depth    |
/// | `pop`                        | lock-free | the top moves, or is read as null          |
/// | `len`, `is_empty`, `is_full` | lock-free | the top is read                            |
///
/// There are 16 nodes beyond the capacity, for calls in progress to hold. If more than 16 other
/// calls are in progress and they hold every free node, a push does not wait for them: it fails
/// as if the stack were full. That cannot happen while at most `capacity` items exist, as in a pool.
///
/// # Examples
///
/// An object pool, which lends out the buffer that was used last:
///
/// ```
/// use natpar_stack::StampedStack;
///
/// let pool = StampedStack::new(4);
/// while pool.push(Vec::<u8>::with_capacity(1024)).is_ok() {}
///
/// std::thread::scope(|scope| {
///     for _ in 0..4 {
///         scope.spawn(|| {
///             let mut buffer = pool.pop().expect("there is one for each thread");
///             buffer.extend(b"scratch work");
///             buffer.clear();
///             pool.push(buffer).expect("there is room for what was taken out");
///         });
///     }
/// });
/// assert!(pool.is_full());
/// ```
pub struct StampedStack<T> {
    // Both tops are read and swapped with SeqCst. Each swap publishes the node's fields to the loads
    // in `unlink` and `read_top`, and calls on several collections fall in one order.
    top: AtomicStampedIndex,
    free: AtomicStampedIndex,
    nodes: Box<[Node<T>]>,
    capacity: u32,
}

/// The link and the depth are atomic because a slow call may read them after the node has moved on.
struct Node<T> {
    next: AtomicU32,
    /// The length of the list from this node down.
    depth: AtomicU32,
    /// Only the node's holder comes here, so this lock is never waited for. It turns the worst that
    /// a wrapped stamp can do from a data race into a panic.
    item: Mutex<Option<T>>,
}

impl<T> StampedStack<T> {
    /// Creates an empty stack that holds `capacity` items, and allocates all of its nodes.
    ///
    /// # Panics
    ///
    /// If `capacity` is zero or over `u32::MAX - 16`, or the nodes cannot be allocated.
    #[must_use]
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        assert!(capacity > 0, "a stamped stack needs a capacity of at least 1");
        assert!(capacity <= (NULL - SPARE_NODES) as usize, "capacity overflow");
        let capacity = capacity as u32;
        let count = capacity + SPARE_NODES;
        let mut nodes = Vec::new();
        if let Err(error) = nodes.try_reserve_exact(count as usize) {
            panic!("{error}");
        }
        nodes.extend((0..count).map(|index| Node {
            next: AtomicU32::new(index.checked_sub(1).unwrap_or(NULL)),
            depth: AtomicU32::new(index + 1),
            item: Mutex::new(None),
        }));
        Self {
            top: AtomicStampedIndex::new(NULL),
            free: AtomicStampedIndex::new(count - 1),
            nodes: nodes.into_boxed_slice(),
            capacity,
        }
    }

    /// Adds `item` on top.
    ///
    /// # Errors
    ///
    /// Hands `item` back if the stack is full.
    pub fn push(&self, item: T) -> Result<(), T> {
        // Threads that poll a full stack would otherwise tie up the spare nodes.
        if self.is_full() {
            return Err(item);
        }
        let Some(index) = self.unlink(&self.free) else { return Err(item) };
        self.replace_item(index, Some(item));
        if self.link(&self.top, index, self.capacity) { Ok(()) } else { Err(self.recycle(index)) }
    }

    /// Removes the item on top, or returns `None` if the stack is empty.
    pub fn pop(&self) -> Option<T> {
        self.unlink(&self.top).map(|index| self.recycle(index))
    }

    /// Returns the most items that the stack can hold.
    pub fn capacity(&self) -> usize {
        self.capacity as usize
    }

    /// Returns the number of items at one moment during the call.
    pub fn len(&self) -> usize {
        self.read_top(&self.top).1 as usize
    }

    /// Returns `true` if there are no items.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns `true` if there is no room.
    pub fn is_full(&self) -> bool {
        self.len() == self.capacity()
    }

    /// Takes the top node off `list`, for the caller to hold.
    fn unlink(&self, list: &AtomicStampedIndex) -> Option<u32> {
        let mut backoff = Backoff::new();
        loop {
            let top = list.load(SeqCst);
            if top.index == NULL {
                return None;
            }
            // If the node has been reused, this link is stale, and the stamp fails the swap.
            let next = self.node(top.index).next.load(Relaxed);
            if list.compare_exchange(top, next, SeqCst, Relaxed).is_ok() {
                return Some(top.index);
            }
            backoff.spin();
        }
    }

    /// Puts a node that the caller holds on top of `list`, unless that has `limit` nodes already.
    fn link(&self, list: &AtomicStampedIndex, index: u32, limit: u32) -> bool {
        let (node, mut backoff) = (self.node(index), Backoff::new());
        loop {
            let (top, depth) = self.read_top(list);
            if depth >= limit {
                return false;
            }
            node.next.store(top.index, Relaxed);
            // Release: pairs with the Acquire in `read_top`.
            node.depth.store(depth + 1, Release);
            if list.compare_exchange(top, index, SeqCst, Relaxed).is_ok() {
                return true;
            }
            backoff.spin();
        }
    }

    /// Returns the top of `list` and its length, as they were at one moment.
    fn read_top(&self, list: &AtomicStampedIndex) -> (StampedIndex, u32) {
        loop {
            let top = list.load(SeqCst);
            if top.index == NULL {
                return (top, 0);
            }
            // Acquire: if `link` wrote this depth for a later use of the node, the second load sees
            // that the node was unlinked before.
            let depth = self.node(top.index).depth.load(Acquire);
            if list.load(SeqCst) == top {
                return (top, depth);
            }
        }
    }

    /// Takes the item from a node that the caller holds, and puts the node on the free list.
    fn recycle(&self, index: u32) -> T {
        let item = self.replace_item(index, None).expect("a node off the free list has an item");
        self.link(&self.free, index, u32::MAX);
        item
    }

    fn replace_item(&self, index: u32, item: Option<T>) -> Option<T> {
        let mut slot = self.node(index).item.try_lock().expect("a node has one holder at a time");
        std::mem::replace(&mut *slot, item)
    }

    fn node(&self, index: u32) -> &Node<T> {
        &self.nodes[index as usize]
    }
}

// Items only move in and out, and none of their code runs during a call, so a panic cannot leave
// the stack or an item half changed.
impl<T> UnwindSafe for StampedStack<T> {}
impl<T> RefUnwindSafe for StampedStack<T> {}

impl<T> Pool<T> for StampedStack<T> {
    fn try_put(&self, item: T) -> Result<(), T> {
        self.push(item)
    }

    fn try_take(&self) -> Option<T> {
        self.pop()
    }
}

impl<T> fmt::Debug for StampedStack<T> {
    /// Shows no items, since another thread could take one while it is being printed.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StampedStack")
            .field("len", &self.len())
            .field("capacity", &self.capacity)
            .finish_non_exhaustive()
    }
}

impl<T> IntoIterator for StampedStack<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self)
    }
}

/// Owns a [`StampedStack`] and yields its items from the top.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<T>(StampedStack<T>);

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.pop()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.len(), Some(self.0.len()))
    }
}

impl<T> FusedIterator for IntoIter<T> {}

impl<T> fmt::Debug for IntoIter<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("IntoIter").field(&self.0).finish()
    }
}
