//! A channel's two handles as one pool.

use std::fmt;

use natpar_queue::Pool;
use natpar_queue::channel::{self, Receiver, Sender, TrySendError};

pub type BoundedChannel<T> = Handles<T, true>;
pub type UnboundedChannel<T> = Handles<T, false>;

pub struct Handles<T, const IS_BOUNDED: bool>((Sender<T>, Receiver<T>));

impl<T> BoundedChannel<T> {
    pub fn new(capacity: usize) -> Self {
        Self(channel::bounded(capacity))
    }
}

impl<T> UnboundedChannel<T> {
    pub fn new() -> Self {
        Self(channel::unbounded())
    }
}

impl<T> Default for UnboundedChannel<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, const IS_BOUNDED: bool> Handles<T, IS_BOUNDED> {
    pub fn len(&self) -> usize {
        self.0.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.1.is_empty()
    }
}

impl<T, const IS_BOUNDED: bool> Pool<T> for Handles<T, IS_BOUNDED> {
    fn try_put(&self, item: T) -> Result<(), T> {
        self.0.0.try_send(item).map_err(TrySendError::into_inner)
    }

    fn try_take(&self) -> Option<T> {
        self.0.1.try_recv().ok()
    }
}

impl<T, const IS_BOUNDED: bool> fmt::Debug for Handles<T, IS_BOUNDED> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
