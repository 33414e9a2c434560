//! [`OrderedMap`], its pinned view and its iterators.

mod conditional;
mod ends;
mod iter;
mod pinned;

pub use iter::{IntoIter, Iter, Keys, Values};
use natpar_core::Comparable;
use natpar_core::internal::impl_map;
use natpar_primitives::internal::switch::const_fn;
use natpar_reclaim::Ref;
use natpar_reclaim::internal::{Guard, Pin, new_ref, split_ref};
pub use pinned::{OwnedPinned, Pinned, PinnedIter, PinnedKeys, PinnedValues};

use crate::tree::{Entry, Tree};

/// A concurrent map that keeps its keys in order, and whose readers never wait.
///
/// It is a B+ tree of pointers to immutable entries. A look-up returns a [`Ref`], which holds no
/// lock. A write searches without a lock too, and then locks one leaf, or a few nodes to split or
/// merge them. Memory follows the number of entries, so there is no capacity to manage.
///
/// | Operation | Progress | Takes effect when |
/// |---|---|---|
/// | look-ups, bounds, `first`, `last` | lock-free, and write nothing | the leaf is read |
/// | each step of a scan | lock-free, and writes nothing | see [`iter`](Self::iter) |
/// | writes to one key, pops | blocking | the leaf shows the change, or its replacement is linked |
/// | `clear` | blocking | the root is unlinked |
///
/// All of these but scans are linearizable.
///
/// Closures, `Ord` and `Drop` never run under a lock, and may use the map. An `Ord` that panics or
/// contradicts itself may cause wrong answers, but no call hangs and every entry is dropped once.
/// One that writes to the map in every comparison may get a panic in place of endless retries.
/// A removed entry is dropped by a later write to the map, with the map, or by
/// [`reclaim`](crate::reclaim) on any thread, which is why keys and values are `Send + 'static`.
///
/// # Fast keys
///
/// The nodes hold the first eight bytes of these keys, which settle most comparisons:
///
/// - integers of up to 64 bits, `char`, `Duration`, and the first half of a `(u64, u64)`;
/// - `String`, `&str`, `Box<str>` and `Arc<str>`, and the same four for bytes.
///
/// Any other key is read through a pointer for each comparison, and so are strings that share their
/// first eight bytes. That includes a newtype around a type of this list.
///
/// # Examples
///
/// ```
/// use natpar_ordered::OrderedMap;
///
/// static SCORES: OrderedMap<String, u32> = OrderedMap::new();
///
/// std::thread::scope(|scope| {
///     for (name, score) in [("noor", 7), ("ada", 9), ("kim", 4)] {
///         scope.spawn(move || _ = SCORES.insert(name.to_owned(), score));
///     }
/// });
/// assert_eq!(SCORES.get_cloned("kim"), Some(4));
/// assert!(SCORES.values().map(|score| *score).eq([9, 4, 7]));
/// ```
pub struct OrderedMap<K, V> {
    tree: Tree<K, V>,
}

impl<K, V> OrderedMap<K, V> {
    const_fn! {
        /// Creates an empty map. It allocates nothing.
        #[must_use]
        pub const fn new() -> Self {
            Self { tree: Tree::new() }
        }
    }

    /// Returns the number of entries: exact while nobody writes, otherwise an estimate.
    pub fn len(&self) -> usize {
        self.tree.len.get()
    }

    /// Returns `true` if there are no entries, with the precision of [`len`](Self::len).
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns a view whose calls share one guard and return plain references.
    ///
    /// ```
    /// let floors = natpar_ordered::OrderedMap::from([(0, "lobby"), (4, "lab")]);
    /// let view = floors.pin();
    /// assert_eq!((view.get(&4), view.first()), (Some(&"lab"), Some((&0, &"lobby"))));
    /// ```
    #[inline]
    pub fn pin(&self) -> Pinned<'_, K, V> {
        Pinned { map: self, guard: self.tree.collector.pin() }
    }

    /// As [`pin`](Self::pin), for a view that may move between threads, and so cross an `.await`.
    ///
    /// Making one takes a brief process-wide lock. Until it drops, what any collection removes may
    /// stay in memory, so do not keep it across a wait that has no bound.
    ///
    /// ```
    /// use natpar_ordered::OrderedMap;
    ///
    /// async fn replay(log: &OrderedMap<u64, String>, since: u64, send: impl AsyncFn(&str)) {
    ///     let log = log.pin_owned();
    ///     for (_, line) in log.range(since..) {
    ///         send(line).await;
    ///     }
    /// }
    /// ```
    pub fn pin_owned(&self) -> OwnedPinned<'_, K, V> {
        Pinned { map: self, guard: self.tree.collector.pin_owned() }
    }

    /// Makes a call under a new guard, and turns the entry that it returns into a handle.
    #[inline(always)]
    fn read(
        &self,
        call: impl for<'g> FnOnce(&'g Tree<K, V>, &'g Guard<'g>) -> Option<&'g Entry<K, V>>,
    ) -> Option<Ref<'_, K, V>> {
        let guard = self.tree.collector.pin();
        let entry: *const _ = call(&self.tree, &guard)?;
        // SAFETY: the call found it in the tree under `guard`.
        Some(unsafe { handle(entry, guard.into_pin()) })
    }

    /// As `read`, followed by a write's share of dropping what was removed.
    #[inline(always)]
    fn write(
        &self,
        call: impl for<'g> FnOnce(&'g Tree<K, V>, &'g Guard<'g>) -> Option<&'g Entry<K, V>>,
    ) -> Option<Ref<'_, K, V>> {
        let entry = self.read(call);
        self.tree.collector.collect();
        entry
    }
}

impl<K: Ord + Send + 'static, V: Send + 'static> OrderedMap<K, V> {
    /// Returns the entry for `key`, given in any borrowed form.
    ///
    /// ```
    /// let floors = natpar_ordered::OrderedMap::from([(0, "lobby"), (4, "lab")]);
    /// let fourth = floors.get(&4).unwrap();
    /// floors.insert(4, "archive");
    /// // The handle did not block that write, and still shows the entry that it found.
    /// assert_eq!(*fourth, "lab");
    /// ```
    #[inline]
    pub fn get<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<Ref<'_, K, V>> {
        self.read(|tree, guard| tree.get(key, guard))
    }

    /// As [`get`](Self::get), with one handle to the stored key and one to the value.
    #[inline]
    pub fn get_key_value<Q: Comparable<K> + ?Sized>(
        &self,
        key: &Q,
    ) -> Option<(Ref<'_, K>, Ref<'_, K, V>)> {
        self.get(key).map(split_ref)
    }

    /// Returns a clone of the value for `key`.
    #[inline]
    pub fn get_cloned<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<V>
    where
        V: Clone,
    {
        self.get(key).map(|entry| V::clone(&entry))
    }

    /// Returns `true` if `key`, given in any borrowed form, is present.
    #[inline]
    pub fn contains_key<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> bool {
        self.get(key).is_some()
    }

    /// Calls [`get`](Self::get) on each key in turn. Unlike the hash maps' batch, it is no faster
    /// than a loop.
    pub fn get_batch<'k, Q: Comparable<K> + ?Sized + 'k>(
        &self,
        keys: impl IntoIterator<Item = &'k Q>,
    ) -> impl Iterator<Item = Option<Ref<'_, K, V>>> {
        keys.into_iter().map(|key| self.get(key))
    }

    /// Sets the value for `key`, and returns the entry that this replaced.
    ///
    /// The new entry has the new key, where std's map would keep the old one.
    ///
    /// ```
    /// let floors = natpar_ordered::OrderedMap::new();
    /// assert!(floors.insert(4, "lab").is_none());
    /// assert_eq!(*floors.insert(4, "archive").unwrap(), "lab");
    /// ```
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<Ref<'_, K, V>> {
        let entry = Box::new(Entry { key, value });
        self.write(|tree, guard| tree.insert(entry, guard))
    }

    /// Calls [`insert`](Self::insert) on each entry in turn, and returns how many keys were new.
    pub fn insert_batch(&self, entries: impl IntoIterator<Item = (K, V)>) -> usize {
        entries.into_iter().map(|(key, value)| usize::from(self.insert(key, value).is_none())).sum()
    }

    /// Removes `key`, and returns its entry.
    ///
    /// ```
    /// let floors = natpar_ordered::OrderedMap::from([(0, "lobby"), (4, "lab")]);
    /// assert_eq!(*floors.remove(&4).unwrap(), "lab");
    /// assert!(floors.remove(&4).is_none());
    /// ```
    #[inline]
    pub fn remove<Q: Comparable<K> + ?Sized>(&self, key: &Q) -> Option<Ref<'_, K, V>> {
        self.write(|tree, guard| tree.remove(key, guard))
    }

    /// As [`remove`](Self::remove), with one handle to the stored key and one to the value.
    #[inline]
    pub fn remove_entry<Q: Comparable<K> + ?Sized>(
        &self,
        key: &Q,
    ) -> Option<(Ref<'_, K>, Ref<'_, K, V>)> {
        self.remove(key).map(split_ref)
    }

    /// Calls `f` on the entries that [`iter`](Self::iter) would yield, in ascending order.
    pub fn for_each(&self, mut f: impl FnMut(&K, &V)) {
        self.pin().iter().for_each(|(key, value)| f(key, value));
    }

    /// Removes, in ascending order, the entries for which `keep` returns `false`.
    ///
    /// Each removal is atomic: if the key has a new value by then, `keep` is asked again.
    pub fn retain(&self, keep: impl FnMut(&K, &V) -> bool) {
        self.tree.retain(keep, &self.tree.collector.pin());
        self.tree.collector.flush();
    }

    /// Removes every entry in one atomic step. Writers wait while it locks the nodes.
    pub fn clear(&self) {
        self.tree.clear(&self.tree.collector.pin());
        self.tree.collector.flush();
    }
}

/// # Safety
///
/// Under `pin` or its original, `entry` was in a map that is borrowed for `'m`.
#[inline(always)]
unsafe fn handle<'m, K, V>(entry: *const Entry<K, V>, pin: Pin) -> Ref<'m, K, V> {
    // SAFETY: the map keeps an entry until it is removed, and the pin from then on.
    unsafe { new_ref(pin, &raw const (*entry).key, &raw const (*entry).value) }
}

impl_map! {
    impl<K, V> OrderedMap<K, V> where [K: Ord + Send + 'static, V: Send + 'static]:
    Standard, SerdeByRef, Eq(|map, key, value| map.get(key).is_some_and(|held| *held == *value)),
}
