//! The guards that an iterator yields.

use std::fmt;
use std::ops::{Deref, DerefMut};

use natpar_chained::map::{ReadGuard, WriteGuard};

use super::one::{Ref, RefMut};

/// Shared access to one entry of a walk. It locks that key only, and may outlive the iterator.
#[clippy::has_significant_drop]
pub struct RefMulti<'a, K, V>(Access<'a, K, V>);

enum Access<'a, K, V> {
    Locked(Ref<'a, K, V>),
    /// An entry of a `ReadOnlyView`, whose keys must not be locked.
    #[cfg(feature = "rayon")]
    Frozen(&'a (K, V)),
}

impl<'a, K, V> RefMulti<'a, K, V> {
    #[inline]
    pub(crate) fn new(guard: ReadGuard<'a, K, V>) -> Self {
        Self(Access::Locked(Ref(guard)))
    }

    #[cfg(feature = "rayon")]
    pub(crate) fn frozen(entry: &'a (K, V)) -> Self {
        Self(Access::Frozen(entry))
    }

    /// Returns the key as the map stores it.
    #[inline]
    pub fn key(&self) -> &K {
        self.pair().0
    }

    /// Returns the value.
    #[inline]
    pub fn value(&self) -> &V {
        self.pair().1
    }

    /// Returns the key and the value.
    #[inline]
    pub fn pair(&self) -> (&K, &V) {
        match &self.0 {
            Access::Locked(guard) => guard.pair(),
            #[cfg(feature = "rayon")]
            Access::Frozen((key, value)) => (key, value),
        }
    }
}

impl<K, V> Deref for RefMulti<'_, K, V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        self.value()
    }
}

impl<K, V: fmt::Debug> fmt::Debug for RefMulti<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value().fmt(f)
    }
}

/// Exclusive access to one entry of a walk. It locks that key only, and may outlive the iterator.
#[clippy::has_significant_drop]
pub struct RefMutMulti<'a, K, V>(RefMut<'a, K, V>);

impl<'a, K, V> RefMutMulti<'a, K, V> {
    #[inline]
    pub(crate) fn new(guard: WriteGuard<'a, K, V>) -> Self {
        Self(RefMut(guard))
    }

    /// Returns the key as the map stores it.
    #[inline]
    pub fn key(&self) -> &K {
        self.0.key()
    }

    /// Returns the value.
    #[inline]
    pub fn value(&self) -> &V {
        self.0.value()
    }

    /// Returns the value, mutably.
    #[inline]
    pub fn value_mut(&mut self) -> &mut V {
        self.0.value_mut()
    }

    /// Returns the key and the value.
    #[inline]
    pub fn pair(&self) -> (&K, &V) {
        self.0.pair()
    }

    /// Returns the key, and the value mutably.
    #[inline]
    pub fn pair_mut(&mut self) -> (&K, &mut V) {
        self.0.pair_mut()
    }
}

impl<K, V> Deref for RefMutMulti<'_, K, V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        self.value()
    }
}

impl<K, V> DerefMut for RefMutMulti<'_, K, V> {
    #[inline]
    fn deref_mut(&mut self) -> &mut V {
        self.value_mut()
    }
}

impl<K, V: fmt::Debug> fmt::Debug for RefMutMulti<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value().fmt(f)
    }
}
