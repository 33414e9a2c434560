//! [`ChainedMap`], with its guards, entries and iterators.

mod access;
mod closures;
mod entry;
mod error;
mod guard;
mod iter;
mod walk;

use std::hash::{BuildHasher, Hash};

use natpar_core::internal::{impl_map, reserve_failed};
use natpar_core::{DefaultHashBuilder, TryReserveError};
use natpar_primitives::internal::switch::const_fn;

pub(crate) use access::is_key;
pub use entry::{Entry, OccupiedEntry, VacantEntry};
pub use error::{ModifyManyError, WouldBlock};
pub use guard::{ReadGuard, WriteGuard};
pub use iter::{Iter, IterMut};
pub use walk::{Drain, IntoIter};

use crate::raw::RawTable;

/// A concurrent hash map with std's API, in which a guard or a closure locks one key and no other.
///
/// Entries sit inline, are changed in place and come back out by value. They need not be `Clone` or
/// `'static`. Closures run exactly once. The table grows a few buckets at a time, as part of other
/// writes, and does so whatever guards are out.
///
/// Every call on a single key is linearizable, as is [`modify_many`](Self::modify_many). All are
/// blocking:
///
/// | Operation                                       | Waits while its key is                 |
/// |-------------------------------------------------|----------------------------------------|
/// | `contains_key`, `try_get`, `try_get_mut`        | (never)                                |
/// | `try_insert`                                    | held by a [`VacantEntry`]              |
/// | `get`, `read`, `get_cloned`                     | locked for writing                     |
/// | `get_mut`, `entry`, `insert`, `modify`, `remove`| locked                                 |
/// | `iter`, `for_each`                              | as `get`, for each key in turn         |
/// | `iter_mut`, `retain`, `clear`, `drain`          | as `get_mut`, for each key in turn     |
///
/// Long waits are asleep, and nobody starves: new readers give way to a writer that has waited,
/// unless their thread already reads that key. A guard that is forgotten keeps its key locked.
///
/// # Panics
///
/// A wait that can never end panics at once, and names the calls involved. That is a wait for a key
/// that the same thread holds, or a cycle of threads that each wait for the next one's key, in any
/// number of `ChainedMap`s. A cycle through something else, such as a mutex, a channel or a `join`,
/// cannot be seen. Nor can a guard in another task on the same thread be told from the caller's own.
///
/// A key's `Hash`, `Eq` or `ToOwned` should not call the map that is running it, and may panic if it
/// does. A panic never poisons the map.
///
/// # Examples
///
/// ```
/// use natpar_chained::ChainedMap;
///
/// let lines: ChainedMap<String, Vec<usize>> = ChainedMap::new();
/// std::thread::scope(|scope| {
///     for (number, line) in ["to be or", "not to be"].into_iter().enumerate() {
///         let lines = &lines;
///         scope.spawn(move || {
///             for word in line.split(' ') {
///                 lines.entry_ref(word).or_default().push(number);
///             }
///         });
///     }
/// });
/// let be = lines.get("be").unwrap();
/// assert_eq!(lines.remove("not"), Some(vec![1]));
/// assert_eq!(be.len(), 2);
/// ```
pub struct ChainedMap<K, V, S = DefaultHashBuilder> {
    pub(crate) raw: RawTable<K, V>,
    pub(crate) hasher: S,
}

impl<K: Hash + Eq, V> ChainedMap<K, V> {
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

impl<K, V, S> ChainedMap<K, V, S> {
    const_fn! {
        /// Creates an empty map that hashes with `hasher`. It allocates nothing yet.
        #[must_use]
        pub const fn with_hasher(hasher: S) -> Self {
            Self { raw: RawTable::new(false), hasher }
        }
    }

    /// Returns the map's hasher.
    pub fn hasher(&self) -> &S {
        &self.hasher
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
    /// threads write grows sooner, from two thirds of that.
    pub fn capacity(&self) -> usize {
        self.raw.capacity()
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> ChainedMap<K, V, S> {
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

    /// Makes room for `additional` more entries. Other threads can use the map meanwhile.
    ///
    /// # Errors
    ///
    /// If the capacity would overflow or the allocator refuses. The map keeps its entries.
    pub fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError> {
        self.raw.try_reserve(additional, self.rehash())
    }

    /// Gives back the memory that the present entries do not need.
    pub fn shrink_to_fit(&self) {
        self.raw.shrink_to_fit(self.rehash());
    }

    #[inline]
    pub(crate) fn rehash(&self) -> impl Fn(&K) -> u64 {
        |key| self.hasher.hash_one(key)
    }
}

impl_map! {
    impl<K, V, S> ChainedMap<K, V, S> where [K: Hash + Eq, S: BuildHasher]:
    Standard, Serde, ParExtend, ParWalk,
    EqLocking(|map, key, value, timeout| map.test_within(key, |found| found == value, timeout)),
}
