//! How a node lies in memory, and how it is made and freed.
//!
//! A node is a header and some *slots*, each of which has an abbreviation, a pointer to an entry
//! and, in a branch, a link to a child. It owns neither entries nor children: the tree does.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::SeqCst;
use std::{array, slice};

use natpar_primitives::internal::prefetch;
use natpar_primitives::internal::switch::{AtomicPtr, AtomicU64, CHECKING, const_fn};
use natpar_reclaim::internal::Guard;

use super::state::State;

/// The most keys in a node.
pub(super) const MAX_LEN: usize = if CHECKING { 4 } else { 32 };
/// The fewest keys in any node but the root.
pub(super) const MIN_LEN: usize = if CHECKING { 2 } else { MAX_LEN / 4 };
/// A leaf's capacity is a multiple of this, so that a half-full leaf wastes little.
pub(super) const GROWTH: usize = if CHECKING { 2 } else { MAX_LEN / 4 };

/// The abbreviation in a slot that is not in use.
pub(super) const VACANT: u64 = u64::MAX;

const CACHE_LINE: usize = 64;

/// What a node holds for one key, as a plain value.
pub(super) struct Item<'g, E> {
    pub abbreviation: u64,
    pub entry: *mut E,
    /// In a branch, the node whose first entry that is.
    pub child: Option<Node<'g, E>>,
}

struct Header {
    state: AtomicU64,
    /// Zero in a leaf.
    height: u8,
    capacity: u8,
}

/// The allocation of one node, with the arrays in the order in which a search needs them.
#[repr(C)]
struct Block<E, const SLOTS: usize, const LINKS: usize> {
    header: Header,
    abbreviations: [AtomicU64; SLOTS],
    links: [Link<E>; LINKS],
    entries: [AtomicPtr<E>; SLOTS],
}

type Leaf<E, const SLOTS: usize> = Block<E, SLOTS, 0>;
type Branch<E> = Block<E, MAX_LEN, MAX_LEN>;

/// The functions for one type of block. The collector takes only boxes of a sized type.
struct Shape<E> {
    allocate: fn(u8, &[Item<'_, E>]) -> NonNull<Header>,
    dispose: unsafe fn(NonNull<Header>, Option<&Guard<'_>>),
}

impl<E> Shape<E> {
    /// The smallest that holds `len` keys at this height.
    fn of(height: u8, len: usize) -> Self {
        match len.div_ceil(GROWTH) {
            _ if height > 0 => Branch::SHAPE,
            0 | 1 => Leaf::<E, GROWTH>::SHAPE,
            2 => Leaf::<E, { 2 * GROWTH }>::SHAPE,
            3 => Leaf::<E, { 3 * GROWTH }>::SHAPE,
            _ => Leaf::<E, MAX_LEN>::SHAPE,
        }
    }
}

impl<E, const SLOTS: usize, const LINKS: usize> Block<E, SLOTS, LINKS> {
    const SHAPE: Shape<E> = Shape { allocate: Self::allocate, dispose: Self::dispose };

    fn allocate(height: u8, items: &[Item<'_, E>]) -> NonNull<Header> {
        assert!(items.len() <= SLOTS);
        let vacant = Item { abbreviation: VACANT, entry: ptr::null_mut(), child: None };
        let item = |index| items.get(index).unwrap_or(&vacant);
        let state = AtomicU64::new(State::new(items.len()).0);
        let block = Box::new(Self {
            header: Header { state, height, capacity: SLOTS as u8 },
            abbreviations: array::from_fn(|index| AtomicU64::new(item(index).abbreviation)),
            links: array::from_fn(|index| {
                Link(AtomicPtr::new(address(item(index).child)), PhantomData)
            }),
            entries: array::from_fn(|index| AtomicPtr::new(item(index).entry)),
        });
        NonNull::from(Box::leak(block)).cast()
    }

    /// # Safety
    ///
    /// `header` came from `allocate`, and is as `Node::retire` or, with no guard, `Node::free` asks.
    unsafe fn dispose(header: NonNull<Header>, guard: Option<&Guard<'_>>) {
        let block = header.cast::<Self>().as_ptr();
        match guard {
            // SAFETY: as the caller says. Dropping a block only frees memory.
            Some(guard) => unsafe { guard.retire(block) },
            // SAFETY: as the caller says.
            None => drop(unsafe { Box::from_raw(block) }),
        }
    }
}

/// A node that stays allocated for `'g`.
pub(super) struct Node<'g, E>(NonNull<Header>, PhantomData<&'g AtomicPtr<E>>);

impl<'g, E> Node<'g, E> {
    /// Makes a node that is the caller's to publish or to free.
    pub fn new(height: u8, items: &[Item<'g, E>]) -> Self {
        Self((Shape::of(height, items.len()).allocate)(height, items), PhantomData)
    }

    /// # Safety
    ///
    /// The caller has just taken the node out of the tree that `guard` is of.
    pub unsafe fn retire(self, guard: &Guard<'_>) {
        // SAFETY: it has the shape that it was made with, and the rest is as the caller says.
        unsafe { (self.shape().dispose)(self.0, Some(guard)) }
    }

    /// # Safety
    ///
    /// No other thread can reach the node, and this one does not use it again.
    pub unsafe fn free(self) {
        // SAFETY: it has the shape that it was made with, and the rest is as the caller says.
        unsafe { (self.shape().dispose)(self.0, None) }
    }

    fn shape(self) -> Shape<E> {
        Shape::of(self.height(), self.capacity())
    }

    #[inline]
    fn header(self) -> &'g Header {
        // SAFETY: the node stays allocated for `'g`.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    pub fn state(self) -> &'g AtomicU64 {
        &self.header().state
    }

    #[inline]
    pub fn height(self) -> u8 {
        self.header().height
    }

    #[inline]
    pub fn capacity(self) -> usize {
        self.header().capacity.into()
    }

    /// The abbreviation and the entry of every slot, in use or not.
    #[inline]
    pub fn slots(self) -> (&'g [AtomicU64], &'g [AtomicPtr<E>]) {
        const { assert!(size_of::<AtomicU64>() % align_of::<AtomicPtr<E>>() == 0) };
        let (block, capacity) = (self.0.cast::<Leaf<E, 0>>().as_ptr(), self.capacity());
        let links = if self.height() > 0 { MAX_LEN } else { 0 };
        // SAFETY: in every block the arrays start here and have these lengths, with no padding
        // between them. It stays allocated for `'g`.
        unsafe {
            let abbreviations = (&raw const (*block).abbreviations).cast::<AtomicU64>();
            let entries = abbreviations.add(capacity).cast::<Link<E>>().add(links).cast();
            (
                slice::from_raw_parts(abbreviations, capacity),
                slice::from_raw_parts(entries, capacity),
            )
        }
    }

    /// The abbreviations and the links of a branch.
    #[inline]
    pub fn branch(self) -> (&'g [AtomicU64; MAX_LEN], &'g [Link<E>; MAX_LEN]) {
        assert!(self.height() > 0);
        // SAFETY: a node above the leaves was made as a `Branch`, and stays allocated for `'g`.
        let branch = unsafe { self.0.cast::<Branch<E>>().as_ref() };
        (&branch.abbreviations, &branch.links)
    }

    /// The link at an index of this branch.
    #[inline]
    pub fn link(self, index: usize) -> &'g Link<E> {
        &self.branch().1[index]
    }

    /// The child at an index below the length of this branch.
    #[inline]
    pub fn child(self, index: usize) -> Self {
        // SAFETY: a branch that stays for `'g` was in the tree within `'g`. Its links last changed
        // while it was, so each child was in the tree within `'g` too.
        unsafe { self.link(index).load() }.expect("a branch has a child for each key")
    }

    /// Starts to load the slots, so that a search waits for memory once and not at each step.
    #[inline]
    pub fn prefetch(self) {
        for offset in (CACHE_LINE..size_of::<Leaf<E, MAX_LEN>>()).step_by(CACHE_LINE) {
            prefetch(self.0.as_ptr().wrapping_byte_add(offset));
        }
    }
}

/// The root of a tree, or a branch's pointer to a child.
///
/// Its steps are `SeqCst`, since a write may take effect at one. Each store publishes a new node,
/// with its entries and descendants, to `load`.
#[repr(transparent)]
pub(super) struct Link<E>(AtomicPtr<Header>, PhantomData<*mut E>);

impl<E> Link<E> {
    const_fn! {
        pub const fn null() -> Self {
            Self(AtomicPtr::new(ptr::null_mut()), PhantomData)
        }
    }

    /// # Safety
    ///
    /// Whatever the link points to stays allocated for `'g`.
    #[inline]
    pub unsafe fn load<'g>(&self) -> Option<Node<'g, E>> {
        NonNull::new(self.0.load(SeqCst)).map(|header| Node(header, PhantomData))
    }

    pub fn store(&self, node: Option<Node<'_, E>>) {
        self.0.store(address(node), SeqCst);
    }

    /// Points a null link at `node`, and returns whether it was null.
    pub fn store_if_null(&self, node: Node<'_, E>) -> bool {
        self.0.compare_exchange(ptr::null_mut(), node.0.as_ptr(), SeqCst, SeqCst).is_ok()
    }
}

#[inline]
fn address<E>(node: Option<Node<'_, E>>) -> *mut Header {
    node.map_or(ptr::null_mut(), |node| node.0.as_ptr())
}

// Written out, because deriving would ask the same of `E`.
impl<E> Clone for Node<'_, E> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E> Copy for Node<'_, E> {}

impl<E> PartialEq for Node<'_, E> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<E> Clone for Item<'_, E> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E> Copy for Item<'_, E> {}
