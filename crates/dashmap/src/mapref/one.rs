//! The guards that a look-up returns.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use natpar_chained::map::{ReadGuard, WriteGuard};

/// Shared access to one entry. Calls that would change that key wait until it drops.
#[clippy::has_significant_drop]
pub struct Ref<'a, K, V>(pub(crate) ReadGuard<'a, K, V>);

// SAFETY: the guards of a `DashMap`'s table may be released on any thread, which drops no key or
// value. This one gives out only `&K` and `&V`.
unsafe impl<K: Sync, V: Sync> Send for Ref<'_, K, V> {}

impl<'a, K, V> Ref<'a, K, V> {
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

    /// Returns the key and the value.
    #[inline]
    pub fn pair(&self) -> (&K, &V) {
        self.0.pair()
    }

    /// Narrows the guard to a part of the value.
    ///
    /// ```
    /// let towns = natpar_dashmap::DashMap::<_, _>::from_iter([(75, ("Paris", 2.1))]);
    /// let name = towns.get(&75).unwrap().map(|(name, _)| name);
    /// assert_eq!(name.pair(), (&75, &"Paris"));
    /// ```
    #[inline]
    pub fn map<F, T>(self, part: F) -> MappedRef<'a, K, V, T>
    where
        F: FnOnce(&V) -> &T,
    {
        MappedRef::new(self.0.map(part))
    }

    /// Narrows the guard to a part that may be missing.
    ///
    /// # Errors
    ///
    /// If `part` returns `None`. The error is the guard as it was.
    #[inline]
    pub fn try_map<F, T>(self, part: F) -> Result<MappedRef<'a, K, V, T>, Self>
    where
        F: FnOnce(&V) -> Option<&T>,
    {
        self.0.try_map(part).map(MappedRef::new).map_err(Self)
    }
}

impl<K, V> Deref for Ref<'_, K, V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        self.value()
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for Ref<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ref").field("k", self.key()).field("v", self.value()).finish()
    }
}

/// Exclusive access to one entry. Calls that need that key wait until it drops.
///
/// A value could be swapped out through it, so it is `Send` only if the value is:
///
/// ```compile_fail,E0277
/// fn is_send(_: impl Send) {}
/// let held = natpar_dashmap::DashMap::<u8, std::sync::MutexGuard<'_, ()>>::new();
/// is_send(held.get_mut(&0));
/// ```
#[clippy::has_significant_drop]
pub struct RefMut<'a, K, V>(pub(crate) WriteGuard<'a, K, V>);

// SAFETY: as for `Ref`, which it can become. It also gives out `&mut V`, which needs `V: Send`.
unsafe impl<K: Sync, V: Send + Sync> Send for RefMut<'_, K, V> {}

impl<'a, K, V> RefMut<'a, K, V> {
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

    /// Lets other readers in, with no writer in between.
    ///
    /// ```
    /// let stock = natpar_dashmap::DashMap::new();
    /// let pears = stock.entry("pears").or_insert(3).downgrade();
    /// assert_eq!(*stock.get("pears").unwrap(), *pears);
    /// ```
    pub fn downgrade(self) -> Ref<'a, K, V> {
        Ref(self.0.downgrade())
    }

    /// Narrows the guard to a part of the value.
    #[inline]
    pub fn map<F, T>(self, part: F) -> MappedRefMut<'a, K, V, T>
    where
        F: FnOnce(&mut V) -> &mut T,
    {
        MappedRefMut::new(self.0.map(part))
    }

    /// Narrows the guard to a part that may be missing.
    ///
    /// # Errors
    ///
    /// If `part` returns `None`. The error is the guard as it was.
    #[inline]
    pub fn try_map<F, T>(self, part: F) -> Result<MappedRefMut<'a, K, V, T>, Self>
    where
        F: FnOnce(&mut V) -> Option<&mut T>,
    {
        self.0.try_map(part).map(MappedRefMut::new).map_err(Self)
    }
}

impl<K, V> Deref for RefMut<'_, K, V> {
    type Target = V;

    #[inline]
    fn deref(&self) -> &V {
        self.value()
    }
}

impl<K, V> DerefMut for RefMut<'_, K, V> {
    #[inline]
    fn deref_mut(&mut self) -> &mut V {
        self.value_mut()
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for RefMut<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RefMut").field("k", self.key()).field("v", self.value()).finish()
    }
}

/// Makes a type neither `Send` nor `Sync`, as dashmap's mapped guards are.
type OnOneThread = PhantomData<*const ()>;

/// A [`Ref`] that has been narrowed to a part `T` of the value.
#[clippy::has_significant_drop]
pub struct MappedRef<'a, K, V, T>(ReadGuard<'a, K, V, T>, OnOneThread);

impl<'a, K, V, T> MappedRef<'a, K, V, T> {
    #[inline]
    fn new(guard: ReadGuard<'a, K, V, T>) -> Self {
        Self(guard, PhantomData)
    }

    /// Returns the key as the map stores it.
    #[inline]
    pub fn key(&self) -> &K {
        self.0.key()
    }

    /// Returns the part of the value.
    #[inline]
    pub fn value(&self) -> &T {
        self.0.value()
    }

    /// Returns the key and the part of the value.
    #[inline]
    pub fn pair(&self) -> (&K, &T) {
        self.0.pair()
    }

    /// Narrows the guard to a part of this part.
    #[inline]
    pub fn map<F, T2>(self, part: F) -> MappedRef<'a, K, V, T2>
    where
        F: FnOnce(&T) -> &T2,
    {
        MappedRef::new(self.0.map(part))
    }

    /// Narrows the guard to a part that may be missing.
    ///
    /// # Errors
    ///
    /// If `part` returns `None`. The error is the guard as it was.
    #[inline]
    pub fn try_map<F, T2>(self, part: F) -> Result<MappedRef<'a, K, V, T2>, Self>
    where
        F: FnOnce(&T) -> Option<&T2>,
    {
        self.0.try_map(part).map(MappedRef::new).map_err(Self::new)
    }
}

impl<K, V, T> Deref for MappedRef<'_, K, V, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.value()
    }
}

impl<K, V, T: AsRef<U>, U: ?Sized> AsRef<U> for MappedRef<'_, K, V, T> {
    fn as_ref(&self) -> &U {
        self.value().as_ref()
    }
}

impl<K: fmt::Debug, V, T: fmt::Debug> fmt::Debug for MappedRef<'_, K, V, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MappedRef").field("k", self.key()).field("v", self.value()).finish()
    }
}

impl<K, V, T: fmt::Display> fmt::Display for MappedRef<'_, K, V, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value().fmt(f)
    }
}

/// A [`RefMut`] that has been narrowed to a part `T` of the value.
#[clippy::has_significant_drop]
pub struct MappedRefMut<'a, K, V, T>(WriteGuard<'a, K, V, T>, OnOneThread);

impl<'a, K, V, T> MappedRefMut<'a, K, V, T> {
    #[inline]
    fn new(guard: WriteGuard<'a, K, V, T>) -> Self {
        Self(guard, PhantomData)
    }

    /// Returns the key as the map stores it.
    #[inline]
    pub fn key(&self) -> &K {
        self.0.key()
    }

    /// Returns the part of the value.
    #[inline]
    pub fn value(&self) -> &T {
        self.0.value()
    }

    /// Returns the part of the value, mutably.
    #[inline]
    pub fn value_mut(&mut self) -> &mut T {
        self.0.value_mut()
    }

    /// Returns the key and the part of the value.
    #[inline]
    pub fn pair(&self) -> (&K, &T) {
        self.0.pair()
    }

    /// Returns the key, and the part of the value mutably.
    #[inline]
    pub fn pair_mut(&mut self) -> (&K, &mut T) {
        self.0.pair_mut()
    }

    /// Narrows the guard to a part of this part.
    #[inline]
    pub fn map<F, T2>(self, part: F) -> MappedRefMut<'a, K, V, T2>
    where
        F: FnOnce(&mut T) -> &mut T2,
    {
        MappedRefMut::new(self.0.map(part))
    }

    /// Narrows the guard to a part that may be missing.
    ///
    /// # Errors
    ///
    /// If `part` returns `None`. The error is the guard as it was.
    #[inline]
    pub fn try_map<F, T2>(self, part: F) -> Result<MappedRefMut<'a, K, V, T2>, Self>
    where
        F: FnOnce(&mut T) -> Option<&mut T2>,
    {
        self.0.try_map(part).map(MappedRefMut::new).map_err(Self::new)
    }
}

impl<K, V, T> Deref for MappedRefMut<'_, K, V, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.value()
    }
}

impl<K, V, T> DerefMut for MappedRefMut<'_, K, V, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.value_mut()
    }
}

impl<K: fmt::Debug, V, T: fmt::Debug> fmt::Debug for MappedRefMut<'_, K, V, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MappedRefMut").field("k", self.key()).field("v", self.value()).finish()
    }
}
