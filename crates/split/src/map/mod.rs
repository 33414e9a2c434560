//! [`SplitMap`], its pinned view and its iterators.

mod conditional;
mod iter;
mod pinned;

use std::hash::{BuildHasher, Hash};
use std::ops::RangeInclusive;

pub use iter::{IntoIter, Iter, Keys, Values};
use natpar_core::internal::{impl_map, reserve_failed};
use natpar_core::{DefaultHashBuilder, Equivalent, TryReserveError};
use natpar_primitives::internal::switch::const_fn;
use natpar_reclaim::Ref;
use natpar_reclaim::internal::{Guard, Pin, new_ref, split_ref};
pub use pinned::{OwnedPinned, Pinned, PinnedIter, PinnedKeys, PinnedValues};

use crate::raw::RawMap;
use crate::table::{Entry, Table};

/// A concurrent hash map in which every operation on a key is lock-free, growth included.
///
/// Each entry is one immutable allocation that never moves. A look-up returns a [`Ref`], which
/// holds no lock; a write links a new entry in the old one's place.
///
/// | Operation | Progress | Takes effect when |
/// |---|---|---|
/// | look-ups | lock-free | the entry's link is read, unmarked |
/// | adding a key | lock-free | its entry is linked |
/// | replacing a value | lock-free | one step marks the old entry and links the new |
/// | removing a key | lock-free | its entry is marked |
///
/// Every call on one key is linearizable. The first call to use a bucket sets it up, even if that
/// call is a look-up; later look-ups there write nothing. Memory comes from the global allocator,
/// which may have locks of its own.
///
/// Closures, `Hash`, `Eq` and `Drop` may use the map. A removed entry is dropped by a later write to
/// the map, with the map, or by [`reclaim`](crate::reclaim) on any thread, which is why keys and
/// values are `Send + 'static`. The buckets, one word each, are freed only with the map.
///
/// # Examples
///
/// ```
/// use natpar_split::SplitMap;
///
/// static ROUTES: SplitMap<String, u16> = SplitMap::new();
///
/// ROUTES.insert("api".to_owned(), 8080);
/// let before = ROUTES.get("api").unwrap();
/// // The handle blocks nobody, and keeps the value that it saw.
/// std::thread::spawn(|| _ = ROUTES.update("api", |port| port + 1)).join().unwrap();
/// assert_eq!((*before, ROUTES.get_cloned("api")), (8080, Some(8081)));
/// ```
pub struct SplitMap<K, V, S = DefaultHashBuilder> {
    pub(crate) raw: RawMap<K, V, S>,
}

impl<K, V> SplitMap<K, V> {
    const_fn! {
        /// Creates an empty map with the default hasher.
        #[must_use]
        pub const fn new() -> Self {
            Self::with_hasher(DefaultHashBuilder::new())
        }
    }

    /// Creates an empty map sized for `capacity` entries, with the default hasher.
    ///
    /// # Panics
    ///
    /// If `capacity` is too large to allocate.
    #[must_use]
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, DefaultHashBuilder::new())
    }
}

impl<K, V, S> SplitMap<K, V, S> {
    const_fn! {
        /// Creates an empty map that hashes with `hasher`. It allocates nothing.
        #[must_use]
        pub const fn with_hasher(hasher: S) -> Self {
            Self { raw: RawMap::new(hasher) }
        }
    }

    /// Creates an empty map sized for `capacity` entries, that hashes with `hasher`.
    ///
    /// # Panics
    ///
    /// If `capacity` is too large to allocate.
    #[must_use]
    #[track_caller]
    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        let map = Self::with_hasher(hasher);
        map.reserve(capacity);
        map
    }

    /// Returns the map's hasher.
    pub fn hasher(&self) -> &S {
        &self.raw.hasher
    }

    /// Returns the number of entries: exact while nobody writes, otherwise an estimate.
    pub fn len(&self) -> usize {
        self.raw.len.get()
    }

    /// Returns `true` if there are no entries, with the precision of [`len`](Self::len).
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns the number of entries that the map is now sized for. It doubles soon after
    /// passing that.
    pub fn capacity(&self) -> usize {
        self.raw.table.get().map_or(0, Table::capacity).max(self.len())
    }

    /// Makes buckets for `additional` more entries.
    ///
    /// # Panics
    ///
    /// If [`try_reserve`](Self::try_reserve) would fail.
    #[track_caller]
    pub fn reserve(&self, additional: usize) {
        if let Err(error) = self.try_reserve(additional) {
            reserve_failed(error);
        }
    }

    /// Makes buckets for `additional` more entries. Other calls go on meanwhile.
    ///
    /// # Errors
    ///
    /// If the capacity would overflow or the allocator refuses. The map keeps its entries.
    pub fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError> {
        match self.len().saturating_add(additional) {
            0 => Ok(()),
            entries => self.raw.table_or_new().reserve(entries),
        }
    }
}

impl<K, V, S> SplitMap<K, V, S>
where
    K: Hash + Eq + Send + 'static,
    V: Send + 'static,
    S: BuildHasher,
{
    /// Returns the entry for `key`, given in any borrowed form.
    ///
    /// ```
    /// let stock = natpar_split::SplitMap::from([("pears", 3), ("plums", 5)]);
    /// let pears = stock.get("pears").unwrap();
    /// // The handle holds no lock, and keeps the value that it saw.
    /// stock.insert("pears", 4);
    /// assert_eq!((*pears.key(), *pears), ("pears", 3));
    /// ```
    #[inline]
    pub fn get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<Ref<'_, K, V>> {
        self.handle(|raw, guard| raw.get(key, guard))
    }

    /// As [`get`](Self::get), with one handle to the stored key and one to the value.
    ///
    /// ```
    /// let stock = natpar_split::SplitMap::from([("pears".to_string(), 3)]);
    /// let (name, count) = stock.get_key_value("pears").unwrap();
    /// assert_eq!((name.as_str(), *count), ("pears", 3));
    /// ```
    #[inline]
    pub fn get_key_value<Q: Hash + Equivalent<K> + ?Sized>(
        &self,
        key: &Q,
    ) -> Option<(Ref<'_, K>, Ref<'_, K, V>)> {
        self.get(key).map(split_ref)
    }

    /// Returns a clone of the value for `key`.
    ///
    /// ```
    /// let stock = natpar_split::SplitMap::from([("pears", 3), ("plums", 5)]);
    /// assert_eq!(stock.get_cloned("pears"), Some(3));
    /// assert_eq!(stock.get_cloned("figs"), None);
    /// ```
    #[inline]
    pub fn get_cloned<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<V>
    where
        V: Clone,
    {
        self.pin().get(key).cloned()
    }

    /// Returns `true` if `key`, given in any borrowed form, is present.
    #[inline]
    pub fn contains_key<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> bool {
        self.pin().get(key).is_some()
    }

    /// Looks up many keys, and yields their entries in order.
    ///
    /// It reads some dozens of keys ahead so that their cache misses overlap, which in a large map
    /// is faster than a loop. Each look-up is atomic; the batch is not.
    ///
    /// ```
    /// let sides = natpar_split::SplitMap::from([("square", 4), ("triangle", 3)]);
    /// let found = sides.get_batch(&["triangle", "circle"]).map(|entry| entry.map(|n| *n));
    /// assert!(found.eq([Some(3), None]));
    /// ```
    pub fn get_batch<'k, Q: Hash + Equivalent<K> + ?Sized + 'k>(
        &self,
        keys: impl IntoIterator<Item = &'k Q>,
    ) -> impl Iterator<Item = Option<Ref<'_, K, V>>> {
        let keys = self.raw.prefetched(keys.into_iter());
        keys.map(|(hash, key)| self.handle(|raw, guard| raw.get_hashed(hash, key, guard)))
    }

    /// Sets the value for `key`, and returns the entry that this replaced.
    ///
    /// Unlike std's map, it stores the new key along with the new value.
    ///
    /// ```
    /// let stock = natpar_split::SplitMap::from([("pears", 3), ("plums", 5)]);
    /// assert_eq!(stock.insert("pears", 4).as_deref(), Some(&3));
    /// assert!(stock.insert("figs", 1).is_none());
    /// ```
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<Ref<'_, K, V>> {
        let entry = Entry::allocate(key, value);
        self.write(|raw, guard| raw.insert(entry, guard))
    }

    /// Calls [`insert`](Self::insert) on each entry in order, and returns how many of the keys
    /// were new.
    ///
    /// It reads ahead as [`get_batch`](Self::get_batch) does. Each insert is atomic; the batch is
    /// not.
    ///
    /// ```
    /// let stock = natpar_split::SplitMap::from([("pears", 3), ("plums", 5)]);
    /// assert_eq!(stock.insert_batch([("pears", 4), ("figs", 1)]), 1);
    /// assert_eq!(stock.get_cloned("pears"), Some(4));
    /// ```
    pub fn insert_batch(&self, entries: impl IntoIterator<Item = (K, V)>) -> usize {
        self.raw.insert_batch(entries.into_iter())
    }

    /// Removes `key`, and returns its entry.
    ///
    /// ```
    /// let stock = natpar_split::SplitMap::from([("pears", 3), ("plums", 5)]);
    /// assert_eq!(stock.remove("pears").as_deref(), Some(&3));
    /// assert!(stock.remove("pears").is_none());
    /// ```
    #[inline]
    pub fn remove<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<Ref<'_, K, V>> {
        self.remove_if(key, |_, _| true)
    }

    /// As [`remove`](Self::remove), with one handle to the stored key and one to the value.
    ///
    /// ```
    /// let stock = natpar_split::SplitMap::from([("pears".to_string(), 3)]);
    /// let (name, count) = stock.remove_entry("pears").unwrap();
    /// assert_eq!((name.as_str(), *count, stock.len()), ("pears", 3, 0));
    /// ```
    #[inline]
    pub fn remove_entry<Q: Hash + Equivalent<K> + ?Sized>(
        &self,
        key: &Q,
    ) -> Option<(Ref<'_, K>, Ref<'_, K, V>)> {
        self.remove(key).map(split_ref)
    }

    /// Calls `f` on the entries that [`iter`](Self::iter) would yield, under no lock.
    ///
    /// ```
    /// let stock = natpar_split::SplitMap::from([("pears", 3), ("plums", 5)]);
    /// let mut total = 0;
    /// stock.for_each(|_, count| total += count);
    /// assert_eq!(total, 8);
    /// ```
    pub fn for_each(&self, f: impl FnMut(&K, &V)) {
        self.for_each_in(0..=u64::MAX, f);
    }

    /// Does the work of [`for_each`](Self::for_each) on rayon's threads, each walking its own part of
    /// the table. Needs the `rayon` feature.
    ///
    /// Nothing is cloned, and `f` runs under the same rules as in `for_each`. For a full parallel
    /// iterator, over clones, call rayon's `par_iter`.
    ///
    /// ```
    /// use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
    ///
    /// let stock = natpar_split::SplitMap::from([("pears", 3), ("plums", 5)]);
    /// let total = AtomicU32::new(0);
    /// stock.par_for_each(|_, count| _ = total.fetch_add(*count, Relaxed));
    /// assert_eq!(total.into_inner(), 8);
    /// ```
    #[cfg(feature = "rayon")]
    pub fn par_for_each(&self, f: impl Fn(&K, &V) + Sync)
    where
        Self: Sync,
    {
        natpar_core::internal::parallel::for_each_range(self.len(), |hashes| {
            self.for_each_in(hashes, &f)
        });
    }

    pub(crate) fn for_each_in(&self, hashes: RangeInclusive<u64>, mut f: impl FnMut(&K, &V)) {
        self.raw
            .entries(hashes, &self.raw.collector.pin())
            .for_each(|entry| f(&entry.key, &entry.value));
    }

    /// Removes the entries for which `keep` returns `false`. It runs under no lock.
    ///
    /// Each removal is atomic: if the key has a new value by then, `keep` is asked again.
    pub fn retain(&self, keep: impl FnMut(&K, &V) -> bool) {
        self.raw.retain(keep, &self.raw.collector.pin());
        self.raw.collector.flush();
    }

    /// Removes every entry and keeps the capacity. This is not one atomic step: entries added
    /// meanwhile may stay.
    pub fn clear(&self) {
        self.retain(|_, _| false);
    }

    /// Returns a view that pays for one guard over many calls, and returns plain references.
    ///
    /// ```
    /// let stock = natpar_split::SplitMap::from([("pears", 3), ("plums", 5)]);
    /// let pinned = stock.pin();
    /// assert_eq!([pinned.get("pears"), pinned.get("plums")], [Some(&3), Some(&5)]);
    /// ```
    #[inline]
    pub fn pin(&self) -> Pinned<'_, K, V, S> {
        Pinned::new(self)
    }

    /// As [`pin`](Self::pin), for a view that may move between threads, and so cross an `.await`.
    ///
    /// Making one takes a brief process-wide lock, and each of its calls takes a guard as the
    /// map's own do. While it lives, what any collection removes may have to stay in memory, so do
    /// not keep it across a wait that has no bound.
    ///
    /// ```
    /// use natpar_split::SplitMap;
    ///
    /// async fn greet(names: &SplitMap<u32, String>, send: impl AsyncFn(&str)) {
    ///     let names = names.pin_owned();
    ///     for name in names.values() {
    ///         send(name).await;
    ///     }
    /// }
    /// ```
    pub fn pin_owned(&self) -> OwnedPinned<'_, K, V, S> {
        Pinned::new_owned(self)
    }

    /// As `handle`, for a call that writes.
    #[inline(always)]
    fn write(
        &self,
        call: impl for<'g> FnOnce(&'g RawMap<K, V, S>, &'g Guard<'g>) -> Option<&'g Entry<K, V>>,
    ) -> Option<Ref<'_, K, V>> {
        let entry = self.handle(call);
        self.raw.collector.collect();
        entry
    }

    /// Runs a call under a new guard, which then goes into the handle.
    #[inline(always)]
    fn handle(
        &self,
        call: impl for<'g> FnOnce(&'g RawMap<K, V, S>, &'g Guard<'g>) -> Option<&'g Entry<K, V>>,
    ) -> Option<Ref<'_, K, V>> {
        let guard = self.raw.collector.pin();
        let entry: *const _ = call(&self.raw, &guard)?;
        // SAFETY: the entry was in the map under `guard`.
        Some(unsafe { handle(entry, guard.into_pin()) })
    }
}

/// # Safety
///
/// `entry` was in a map that is borrowed for `'a`, under `pin` or a copy of it.
#[inline(always)]
unsafe fn handle<'a, K, V>(entry: *const Entry<K, V>, pin: Pin) -> Ref<'a, K, V> {
    // SAFETY: the borrow keeps the map, and the pin an entry that is removed.
    unsafe { new_ref(pin, &raw const (*entry).key, &raw const (*entry).value) }
}

impl_map! {
    impl<K, V, S> SplitMap<K, V, S>
    where [K: Hash + Eq + Send + 'static, V: Send + 'static, S: BuildHasher]:
    Standard, SerdeByRef, ParExtend, ParWalk,
    Eq(|map, key, value| map.pin().get(key) == Some(value)),
}
