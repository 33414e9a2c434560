//! Sorted chains of nodes that threads read without a lock.
//!
//! This file has the nodes. `search` is the lock-free algorithm on them, `walk` is iteration, and
//! `sentinel` adds entry points in the middle of a chain. A link holds one of:
//!
//! | Value          | Meaning                                                              |
//! |----------------|----------------------------------------------------------------------|
//! | null           | the end                                                              |
//! | a node         | the next item                                                        |
//! | a *stop*       | the number of the [`Sentinel`] where the chain goes on               |
//! | any, marked    | the node that owns this link is removed, and the link never changes  |
//!
//! Invariants:
//!
//! 1. Every node whose link is unmarked is reachable from the head.
//! 2. A node is retired once, by the thread that unlinked it. So whatever a thread reaches under a
//!    guard, even through removed nodes, lives as long as that guard. All the guards that are used
//!    on one chain are of one collector.
//!
//! Shared links are read and written with `SeqCst`. Acquire and Release would publish the nodes,
//! but two threads that each add an item and then look for the other's could both miss, which no
//! order of the four calls explains. A guard seldom takes a fence that would prevent that.

mod search;
mod sentinel;
mod walk;

use std::fmt;
use std::iter;
use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use natpar_core::internal::drop_each;
use natpar_primitives::internal::switch::const_fn;
use natpar_sync::{AtomicMarkedPtr, MarkedPtr};
use natpar_table::internal::zeroed::Zeroable;
pub use search::{Found, Position, Route, Window};
pub use sentinel::Sentinel;
pub use walk::{Handles, Walk};

/// The bit that tells a stop from a node, whose address is a multiple of four.
const STOP: usize = 0b10;

/// The value of a link.
pub(crate) type Ptr<T> = MarkedPtr<Node<T>>;

/// The link comes first, to share a cache line with the start of a large item.
#[repr(C, align(4))]
pub(crate) struct Node<T> {
    pub(crate) next: Link<T>,
    pub(crate) item: T,
}

impl<T> Node<T> {
    /// A node that no other thread can reach yet.
    #[inline]
    pub(crate) fn allocate(item: T, next: Ptr<T>) -> Ptr<T> {
        Ptr::new(Box::into_raw(Box::new(Self { next: Link::new(next), item })), false)
    }
}

/// A node that is in no chain. Passing this around spares the copies of a large item.
pub struct NewNode<T>(Box<Node<T>>);

impl<T> NewNode<T> {
    /// Allocates a node for `item`.
    #[inline]
    pub fn new(item: T) -> Self {
        Self(Box::new(Node { next: Link::new(Ptr::null()), item }))
    }

    /// Allocates a node, and lets `init` write its item in place.
    ///
    /// # Safety
    ///
    /// `init` leaves a valid item at the pointer that it is given.
    #[inline]
    pub unsafe fn in_place(init: impl FnOnce(*mut T)) -> Self {
        let mut node = Box::<Node<T>>::new_uninit();
        // SAFETY: the box is ours, and we and `init` write both of its fields.
        unsafe {
            (&raw mut (*node.as_mut_ptr()).next).write(Link::new(Ptr::null()));
            init(&raw mut (*node.as_mut_ptr()).item);
            Self(node.assume_init())
        }
    }

    /// The node's item.
    #[inline]
    pub fn item(&mut self) -> &mut T {
        &mut self.0.item
    }

    /// Frees the node and returns its item.
    pub fn into_item(self) -> T {
        self.0.item
    }

    /// Lets `link` try to put the node in a chain, and hands it back if that fails.
    #[inline]
    fn link_with<'g>(self, link: impl FnOnce(Ptr<T>, &Link<T>) -> bool) -> Result<&'g T, Self> {
        let node = Box::into_raw(self.0);
        // SAFETY: it is ours until it is linked, and from then on the caller's guard keeps it.
        unsafe {
            if link(Ptr::new(node, false), &(*node).next) {
                Ok(&(*node).item)
            } else {
                Err(Self(Box::from_raw(node)))
            }
        }
    }
}

impl<T> fmt::Debug for NewNode<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NewNode").finish_non_exhaustive()
    }
}

/// What a link leads to.
pub(crate) enum Next<'g, T> {
    Node(&'g Node<T>),
    Stop(usize),
    End,
}

impl<'g, T> Next<'g, T> {
    /// Decodes a link's value, whether marked or not.
    ///
    /// # Safety
    ///
    /// If `value` is a node, it lives for `'g`.
    #[inline]
    pub(crate) unsafe fn of(value: Ptr<T>) -> Self {
        let target = value.ptr();
        if target.addr() & STOP != 0 {
            return Self::Stop(target.addr() & !STOP);
        }
        // SAFETY: it is null or a node, for which the caller vouches.
        unsafe { target.as_ref() }.map_or(Self::End, Self::Node)
    }
}

/// The value of a link to the sentinel with this number.
fn stop<T>(number: usize) -> Ptr<T> {
    assert!(number % 4 == 0, "a sentinel's number must leave two bits free");
    Ptr::new(ptr::without_provenance_mut(number | STOP), false)
}

/// One word that leads to the rest of a chain. A reference to it is the simplest [`Route`].
#[repr(transparent)]
pub struct Link<T> {
    word: AtomicMarkedPtr<Node<T>>,
    items: PhantomData<*mut T>,
}

// SAFETY: sending a chain sends its items.
unsafe impl<T: Send> Send for Link<T> {}
// SAFETY: threads that share a chain share its items, and drop those that others put in.
unsafe impl<T: Send + Sync> Sync for Link<T> {}

impl<T> Link<T> {
    const_fn! {
        const fn new(value: Ptr<T>) -> Self {
            Self { word: AtomicMarkedPtr::new(value), items: PhantomData }
        }
    }

    #[inline]
    pub(crate) fn load(&self) -> Ptr<T> {
        // Acquires the node that `store` or `swing` published.
        self.word.load(SeqCst)
    }

    /// For the lists whose writers hold a lock on the link.
    #[inline]
    pub(crate) fn store(&self, value: Ptr<T>) {
        // Releases the node to `load`.
        self.word.store(value, SeqCst);
    }

    /// Writes a link that no other thread follows until a later `swing` publishes it.
    #[inline]
    fn prepare(&self, value: Ptr<T>) {
        self.word.store(value, Relaxed);
    }

    /// Changes the link if it still holds `from`, or else returns what it holds.
    #[inline]
    fn swing(&self, from: Ptr<T>, to: Ptr<T>) -> Result<(), Ptr<T>> {
        // Releases the node to `load`, and acquires as `load` does.
        self.word.compare_exchange(from, to, SeqCst, SeqCst).map(drop)
    }

    /// Sets the mark without moving the pointer. Returns the link's last value, or `None` if
    /// another thread set the mark first.
    #[inline]
    fn mark(&self, mut seen: Ptr<T>) -> Option<Ptr<T>> {
        while !seen.is_marked() {
            // The orderings are those of `swing`.
            match self.word.attempt_mark(seen.ptr(), true, SeqCst, SeqCst) {
                Ok(_) => return Some(seen),
                Err(found) => seen = found,
            }
        }
        None
    }

    /// Takes out the first node, unless a stop or the end comes first. Drops removed items that
    /// are still linked before it.
    ///
    /// # Safety
    ///
    /// Nothing else is using the chain, or holds a reference into it.
    pub unsafe fn pop(&self) -> Option<NewNode<T>> {
        loop {
            let first = self.word.load(Relaxed);
            // SAFETY: a linked node has not been retired.
            let Next::Node(node) = (unsafe { Next::of(first) }) else { return None };
            let next = node.next.word.load(Relaxed);
            self.word.store(next.with_mark(false), Relaxed);
            // SAFETY: it is now unlinked, and the caller says that nobody is reading it.
            let node = NewNode(unsafe { Box::from_raw(first.ptr()) });
            if !next.is_marked() {
                return Some(node);
            }
        }
    }

    /// The number of the sentinel that this link leads straight to, if it does.
    pub fn stop(&self) -> Option<usize> {
        let address = self.load().ptr().addr();
        (address & STOP != 0).then_some(address & !STOP)
    }
}

impl<T> fmt::Debug for Link<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.word.fmt(f)
    }
}

/// A link that starts a chain and owns its items.
#[derive(Debug)]
#[repr(transparent)]
pub struct Head<T>(Link<T>);

impl<T> Head<T> {
    const_fn! {
        /// An empty chain.
        pub const fn new() -> Self {
            Self(Link::new(Ptr::null()))
        }
    }

    /// Takes out the first node.
    pub fn pop(&mut self) -> Option<NewNode<T>> {
        // SAFETY: every reference into the chain borrows the head, which we hold exclusively.
        unsafe { self.0.pop() }
    }

    /// Takes out the items, in order.
    pub fn into_items(mut self) -> impl Iterator<Item = T> {
        iter::from_fn(move || self.pop().map(NewNode::into_item))
    }
}

impl<T> Default for Head<T> {
    fn default() -> Self {
        Self::new()
    }
}

// SAFETY: it is one atomic pointer, and null is the empty chain.
unsafe impl<T> Zeroable for Head<T> {
    fn zeroed() -> Self {
        Self::new()
    }
}

impl<T> Deref for Head<T> {
    type Target = Link<T>;

    #[inline]
    fn deref(&self) -> &Link<T> {
        &self.0
    }
}

impl<T> Drop for Head<T> {
    fn drop(&mut self) {
        drop_each(|| self.pop());
    }
}
