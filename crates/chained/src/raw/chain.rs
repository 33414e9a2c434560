//! The nodes that hold what a bucket's slots cannot.
//!
//! A node has one entry and its own thin lock. A resize can relink it, so its entry may stay put.

use std::cell::{Cell, UnsafeCell};
use std::mem::MaybeUninit;
use std::ptr::NonNull;
use std::sync::{Arc, OnceLock};

use natpar_primitives::internal::switch::AtomicU8;
use natpar_table::internal::block::Block;

use super::summary::Tag;

pub(super) type Link<K, V> = Option<NonNull<Node<K, V>>>;

/// Its cells change only under the lock of its bucket.
#[repr(C)]
pub(super) struct Node<K, V> {
    pub next: Cell<Link<K, V>>,
    pub tag: Tag,
    pub thin: AtomicU8,
    /// Not zero if the key may have a monitor or waiters.
    pub inflated: Cell<u8>,
    /// Zero, unless the map had another key with the same hash when this one came. Then it orders
    /// them for walks, and the entry never moves to a slot.
    pub serial: u32,
    pub stranded: Cell<Option<NonNull<Stranded<K, V>>>>,
    /// Uninitialized while `stranded` is set.
    pub entry: UnsafeCell<MaybeUninit<(K, V)>>,
}

/// A slot of an outgrown table, whose entry was held when its bucket moved. Always in a box.
pub(super) struct Stranded<K, V> {
    pub entry: NonNull<(K, V)>,
    pub id: usize,
    pub thin: NonNull<AtomicU8>,
    pub slot: u8,
    /// Takes over the table's memory when the table drops.
    pub _memory: Arc<OnceLock<Block>>,
}

impl<K, V> Node<K, V> {
    /// Allocates an unlocked node with no entry, which is never built on the stack.
    pub fn allocate(tag: Tag, serial: u32) -> NonNull<Self> {
        let node = Box::into_raw(Box::<Self>::new_uninit()).cast::<Self>();
        // SAFETY: the box is ours, and we write each field but the one that may be uninitialized.
        unsafe {
            (&raw mut (*node).next).write(Cell::new(None));
            (&raw mut (*node).tag).write(tag);
            (&raw mut (*node).thin).write(AtomicU8::new(0));
            (&raw mut (*node).inflated).write(Cell::new(0));
            (&raw mut (*node).serial).write(serial);
            (&raw mut (*node).stranded).write(Cell::new(None));
            NonNull::new_unchecked(node)
        }
    }

    /// Frees a node, and drops no entry.
    ///
    /// # Safety
    ///
    /// It came from `allocate`, is in no chain, and nobody holds its key.
    pub unsafe fn free(node: NonNull<Self>) {
        // SAFETY: both are boxes that only we can reach.
        unsafe {
            let node = Box::from_raw(node.as_ptr());
            drop(node.stranded.get().map(|stranded| Box::from_raw(stranded.as_ptr())));
        }
    }

    /// Brings a stranded entry into the node, and lets go of the outgrown table.
    ///
    /// # Safety
    ///
    /// The bucket is locked for writing, and nobody holds the key.
    pub unsafe fn take_in_stranded(&self) {
        if let Some(stranded) = self.stranded.take() {
            // SAFETY: the box was the node's, and the entry that it leads to is now ours to move.
            unsafe {
                let stranded = Box::from_raw(stranded.as_ptr());
                stranded.entry.as_ptr().copy_to_nonoverlapping(self.entry.get().cast(), 1);
            }
        }
    }
}
