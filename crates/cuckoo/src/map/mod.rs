//! [`CuckooMap`], its pinned view and its iterators.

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

use crate::entry::Boxed;
use crate::raw::RawMap;

/// A concurrent hash map for any keys and values, whose look-ups never wait.
///
/// Each entry is immutable and never moves. A look-up returns a [`Ref`], which holds no lock, so no
/// sequence of calls can deadlock; a write puts a new entry in the old one's place. For plain data
/// [`InlineCuckooMap`](crate::InlineCuckooMap) is faster and smaller.
///
/// | Operation | Progress | Takes effect when |
/// |---|---|---|
/// | look-ups, walks | lock-free | the slot is read; for a miss, the bucket's version |
/// | writes | blocking, mostly on the locks of single buckets | the tag or slot is stored |
///
/// Every call on one key is linearizable. Closures and `Drop` run under no lock and may use the
/// map; `Hash` and `Eq` may read it, and a write from them may panic. A removed entry is dropped by
/// a later write to the map, with the map, or by [`reclaim`](crate::reclaim) on any thread, which is
/// why keys and values are `Send + 'static`.
///
/// # Examples
///
/// ```
/// use natpar_cuckoo::CuckooMap;
///
/// static VISITS: CuckooMap<String, u64> = CuckooMap::new();
///
/// std::thread::scope(|scope| {
///     for _ in 0..4 {
///         scope.spawn(|| {
///             VISITS.upsert("/home".to_string(), |visits| visits.map_or(1, |n| n + 1));
///         });
///     }
/// });
/// assert_eq!(VISITS.get_cloned("/home"), Some(4));
/// ```
pub struct CuckooMap<K, V, S = DefaultHashBuilder> {
    raw: RawMap<Boxed<K, V>, S>,
}

impl<K, V> CuckooMap<K, V> {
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

impl<K, V, S> CuckooMap<K, V, S> {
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
        Self { raw: RawMap::with_capacity(capacity, hasher) }
    }

    /// Returns the map's hasher.
    pub fn hasher(&self) -> &S {
        self.raw.hasher()
    }

    /// Returns the number of entries: exact while nobody writes, otherwise an estimate.
    pub fn len(&self) -> usize {
        self.raw.len()
    }

    /// Returns `true` if there are no entries, with the precision of [`len`](Self::len).
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns the number of entries that the map is now sized for. A small map that several
    /// threads write grows sooner, from two thirds of that, and a poor hash can do the same.
    pub fn capacity(&self) -> usize {
        self.raw.capacity()
    }
}

impl<K, V, S> CuckooMap<K, V, S>
where
    K: Hash + Eq + Send + 'static,
    V: Send + 'static,
    S: BuildHasher,
{
    /// Returns the entry for `key`, given in any borrowed form.
    ///
    /// ```
    /// let stock = natpar_cuckoo::CuckooMap::from([("pears", 3), ("plums", 5)]);
    /// let pears = stock.get("pears").unwrap();
    /// // The handle holds no lock, and keeps the value that it saw.
    /// stock.insert("pears", 4);
    /// assert_eq!((*pears.key(), *pears), ("pears", 3));
    /// ```
    #[inline(always)]
    pub fn get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<Ref<'_, K, V>> {
        self.handle(
            #[inline(always)]
            |guard| self.raw.get(key, guard, |entry| entry),
        )
    }

    /// As [`get`](Self::get), with one handle to the stored key and one to the value.
    ///
    /// ```
    /// let stock = natpar_cuckoo::CuckooMap::from([("pears".to_string(), 3)]);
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
    /// let stock = natpar_cuckoo::CuckooMap::from([("pears", 3), ("plums", 5)]);
    /// assert_eq!(stock.get_cloned("pears"), Some(3));
    /// assert_eq!(stock.get_cloned("figs"), None);
    /// ```
    #[inline]
    pub fn get_cloned<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<V>
    where
        V: Clone,
    {
        self.get(key).map(|entry| V::clone(&entry))
    }

    /// Looks up many keys, and yields their entries in order.
    ///
    /// It works some dozens of keys ahead so that their cache misses overlap, which in a large map
    /// is several times faster than a loop. Each look-up is atomic; the batch is not.
    ///
    /// ```
    /// let map = natpar_cuckoo::CuckooMap::from([(1, "one"), (3, "three")]);
    /// let found: Vec<_> = map.get_batch(&[1, 2, 3]).map(|entry| entry.map(|e| *e)).collect();
    /// assert_eq!(found, [Some("one"), None, Some("three")]);
    /// ```
    pub fn get_batch<'k, Q: Hash + Equivalent<K> + ?Sized + 'k>(
        &self,
        keys: impl IntoIterator<Item = &'k Q>,
    ) -> impl Iterator<Item = Option<Ref<'_, K, V>>> {
        let pin = self.raw.pin().into_pin();
        // SAFETY: the pin is older than every look-up.
        self.raw.lookups(keys, move |entry| unsafe { handle(entry, pin.clone()) })
    }

    /// Sets the value for `key`, and returns the entry that this replaced.
    ///
    /// Unlike std's map, it stores the new key along with the new value.
    ///
    /// ```
    /// let stock = natpar_cuckoo::CuckooMap::from([("pears", 3), ("plums", 5)]);
    /// assert_eq!(stock.insert("pears", 4).as_deref(), Some(&3));
    /// assert!(stock.insert("figs", 1).is_none());
    /// ```
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<Ref<'_, K, V>> {
        // Not through `write`, whose closure would copy a large value on the stack.
        let _collect = self.raw.collector().collect_on_return();
        let guard = self.raw.pin();
        let replaced = self.raw.insert(key, value, &guard)?;
        // SAFETY: the entry was in the map under `guard`.
        Some(unsafe { handle(replaced, guard.into_pin()) })
    }

    /// Removes `key`, and returns its entry.
    ///
    /// ```
    /// let stock = natpar_cuckoo::CuckooMap::from([("pears", 3), ("plums", 5)]);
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
    /// let stock = natpar_cuckoo::CuckooMap::from([("pears".to_string(), 3)]);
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

    /// Returns `true` if `key`, given in any borrowed form, is present.
    #[inline]
    pub fn contains_key<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> bool {
        self.raw.get(key, &self.raw.pin(), drop).is_some()
    }

    /// Inserts many entries in order, as [`insert`](Self::insert) would, and returns how
    /// many of the keys were new.
    ///
    /// It works some dozens of entries ahead so that their cache misses overlap. Each
    /// insert is atomic; the batch is not.
    ///
    /// ```
    /// let stock = natpar_cuckoo::CuckooMap::from([("pears", 3), ("plums", 5)]);
    /// assert_eq!(stock.insert_batch([("pears", 4), ("figs", 1)]), 1);
    /// assert_eq!(stock.get_cloned("pears"), Some(4));
    /// ```
    pub fn insert_batch(&self, entries: impl IntoIterator<Item = (K, V)>) -> usize {
        self.raw.insert_batch(entries.into_iter())
    }

    /// Calls `f` on the entries that [`iter`](Self::iter) would yield, under no lock.
    ///
    /// ```
    /// let stock = natpar_cuckoo::CuckooMap::from([("pears", 3), ("plums", 5)]);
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
    /// let stock = natpar_cuckoo::CuckooMap::from([("pears", 3), ("plums", 5)]);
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

    pub(crate) fn for_each_in(&self, hashes: RangeInclusive<u64>, f: impl FnMut(&K, &V)) {
        self.raw.for_each(hashes, f);
    }

    /// Removes the entries for which `keep` returns `false`. It runs under no lock.
    ///
    /// Each removal is atomic: if the key has a new value by then, `keep` is asked again.
    pub fn retain(&self, keep: impl FnMut(&K, &V) -> bool) {
        self.raw.retain(keep);
    }

    /// Removes every entry and keeps the capacity. This is not one atomic step: entries
    /// added meanwhile may stay.
    pub fn clear(&self) {
        self.raw.clear();
    }

    /// Makes room for `additional` more entries.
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

    /// Makes room for `additional` more entries. Other calls go on meanwhile.
    ///
    /// # Errors
    ///
    /// If the capacity would overflow or the allocator refuses. The map keeps its entries.
    pub fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError> {
        self.raw.try_reserve(additional)
    }

    /// Moves to the smallest table that holds the entries. Other calls go on meanwhile.
    pub fn shrink_to_fit(&self) {
        self.raw.shrink_to_fit();
    }

    /// Returns a view that pays for one guard over many calls, and returns plain references.
    ///
    /// ```
    /// let stock = natpar_cuckoo::CuckooMap::from([("pears", 3), ("plums", 5)]);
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
    /// use natpar_cuckoo::CuckooMap;
    ///
    /// async fn greet(names: &CuckooMap<u32, String>, send: impl AsyncFn(&str)) {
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
    fn write(&self, call: impl FnOnce(&Guard<'_>) -> Option<Boxed<K, V>>) -> Option<Ref<'_, K, V>> {
        let entry = self.handle(call);
        self.raw.collector().collect();
        entry
    }

    /// Runs a call on this map under a new guard, which then goes into the handle.
    #[inline(always)]
    fn handle(
        &self,
        call: impl FnOnce(&Guard<'_>) -> Option<Boxed<K, V>>,
    ) -> Option<Ref<'_, K, V>> {
        let guard = self.raw.pin();
        let entry = call(&guard)?;
        // SAFETY: the entry was in the map under `guard`.
        Some(unsafe { handle(entry, guard.into_pin()) })
    }
}

/// # Safety
///
/// `entry` was in a map that is borrowed for `'a`, under `pin` or a copy of it.
#[inline(always)]
unsafe fn handle<'a, K, V>(entry: Boxed<K, V>, pin: Pin) -> Ref<'a, K, V> {
    // SAFETY: the borrow keeps the map, and the pin an entry that is removed.
    unsafe {
        let (key, value) = entry.borrow();
        new_ref(pin, key, value)
    }
}

impl_map! {
    impl<K, V, S> CuckooMap<K, V, S>
    where [K: Hash + Eq + Send + 'static, V: Send + 'static, S: BuildHasher]:
    Standard, SerdeByRef, ParExtend, ParWalk,
    Eq(|map, key, value| map.get(key).is_some_and(|found| *found == *value)),
}
