//! A lock-free stack that backs off into an array of exchangers (Hendler, Shavit and Yerushalmi,
//! 2004).
//!
//! A push followed at once by a pop leaves a stack as it was. So a push and a pop that have both
//! lost the race for the top may as well meet elsewhere, and pass the item by hand.
//!
//! | Operation     | Progress  | Takes effect                                               |
//! |---------------|-----------|------------------------------------------------------------|
//! | `push`, `pop` | lock-free | as on the plain stack; or at the exchange, the push first  |
//! | `is_empty`    | wait-free | when the top is read                                       |

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::{array, ptr};

use crossbeam_utils::CachePadded;
use natpar_core::internal::impl_pool;
use natpar_primitives::internal::once::OnceBox;
use natpar_primitives::internal::random;
use natpar_primitives::internal::switch::{CHECKING, const_fn};

use crate::exchanger::{Exchanger, Visit};
use crate::lock_free::{Contended, LockFreeStack, Node};

const EXCHANGERS: usize = if CHECKING { 2 } else { 16 };

type Exchangers<T> = [CachePadded<Exchanger<Node<T>>>; EXCHANGERS];

/// A lock-free stack in which pushes and pops that collide cancel out, without touching the top.
///
/// Until threads collide it does just what a [`LockFreeStack`] does. The first collision allocates
/// the meeting places, about 2 KiB, which stay until the stack drops.
///
/// | Operation         | Progress  |
/// |-------------------|-----------|
/// | `push`, `pop`     | lock-free |
/// | `len`, `is_empty` | wait-free |
///
/// # Examples
///
/// ```
/// use natpar_stack::EliminationStack;
///
/// let stack = EliminationStack::new();
/// std::thread::scope(|scope| {
///     for worker in 0..4 {
///         let stack = &stack;
///         scope.spawn(move || {
///             stack.push(worker);
///             assert!(stack.pop().is_some());
///         });
///     }
/// });
/// assert!(stack.is_empty());
/// ```
pub struct EliminationStack<T> {
    stack: Alone<LockFreeStack<T>>,
    /// Empty until the first collision.
    exchangers: OnceBox<Exchangers<T>>,
}

// A panic leaves the stack whole, and poisons nothing.
impl<T> UnwindSafe for EliminationStack<T> {}
impl<T> RefUnwindSafe for EliminationStack<T> {}

/// A cache line to itself, so that finding the exchangers does not disturb the top. `CachePadded`
/// would make the stack too large on some targets.
#[repr(align(64))]
struct Alone<T>(T);

impl<T> EliminationStack<T> {
    const_fn! {
        /// Creates an empty stack, without allocating.
        #[must_use]
        pub const fn new() -> Self {
            Self { stack: Alone(LockFreeStack::new()), exchangers: OnceBox::new() }
        }
    }

    /// Adds `item` on top.
    #[inline]
    pub fn push(&self, item: T) {
        let node = Node::holding(item);
        // SAFETY: the node is ours until an attempt or an exchange succeeds.
        while let Err(Contended) = unsafe { self.stack.0.try_push(node) } {
            if self.eliminate(node).is_some() {
                return;
            }
        }
    }

    /// Removes the item on top, or returns `None` if the stack is empty.
    #[inline]
    pub fn pop(&self) -> Option<T> {
        loop {
            if let Ok(item) = self.stack.0.try_pop() {
                return item;
            }
            if let Some(node) = self.eliminate(ptr::null_mut()) {
                // SAFETY: a push gave us its node, which was never on the stack for others to see.
                return Some(unsafe { Node::into_item(node) });
            }
        }
    }

    /// Counts the items that the stack held at one moment, in linear time.
    pub fn len(&self) -> usize {
        self.stack.0.len()
    }

    /// Returns `true` if there are no items.
    pub fn is_empty(&self) -> bool {
        self.stack.0.is_empty()
    }

    /// Looks for a partner, and returns its offer if it took ours.
    ///
    /// Everyone starts at the first exchanger, and picks among twice as many after each crowded
    /// one. A few threads thus find each other, and many spread out.
    #[cold]
    fn eliminate(&self, offer: *mut Node<T>) -> Option<*mut Node<T>> {
        let exchangers = self.exchangers();
        for doublings in 0..=EXCHANGERS.ilog2() {
            let range = 1 << doublings;
            // loom replays each run, so it allows no randomness.
            let index = if cfg!(loom) { range - 1 } else { random::below(range) };
            match exchangers[index].visit(offer) {
                Visit::Exchanged(theirs) => return Some(theirs),
                Visit::TimedOut => break,
                Visit::Crowded => {}
            }
        }
        None
    }

    /// The exchangers, made on first use.
    fn exchangers(&self) -> &Exchangers<T> {
        self.exchangers
            .get()
            .unwrap_or_else(|| self.exchangers.offer(array::from_fn(|_| Exchanger::new().into())))
    }
}

/// Owns an [`EliminationStack`] and yields its items as `pop` would.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<T>(EliminationStack<T>);

impl_pool! { impl<T> EliminationStack<T> where []: Standard, IntoIterator(IntoIter) }
