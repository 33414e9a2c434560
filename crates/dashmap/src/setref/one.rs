//! The guard that a look-up returns.

use std::fmt;
use std::ops::Deref;

use crate::mapref;

/// Shared access to one key. Calls that would remove that key wait until it drops.
#[clippy::has_significant_drop]
pub struct Ref<'a, K>(pub(crate) mapref::one::Ref<'a, K, ()>);

impl<K> Ref<'_, K> {
    /// Returns the key as the set stores it.
    #[inline]
    pub fn key(&self) -> &K {
        self.0.key()
    }
}

impl<K> Deref for Ref<'_, K> {
    type Target = K;

    #[inline]
    fn deref(&self) -> &K {
        self.key()
    }
}

impl<K: fmt::Debug> fmt::Debug for Ref<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.key().fmt(f)
    }
}
