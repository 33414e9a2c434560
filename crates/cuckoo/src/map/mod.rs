//! [`CuckooMap`], its pinned view and its iterators.

mod iter;
mod pinned;

use std::hash::{BuildHasher, Hash};

pub use iter::{IntoIter, Iter, Keys, Values};
use natpar_core::internal::impl_map;
use natpar_core::{DefaultHashBuilder, Equivalent};
use natpar_reclaim::Ref;
use natpar_reclaim::internal::new_ref;
use natpar_reclaim::internal::{Guard, Pin};
pub use pinned::{Pinned, PinnedIter, PinnedKeys, PinnedValues};

use crate::entry::Boxed;
use crate::raw::{RawMap, shared_methods};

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

shared_methods! {
    CuckooMap where [] keyed [K: Hash + Eq + Send + 'static, V: Send + 'static]
}

impl<K, V, S> CuckooMap<K, V, S>
where
    K: Hash + Eq + Send + 'static,
    V: Send + 'static,
    S: BuildHasher,
{
    /// Returns the entry for `key`, given in any borrowed form.
    #[inline]
    pub fn get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<Ref<'_, K, V>> {
        self.handle(|guard| self.raw.get(key, guard, |entry| entry))
    }

    /// Returns a clone of the value for `key`.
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
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<Ref<'_, K, V>> {
        self.write(|guard| self.raw.insert(key, value, guard))
    }

    /// Returns the entry for `key`, after inserting the value of `make` if there was none.
    ///
    /// If threads race, each may run its closure, and all get the one entry that went in.
    #[inline]
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> Ref<'_, K, V> {
        self.write(|guard| Some(self.raw.get_or_insert_with(key, make, guard)))
            .expect("it is `Some`")
    }

    /// Atomically replaces the value for `key`, if it has one, and returns the new entry.
    ///
    /// `change` runs again whenever another write to the key gets in first.
    ///
    /// # Panics
    ///
    /// If `change` itself writes `key` every time, so that the update could never succeed.
    #[inline]
    pub fn update<Q>(&self, key: &Q, change: impl FnMut(&V) -> V) -> Option<Ref<'_, K, V>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        K: Clone,
    {
        self.write(|guard| self.raw.update(key, change, guard))
    }

    /// Atomically sets the value for `key` from the one it has, if any, and returns the new entry.
    ///
    /// `make` may run again, and may cause a panic, as in [`update`](Self::update).
    #[inline]
    pub fn upsert(&self, key: K, make: impl FnMut(Option<&V>) -> V) -> Ref<'_, K, V> {
        self.write(|guard| Some(self.raw.upsert(key, make, guard))).expect("it is `Some`")
    }

    /// Removes `key`, and returns its entry.
    #[inline]
    pub fn remove<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<Ref<'_, K, V>> {
        self.remove_if(key, |_, _| true)
    }

    /// Atomically removes `key` if `condition` holds for its entry, and returns that entry.
    ///
    /// `condition` may run again, and may cause a panic, as in [`update`](Self::update).
    #[inline]
    pub fn remove_if<Q: Hash + Equivalent<K> + ?Sized>(
        &self,
        key: &Q,
        mut condition: impl FnMut(&K, &V) -> bool,
    ) -> Option<Ref<'_, K, V>> {
        self.write(|guard| self.raw.remove_if(key, |_, key, value| condition(key, value), guard))
    }

    /// Returns a view that pays for one guard over many calls, and returns plain references.
    #[inline]
    pub fn pin(&self) -> Pinned<'_, K, V, S> {
        Pinned::new(self)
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
impl_map! { impl<K, V, S> CuckooMap<K, V, S> where []: ConstNew }
