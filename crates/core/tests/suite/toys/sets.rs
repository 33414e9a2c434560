use std::collections::{BTreeSet, HashSet};
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use natpar_core::internal::{impl_list, impl_set};
use natpar_core::{DefaultHashBuilder, Equivalent, TryReserveError};

use super::{Lock, LockedMap};

/// A set that forwards to a map.
pub struct WrappedSet<T, S = DefaultHashBuilder> {
    map: LockedMap<T, (), S>,
}

impl<T: Hash + Eq> WrappedSet<T> {
    pub const fn new() -> Self {
        Self::with_hasher(DefaultHashBuilder::new())
    }

    pub fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, DefaultHashBuilder::new())
    }
}

impl<T: Hash + Eq, S: BuildHasher> WrappedSet<T, S> {
    pub const fn with_hasher(hasher: S) -> Self {
        Self { map: LockedMap::with_hasher(hasher) }
    }

    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        Self { map: LockedMap::with_capacity_and_hasher(capacity, hasher) }
    }

    pub fn hasher(&self) -> &S {
        self.map.hasher()
    }

    pub fn insert(&self, item: T) -> bool {
        self.map.try_insert(item, ()).is_ok()
    }

    pub fn remove<Q: Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        self.map.remove(item).is_some()
    }

    pub fn contains<Q: Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        self.map.contains_key(item)
    }

    pub fn len(&self) -> usize {
        self.map.len()
    }

    pub fn is_empty(&self) -> bool {
        self.map.is_empty()
    }

    pub fn clear(&self) {
        self.map.clear();
    }

    pub fn for_each(&self, mut f: impl FnMut(&T)) {
        self.map.for_each(|item, ()| f(item));
    }

    pub fn retain(&self, mut keep: impl FnMut(&T) -> bool) {
        self.map.retain(|item, ()| keep(item));
    }

    pub fn capacity(&self) -> usize {
        self.map.capacity()
    }

    pub fn reserve(&self, additional: usize) {
        self.map.reserve(additional);
    }

    pub fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError> {
        self.map.try_reserve(additional)
    }

    pub fn shrink_to_fit(&self) {
        self.map.shrink_to_fit();
    }
}

#[cfg(feature = "rayon")]
impl<T: Hash + Eq, S: BuildHasher> WrappedSet<T, S> {
    pub fn par_for_each(&self, f: impl Fn(&T) + Sync)
    where
        LockedMap<T, (), S>: Sync,
    {
        self.map.par_for_each(|item, ()| f(item));
    }

    fn for_each_in(&self, hashes: std::ops::RangeInclusive<u64>, mut f: impl FnMut(&T)) {
        self.map.for_each_in(hashes, |item, ()| f(item));
    }
}

impl_set! {
    impl<T, S> WrappedSet<T, S> where [T: Hash + Eq, S: BuildHasher]:
    Standard, Serde, ParExtend, ParWalk
}

/// A sorted set that hands out handles.
pub struct List<T>(Lock<BTreeSet<Arc<T>>>);

impl<T: Ord> List<T> {
    pub fn new() -> Self {
        Self(Lock::new(BTreeSet::new()))
    }

    pub fn insert(&self, item: T) -> bool {
        self.0.with(|items| items.insert(Arc::new(item)))
    }

    pub fn remove(&self, item: &T) -> bool {
        self.0.with(|items| items.remove(item))
    }

    pub fn contains(&self, item: &T) -> bool {
        self.0.with(|items| items.contains(item))
    }

    pub fn len(&self) -> usize {
        self.0.with(|items| items.len())
    }

    pub fn for_each(&self, mut f: impl FnMut(&T)) {
        self.0.with(|items| items.iter().for_each(|item| f(item)));
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn iter(&self) -> impl Iterator<Item = Arc<T>> {
        // Like a live walk, it cannot say how many items are to come.
        self.0.with(|items| items.clone()).into_iter().filter(|_| true)
    }
}

impl_list! { impl<T> List<T> where [T: Ord]: Standard, SerdeByRef, ParExtend }

/// An alias of a table with a strategy parameter, changed through `&mut self`.
pub type SequentialSet<T, S = DefaultHashBuilder> = Table<T, u8, S>;

pub struct Table<T, P, S> {
    items: HashSet<T, S>,
    pub policy: P,
}

impl<T: Hash + Eq> SequentialSet<T> {
    pub fn new() -> Self {
        Self::with_hasher(DefaultHashBuilder::new())
    }
}

impl<T: Hash + Eq, P: Default, S: BuildHasher> Table<T, P, S> {
    pub fn with_hasher(hasher: S) -> Self {
        Self::with_capacity_and_hasher(0, hasher)
    }

    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        Self { items: HashSet::with_capacity_and_hasher(capacity, hasher), policy: P::default() }
    }

    pub fn insert(&mut self, item: T) -> bool {
        self.items.insert(item)
    }

    pub fn contains(&self, item: &T) -> bool {
        self.items.contains(item)
    }

    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub fn for_each(&self, f: impl FnMut(&T)) {
        self.items.iter().for_each(f);
    }
}

impl_set! {
    impl<T, S, P> Table<T, P, S> where [T: Hash + Eq, S: BuildHasher, P: Copy + Default]:
    Default, Debug, Eq, Extend, FromIterator, FromArray, Serde,
    Clone(|set| Self { policy: set.policy, ..Self::with_hasher(set.items.hasher().clone()) }),
}
