//! The two interfaces that whole families of collections share.

/// A set that threads change through a shared reference.
///
/// [`insert`](Self::insert), [`remove`](Self::remove) and [`contains`](Self::contains) are
/// linearizable: each takes effect at one instant between its call and its return. The trait is
/// dyn compatible.
///
/// # Examples
///
/// ```
/// use natpar_core::ConcurrentSet;
///
/// /// Returns the jobs that this caller won. Racing callers never win the same job.
/// fn claim(jobs: &[u32], taken: &dyn ConcurrentSet<u32>) -> Vec<u32> {
///     jobs.iter().copied().filter(|&job| taken.insert(job)).collect()
/// }
/// ```
pub trait ConcurrentSet<T> {
    /// Adds `item` and returns `true` if it was absent. Otherwise the set keeps the item it has.
    fn insert(&self, item: T) -> bool;

    /// Removes `item` and returns `true` if it was present.
    fn remove(&self, item: &T) -> bool;

    /// Returns `true` if `item` is present.
    fn contains(&self, item: &T) -> bool;

    /// Returns the number of items.
    ///
    /// The count is exact while nobody writes. Otherwise it is an estimate, which never wraps
    /// below zero.
    fn len(&self) -> usize;

    /// Returns `true` if there are no items, with the same precision as [`len`](Self::len).
    fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

/// A queue or stack: threads put items in and take them out through a shared reference.
///
/// Both operations are linearizable, and neither waits for room or for an item. The implementing
/// type decides which item comes out next. The trait is dyn compatible.
///
/// # Examples
///
/// ```
/// use natpar_core::Pool;
///
/// /// Takes items until the pool is found empty.
/// fn take_all<T>(pool: &dyn Pool<T>) -> Vec<T> {
///     std::iter::from_fn(|| pool.try_take()).collect()
/// }
/// ```
pub trait Pool<T> {
    /// Adds `item`.
    ///
    /// # Errors
    ///
    /// Hands `item` back if the pool is full or closed. An unbounded pool never fails.
    fn try_put(&self, item: T) -> Result<(), T>;

    /// Removes an item, or returns `None` if the pool is empty.
    fn try_take(&self) -> Option<T>;
}
