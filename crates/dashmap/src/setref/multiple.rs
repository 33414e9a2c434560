//! The guard that an iterator yields.

use std::fmt;
use std::ops::Deref;

use crate::mapref;

/// Shared access to one key of a walk. Calls that would remove that key wait until it drops.
#[clippy::has_significant_drop]
pub struct RefMulti<'a, K>(pub(crate) mapref::multiple::RefMulti<'a, K, ()>);

impl<K> RefMulti<'_, K> {
    /// Returns the key as the set stores it.
    #[inline]
    pub fn key(&self) -> &K {
        self.0.key()
    }
}

impl<K> Deref for RefMulti<'_, K> {
    type Target = K;

    #[inline]
    fn deref(&self) -> &K {
        self.key()
    }
}

impl<K: fmt::Debug> fmt::Debug for RefMulti<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.key().fmt(f)
    }
}
