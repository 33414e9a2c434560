//! The iterators of a [`DashSet`](crate::DashSet).

use std::fmt;
use std::hash::{BuildHasher, Hash};

use crate::iter;
use crate::setref::multiple::RefMulti;

/// The keys of a [`DashSet`](crate::DashSet), by value.
pub struct OwningIter<K, S>(pub(crate) iter::OwningIter<K, (), S>);

impl<K, S> Iterator for OwningIter<K, S> {
    type Item = K;

    #[inline]
    fn next(&mut self) -> Option<K> {
        self.0.next().map(|(key, ())| key)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<K, S> fmt::Debug for OwningIter<K, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OwningIter").finish_non_exhaustive()
    }
}

/// The iterator of [`DashSet::iter`](crate::DashSet::iter). `M` is always `DashMap<K, (), S>`.
pub struct Iter<'a, K, S, M>(pub(crate) iter::Iter<'a, K, (), S, M>);

impl<'a, K: Eq + Hash, S: BuildHasher, M> Iterator for Iter<'a, K, S, M> {
    type Item = RefMulti<'a, K>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(RefMulti)
    }

    #[inline]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(self, init: B, f: F) -> B {
        self.0.map(RefMulti).fold(init, f)
    }
}

impl<K, S, M> fmt::Debug for Iter<'_, K, S, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}
