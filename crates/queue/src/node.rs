//! The linked list under both classic queues.
//!
//! Its first node is a sentinel, which holds no item, and every later node holds one. A pop takes
//! the item of the second node, which thereby becomes the sentinel.

use std::mem::MaybeUninit;
use std::ptr;

use natpar_core::internal::drop_each;
use natpar_primitives::internal::switch::Ordering::Relaxed;
use natpar_primitives::internal::switch::{AtomicPtr, UnsafeCell};

/// Dropping a node never drops an item, so it can be freed after all that `T` borrows is gone.
pub(crate) struct Node<T> {
    item: UnsafeCell<MaybeUninit<T>>,
    /// Null in the last node. Once set it never changes.
    pub(crate) next: AtomicPtr<Self>,
}

impl<T> Node<T> {
    pub(crate) fn sentinel() -> *mut Self {
        Self::allocate(MaybeUninit::uninit())
    }

    pub(crate) fn holding(item: T) -> *mut Self {
        Self::allocate(MaybeUninit::new(item))
    }

    fn allocate(item: MaybeUninit<T>) -> *mut Self {
        let node = Self { item: UnsafeCell::new(item), next: AtomicPtr::new(ptr::null_mut()) };
        Box::into_raw(Box::new(node))
    }

    /// Moves the item out.
    ///
    /// # Safety
    ///
    /// The caller is the one thread that makes this node the sentinel.
    pub(crate) unsafe fn take(&self) -> T {
        // SAFETY: a node holds its item until it becomes the sentinel, which happens once.
        self.item.with(|item| unsafe { (*item).assume_init_read() })
    }

    /// Frees a whole list and drops its items.
    ///
    /// # Safety
    ///
    /// The caller owns the list that starts at `sentinel`, and never uses it again.
    pub(crate) unsafe fn free_list(sentinel: *mut Self) {
        // SAFETY: the list is ours, and every node came from `allocate`.
        let mut sentinel = unsafe { Box::from_raw(sentinel) };
        drop_each(|| {
            let first = sentinel.next.load(Relaxed);
            // SAFETY: as above, and we make `first` the sentinel.
            (!first.is_null()).then(|| unsafe {
                sentinel = Box::from_raw(first);
                sentinel.take()
            })
        });
    }
}
