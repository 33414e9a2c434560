//! [`ChainedMap`] and its iterators.

mod access;
mod error;
mod walk;

use std::hash::{BuildHasher, Hash};

use natpar_core::internal::{impl_map, reserve_failed};
use natpar_core::{DefaultHashBuilder, TryReserveError};
use natpar_primitives::internal::switch::const_fn;

pub use error::ModifyManyError;
pub use walk::{Drain, IntoIter};

use crate::raw::RawTable;

/// A concurrent hash map whose values are changed in place, and taken back out by value.
///
/// Entries sit inline in buckets that each have a lock, and need not be `Clone` or `'static`. They
/// are reached only through closures, which run exactly once, so a lock can be neither forgotten
/// nor held across an `.await`. The table grows a few buckets at a time, as part of other writes.
///
/// Every call on a single key is linearizable, as is [`modify_many`](Self::modify_many).
///
/// | Operation                              | Progress | Locks                                   |
/// |----------------------------------------|----------|-----------------------------------------|
/// | `read`, `modify`, `remove`, if absent  | blocking | none, about nine times in ten           |
/// | `read`, `get_cloned`, `contains_key`   | blocking | the bucket; shared if it is mostly read |
/// | `insert`, `upsert`, `modify`, `remove` | blocking | the bucket                              |
/// | `modify_many`                          | blocking | each key's bucket, in one order         |
/// | `for_each`, `retain`, `drain`          | blocking | each bucket in turn                     |
///
/// A closure delays only the calls that need its bucket, including those that only read and, while
/// the table shrinks, those that move entries into it. Only if it holds up a resize until the new
/// table has twice the entries it is meant for do other writers wait too. Long waits are asleep.
///
/// # Panics
///
/// A closure, or a key's `Hash`, `Eq` or `Clone`, must not call back into the map that is running
/// it. Such a call panics at once, whatever the keys, instead of deadlocking now and then. `len`,
/// `is_empty`, `capacity` and `hasher` always work, and so does any call from the `Drop` of an entry
/// that the map lets go. A panic never poisons the map.
///
/// Closures that call into *other* locking collections must nest them in one order, as with any locks.
/// `==` adapts to that order, whichever it is.
/// Nor should a closure wait on a thread pool whose tasks use the map: rayon may run such a task on
/// the waiting thread, where it counts as a call back.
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
///                 lines.upsert(word, Vec::new, |seen| seen.push(number));
///             }
///         });
///     }
/// });
/// assert_eq!(lines.read("be", Vec::len), Some(2));
/// assert_eq!(lines.remove("not"), Some(vec![1]));
/// ```
pub struct ChainedMap<K, V, S = DefaultHashBuilder> {
    raw: RawTable<(K, V)>,
    hasher: S,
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
            Self { raw: RawTable::new(), hasher }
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
        self.raw.visit().try_reserve(additional, self.rehash())?;
        self.raw.collector().flush();
        Ok(())
    }

    /// Gives back the memory that the present entries do not need.
    pub fn shrink_to_fit(&self) {
        self.raw.visit().shrink_to_fit(self.rehash());
        self.raw.collector().flush();
    }

    #[inline]
    fn rehash(&self) -> impl Fn(&(K, V)) -> u64 {
        |(key, _)| self.hasher.hash_one(key)
    }
}

impl_map! {
    impl<K, V, S> ChainedMap<K, V, S> where [K: Hash + Eq, S: BuildHasher]:
    Standard, Serde, ParExtend, ParWalk,
    EqLocking(|map, key, value, timeout| map.test_within(key, |found| found == value, timeout)),
}
