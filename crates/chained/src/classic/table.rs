//! An array of buckets, each a linked list.
//!
//! The links are atomic so that `OptimisticSet` can follow them without a lock. Writers always hold
//! the bucket's lock. A node remembers its hash, so a resize runs none of the user's code.
//!
//! Every access to a link is SeqCst. With Release and Acquire alone, two threads could each insert
//! an item and then both miss the other's.

use std::iter;
use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::SeqCst;

use natpar_core::internal::drop_each;
use natpar_core::{Equivalent, TryReserveError};
use natpar_primitives::internal::switch::AtomicPtr;
use natpar_reclaim::internal::Large;
use natpar_table::internal::zeroed::{Zeroable, ZeroedSlice};

pub(super) struct Node<T> {
    next: Link<T>,
    hash: u64,
    pub(super) item: T,
}

/// A list: a whole bucket, or what follows a node.
#[repr(transparent)]
pub(super) struct Link<T>(AtomicPtr<Node<T>>);

// SAFETY: it is one atomic pointer, and null is the empty list.
unsafe impl<T> Zeroable for Link<T> {
    fn zeroed() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }
}

impl<T> Node<T> {
    pub(super) fn allocate(hash: u64, item: T) -> NonNull<Self> {
        NonNull::from(Box::leak(Box::new(Self { next: Link::zeroed(), hash, item })))
    }

    /// Frees a node and returns its item.
    ///
    /// # Safety
    ///
    /// `node` came from `allocate`, and nothing will use it again.
    pub(super) unsafe fn free(node: NonNull<Self>) -> T {
        // SAFETY: the caller hands over the box.
        unsafe { Box::from_raw(node.as_ptr()) }.item
    }

    pub(super) fn rest(&self) -> &Link<T> {
        &self.next
    }
}

impl<T> Link<T> {
    pub(super) fn first(&self) -> Option<&Node<T>> {
        // SAFETY: whoever unlinks a node keeps it alive for those who could have reached it.
        // SeqCst: pairs with the stores in `push` and `unlink`.
        unsafe { self.0.load(SeqCst).as_ref() }
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = &Node<T>> {
        iter::successors(self.first(), |node| node.next.first())
    }

    pub(super) fn size(&self) -> usize {
        self.nodes().count()
    }

    /// The link that leads to `item`. Items with equal hashes are told apart by `Eq`.
    pub(super) fn find<Q: Equivalent<T> + ?Sized>(&self, hash: u64, item: &Q) -> Option<&Self> {
        let mut link = self;
        loop {
            let node = link.first()?;
            if node.hash == hash && item.equivalent(&node.item) {
                return Some(link);
            }
            link = &node.next;
        }
    }

    /// Puts `node` first.
    ///
    /// # Safety
    ///
    /// No other thread is changing this bucket, and the caller hands over a node that is in none.
    pub(super) unsafe fn push(&self, node: NonNull<Node<T>>) {
        // SAFETY: the caller owns the node.
        // SeqCst, twice: publishes what the link now leads to, for `first`.
        unsafe { node.as_ref() }.next.0.store(self.0.load(SeqCst), SeqCst);
        self.0.store(node.as_ptr(), SeqCst);
    }

    /// Takes out the first node. It still leads to the rest, for any reader that is on it.
    ///
    /// # Safety
    ///
    /// No other thread is changing this bucket, and the node stays alive while any can be reading it.
    pub(super) unsafe fn unlink(&self) -> Option<NonNull<Node<T>>> {
        let node = NonNull::new(self.0.load(SeqCst))?;
        // SAFETY: it is still linked. SeqCst: as in `push`.
        self.0.store(unsafe { node.as_ref() }.next.0.load(SeqCst), SeqCst);
        Some(node)
    }
}

/// A power of two of buckets. It owns the nodes in them.
pub(super) struct Table<T> {
    pub(super) buckets: ZeroedSlice<Link<T>>,
    owns: PhantomData<T>,
}

impl<T> Table<T> {
    pub(super) fn try_new(buckets: usize) -> Result<Self, TryReserveError> {
        if !ZeroedSlice::<Link<T>>::fits(buckets) {
            return Err(TryReserveError::CapacityOverflow);
        }
        let buckets = ZeroedSlice::try_new(buckets).ok_or(TryReserveError::AllocFailed)?;
        buckets.prefer_huge_pages();
        Ok(Self { buckets, owns: PhantomData })
    }

    pub(super) fn bucket(&self, hash: u64) -> &Link<T> {
        &self.buckets[hash as usize & (self.buckets.len() - 1)]
    }

    /// Relinks every node into `new`. A reader on one is carried off into its new bucket.
    ///
    /// # Safety
    ///
    /// No other thread is changing either table.
    pub(super) unsafe fn move_into(&self, new: &Self) {
        for bucket in self.buckets.iter() {
            // SAFETY: we alone change the tables, and each node goes straight into the new one.
            unsafe {
                while let Some(node) = bucket.unlink() {
                    new.bucket(node.as_ref().hash).push(node);
                }
            }
        }
    }

    /// Takes out the items.
    pub(super) fn drain(&mut self) -> impl Iterator<Item = T> {
        self.buckets.iter().flat_map(|bucket| {
            // SAFETY: the exclusive borrow means that there is no other reader or writer.
            iter::from_fn(|| unsafe { bucket.unlink().map(|node| Node::free(node)) })
        })
    }
}

impl<T> Large for Table<T> {}

impl<T> Drop for Table<T> {
    fn drop(&mut self) {
        let mut items = self.drain();
        drop_each(|| items.next());
    }
}
