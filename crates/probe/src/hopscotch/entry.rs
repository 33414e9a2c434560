//! What the table and its spill lists hold for each item.

use std::ptr::NonNull;

/// An item, as the table knows it. The top bits of `hash` name its home.
pub(crate) struct Entry<T> {
    pub(crate) hash: u32,
    pub(crate) item: NonNull<T>,
}

impl<T> Clone for Entry<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Entry<T> {}
