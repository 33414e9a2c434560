//! [`InlineCuckooMap`], its pinned view and its iterators.

mod iter;

use std::hash::{BuildHasher, Hash};
use std::ops::Deref;

pub use iter::{IntoIter, Iter, Keys, Values};
use natpar_core::internal::impl_map;
use natpar_core::{DefaultHashBuilder, Equivalent};
use natpar_reclaim::internal::{Guard, Pin};

use crate::entry::{Inline, Plain};
use crate::raw::{RawMap, shared_methods};

/// A concurrent hash map that keeps small [`Plain`] keys and values in the table itself.
///
/// It allocates nothing per entry and hands out copies, which are never torn. A look-up takes no
/// lock, writes nothing to the table, and never waits for a writer. It suits entries of up to a
/// few dozen bytes; for larger ones, or other types, use [`CuckooMap`](crate::CuckooMap).
///
/// | Operation | Progress | Takes effect when |
/// |---|---|---|
/// | look-ups, walks | lock-free | the slot is read; for a miss, the bucket's version |
/// | writes | blocking, on the locks of single buckets | the tag or value is stored |
///
/// Every call on one key is linearizable. Closures run under no lock and may use the map; `Hash`
/// and `Eq` may read it, and a write from them may panic.
///
/// # Examples
///
/// ```
/// use natpar_cuckoo::InlineCuckooMap;
///
/// let bytes_by_port = InlineCuckooMap::<u16, u64>::new();
/// std::thread::scope(|scope| {
///     for _ in 0..4 {
///         scope.spawn(|| bytes_by_port.upsert(443, |sent| sent.unwrap_or(0) + 1500));
///     }
/// });
/// assert_eq!(bytes_by_port.get(&443), Some(6000));
/// ```
pub struct InlineCuckooMap<K: Plain, V: Plain, S = DefaultHashBuilder> {
    pub(crate) raw: RawMap<Inline<K, V>, S>,
}

shared_methods! {
    InlineCuckooMap where [K: Plain, V: Plain] keyed [K: Plain + Hash + Eq, V: Plain]
}

impl<K: Plain + Hash + Eq, V: Plain, S: BuildHasher> InlineCuckooMap<K, V, S> {
    /// Returns the value for `key`.
    #[inline(always)]
    pub fn get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<V> {
        self.raw.get(key, &self.raw.pin(), Inline::value)
    }

    /// The same as [`get`](Self::get), under the name that all natpar maps have.
    #[inline]
    pub fn get_cloned<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<V> {
        self.get(key)
    }

    /// Looks up many keys, and yields their values in order.
    ///
    /// It works some dozens of keys ahead so that their cache misses overlap, which in a large map
    /// is faster than a loop. Each look-up is atomic; the batch is not.
    ///
    /// ```
    /// let map = natpar_cuckoo::InlineCuckooMap::from([(1, 10), (3, 30)]);
    /// assert!(map.get_batch(&[1, 2, 3]).eq([Some(10), None, Some(30)]));
    /// ```
    pub fn get_batch<'k, Q: Hash + Equivalent<K> + ?Sized + 'k>(
        &self,
        keys: impl IntoIterator<Item = &'k Q>,
    ) -> impl Iterator<Item = Option<V>> {
        self.raw.lookups(keys, Inline::value)
    }

    /// Sets the value for `key`, and returns the one that this replaced.
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        self.write(|guard| self.raw.insert(key, value, guard)).map(Inline::value)
    }

    /// Returns the value for `key`, after inserting that of `make` if there was none.
    ///
    /// If threads race, each may run its closure, and all get the one value that went in.
    #[inline]
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> V {
        self.write(|guard| self.raw.get_or_insert_with(key, make, guard)).value
    }

    /// Atomically replaces the value for `key`, if it has one, and returns the new value.
    ///
    /// `change` runs again whenever another write changes the value first.
    ///
    /// # Panics
    ///
    /// If `change` itself changes `key` every time, so that the update could never succeed.
    #[inline]
    pub fn update<Q: Hash + Equivalent<K> + ?Sized>(
        &self,
        key: &Q,
        mut change: impl FnMut(V) -> V,
    ) -> Option<V> {
        self.write(|guard| self.raw.update(key, |&value| change(value), guard)).map(Inline::value)
    }

    /// Atomically sets the value for `key` from the one it has, if any, and returns the new value.
    ///
    /// `make` may run again, and may cause a panic, as in [`update`](Self::update).
    #[inline]
    pub fn upsert(&self, key: K, mut make: impl FnMut(Option<V>) -> V) -> V {
        self.write(|guard| self.raw.upsert(key, |value| make(value.copied()), guard)).value
    }

    /// Removes `key`, and returns its value.
    #[inline]
    pub fn remove<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<V> {
        self.remove_if(key, |_, _| true)
    }

    /// Atomically removes `key` if `condition` holds for its entry, and returns its value.
    ///
    /// `condition` may run again, and may cause a panic, as in [`update`](Self::update).
    #[inline]
    pub fn remove_if<Q: Hash + Equivalent<K> + ?Sized>(
        &self,
        key: &Q,
        mut condition: impl FnMut(&K, &V) -> bool,
    ) -> Option<V> {
        self.write(|guard| self.raw.remove_if(key, |_, key, value| condition(key, value), guard))
            .map(Inline::value)
    }

    #[inline(always)]
    fn write<R>(&self, call: impl FnOnce(&Guard<'_>) -> R) -> R {
        self.raw.collector().write(
            #[inline(always)]
            |guard| call(&guard),
        )
    }

    /// Returns a view that pays once to protect the table over many calls.
    ///
    /// That saves a memory fence per call, except on Linux, where calls need none.
    #[inline]
    pub fn pin(&self) -> Pinned<'_, K, V, S> {
        Pinned { map: self, _pin: (!cfg!(target_os = "linux")).then(|| self.raw.pin().into_pin()) }
    }
}

/// A view made by [`InlineCuckooMap::pin`]. It derefs to the map.
///
/// It blocks nobody and sees other threads' writes. Except on Linux, it delays the freeing of
/// memory as a [`Ref`](crate::Ref) does.
///
/// ```
/// let map = natpar_cuckoo::InlineCuckooMap::new();
/// let pinned = map.pin();
/// pinned.insert(1, 10);
/// assert_eq!(pinned.get(&1), Some(10));
/// ```
pub struct Pinned<'m, K: Plain, V: Plain, S = DefaultHashBuilder> {
    map: &'m InlineCuckooMap<K, V, S>,
    _pin: Option<Pin>,
}

impl<K: Plain, V: Plain, S> Deref for Pinned<'_, K, V, S> {
    type Target = InlineCuckooMap<K, V, S>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        self.map
    }
}

impl<K: Plain, V: Plain, S> std::fmt::Debug for Pinned<'_, K, V, S>
where
    InlineCuckooMap<K, V, S>: std::fmt::Debug,
{
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.map.fmt(f)
    }
}

impl_map! {
    impl<K, V, S> InlineCuckooMap<K, V, S> where [K: Plain + Hash + Eq, V: Plain, S: BuildHasher]:
    Standard, ConstNew, Serde, ParExtend, ParWalk,
    Eq(|map, key, value| map.get(key) == Some(*value)),
}
