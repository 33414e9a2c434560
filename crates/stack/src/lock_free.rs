//! A linked stack whose top moves by compare-and-swap (Treiber, 1986), with backoff.
//!
//! Invariant: no node is freed, and so no address reused, while a pop that read it as the top is
//! still pinned. If that pop's exchange finds the same address, it has found the same node.
//!
//! | Operation  | Progress  | Takes effect when             |
//! |------------|-----------|-------------------------------|
//! | `push`     | lock-free | the top moves                 |
//! | `pop`      | lock-free | the top moves, or reads null  |
//! | `is_empty` | wait-free | the top is read               |

use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::{iter, ptr};

use natpar_core::internal::{MovesItems, drop_each, impl_pool};
use natpar_primitives::Backoff;
use natpar_primitives::internal::switch::Ordering::{Relaxed, SeqCst};
use natpar_primitives::internal::switch::{AtomicPtr, UnsafeCell, const_fn};
use natpar_reclaim::internal::Collector;

/// A lock-free stack.
///
/// Every push and pop competes for one word. [`EliminationStack`](crate::EliminationStack) is this
/// stack with a way around that word.
///
/// | Operation         | Progress  |
/// |-------------------|-----------|
/// | `push`, `pop`     | lock-free |
/// | `len`, `is_empty` | wait-free |
///
/// # Examples
///
/// ```
/// use natpar_stack::LockFreeStack;
///
/// let stack = LockFreeStack::from([1, 2]);
/// stack.push(3);
/// assert_eq!(stack.pop(), Some(3));
/// assert!(stack.into_iter().eq([2, 1]));
/// ```
pub struct LockFreeStack<T> {
    // Each write is a SeqCst exchange, so a SeqCst load sees the top node and all below it, and
    // calls on several collections fall in one order.
    top: AtomicPtr<Node<T>>,
    collector: Collector,
    items: MovesItems<T>,
}

// A panic leaves the stack whole, and poisons nothing.
impl<T> UnwindSafe for LockFreeStack<T> {}
impl<T> RefUnwindSafe for LockFreeStack<T> {}

/// An attempt lost the race for the top, and changed nothing.
pub(crate) struct Contended;

impl<T> LockFreeStack<T> {
    const_fn! {
        /// Creates an empty stack, without allocating.
        #[must_use]
        pub const fn new() -> Self {
            Self { top: AtomicPtr::new(ptr::null_mut()), collector: Collector::new(), items: PhantomData }
        }
    }

    /// Adds `item` on top.
    #[inline]
    pub fn push(&self, item: T) {
        let node = Node::holding(item);
        let mut backoff = Backoff::new();
        // SAFETY: the node is ours until an attempt succeeds.
        while let Err(Contended) = unsafe { self.try_push(node) } {
            backoff.spin();
        }
    }

    /// Removes the item on top, or returns `None` if the stack is empty.
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let mut backoff = Backoff::new();
        loop {
            match self.try_pop() {
                Ok(item) => return item,
                Err(Contended) => backoff.spin(),
            }
        }
    }

    /// Counts the items that the stack held at one moment, in linear time.
    pub fn len(&self) -> usize {
        let _guard = self.collector.pin();
        // SAFETY: each node was on the stack after we pinned, so it had not been retired.
        let follow = |link: *mut Node<T>| unsafe { link.as_ref() };
        iter::successors(follow(self.top.load(SeqCst)), |node| follow(node.below())).count()
    }

    /// Returns `true` if there are no items.
    pub fn is_empty(&self) -> bool {
        self.top.load(SeqCst).is_null()
    }

    /// # Safety
    ///
    /// The caller owns `node`, which came from [`Node::holding`], and gives it up on success.
    #[inline]
    pub(crate) unsafe fn try_push(&self, node: *mut Node<T>) -> Result<(), Contended> {
        // A push never follows `top`, so it needs no guard. If the address has passed to a newer
        // node by the time of the exchange, then that is the node below ours.
        let top = self.top.load(Relaxed);
        // SAFETY: no other thread can see the node yet.
        unsafe { (*node).below = top.addr() };
        self.top.compare_exchange(top, node, SeqCst, Relaxed).map(drop).or(Err(Contended))
    }

    #[inline]
    pub(crate) fn try_pop(&self) -> Result<Option<T>, Contended> {
        let _collect = self.collector.collect_on_return();
        let guard = self.collector.pin();
        let top = self.top.load(SeqCst);
        // SAFETY: it was the top after we pinned, so it had not been retired.
        let Some(node) = (unsafe { top.as_ref() }) else { return Ok(None) };
        self.top.compare_exchange(top, node.below(), SeqCst, Relaxed).or(Err(Contended))?;
        // SAFETY: our exchange unlinked the node, so only we take its item and retire it. Freeing
        // a node touches no item.
        unsafe {
            guard.retire(top);
            Ok(Some(node.take()))
        }
    }
}

impl<T> Drop for LockFreeStack<T> {
    fn drop(&mut self) {
        let mut top = self.top.load(Relaxed);
        // SAFETY: nobody else can reach the nodes any more, and we come to each one once.
        drop_each(|| unsafe {
            let below = top.as_ref()?.below();
            Some(Node::into_item(std::mem::replace(&mut top, below)))
        });
    }
}

/// Owns a [`LockFreeStack`] and yields its items as `pop` would.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IntoIter<T>(LockFreeStack<T>);

impl_pool! { impl<T> LockFreeStack<T> where []: Standard, IntoIterator(IntoIter) }

/// Dropping a node never drops its item, so it can be freed after all that `T` borrows is gone.
pub(crate) struct Node<T> {
    item: UnsafeCell<MaybeUninit<T>>,
    /// A bare address, for the reason in `try_push`. Never changes once the node is on the stack.
    below: usize,
}

impl<T> Node<T> {
    #[inline]
    pub(crate) fn holding(item: T) -> *mut Self {
        let node = Self { item: UnsafeCell::new(MaybeUninit::new(item)), below: 0 };
        let node = Box::into_raw(Box::new(node));
        // Lets `below` turn the address into a pointer again.
        node.expose_provenance();
        node
    }

    #[inline]
    fn below(&self) -> *mut Self {
        ptr::with_exposed_provenance_mut(self.below)
    }

    /// Frees a node at once, and returns its item.
    ///
    /// # Safety
    ///
    /// The node came from [`holding`](Self::holding) and still has its item, and no other thread
    /// will touch it again.
    pub(crate) unsafe fn into_item(node: *mut Self) -> T {
        // SAFETY: the caller owns both the node and the item.
        unsafe { Box::from_raw(node).take() }
    }

    /// # Safety
    ///
    /// Only one call is ever made on a node.
    #[inline]
    unsafe fn take(&self) -> T {
        // SAFETY: the item was there from the start, and has not been taken.
        self.item.with(|item| unsafe { (*item).assume_init_read() })
    }
}
