//! A view of an [`OrderedSet`] that keeps one guard.

use std::fmt;
use std::ops::{Bound, Deref, RangeBounds};

use natpar_core::Comparable;
use natpar_core::internal::impl_iterator;
use natpar_reclaim::internal::{Guard, OwnedGuard, ViewGuard};

use super::OrderedSet;
use crate::map;

/// An [`OrderedSet`] under one guard, made by [`OrderedSet::pin`].
///
/// The calls that return items give references that last as long as the view. For the rest it
/// derefs to the set. It costs what a [view of a map](map::Pinned) does.
///
/// ```
/// let sizes = natpar_ordered::OrderedSet::from([16, 64, 256]);
/// let view = sizes.pin();
/// assert_eq!((view.pop_first(), view.last()), (Some(&16), Some(&256)));
/// assert!(view.range(..100).eq([&64]));
/// ```
pub struct Pinned<'s, T, G = Guard<'s>> {
    pub(super) set: &'s OrderedSet<T>,
    pub(super) view: map::Pinned<'s, T, (), G>,
}

/// A [`Pinned`] view that may cross an `.await`, made by [`OrderedSet::pin_owned`].
///
/// It is `Send` and `Sync` if the set is `Sync`, and so are its references and iterators.
pub type OwnedPinned<'s, T> = Pinned<'s, T, OwnedGuard>;

impl<T: Ord + Send + 'static, G: ViewGuard> Pinned<'_, T, G> {
    /// As [`OrderedSet::get`].
    #[inline]
    pub fn get<Q: Comparable<T> + ?Sized>(&self, item: &Q) -> Option<&T> {
        self.view.get_key_value(item).map(key)
    }

    /// As [`OrderedSet::first`].
    pub fn first(&self) -> Option<&T> {
        self.view.first().map(key)
    }

    /// As [`OrderedSet::last`].
    pub fn last(&self) -> Option<&T> {
        self.view.last().map(key)
    }

    /// As [`OrderedSet::lower_bound`].
    pub fn lower_bound<Q: Comparable<T> + ?Sized>(&self, bound: Bound<&Q>) -> Option<&T> {
        self.view.lower_bound(bound).map(key)
    }

    /// As [`OrderedSet::upper_bound`].
    pub fn upper_bound<Q: Comparable<T> + ?Sized>(&self, bound: Bound<&Q>) -> Option<&T> {
        self.view.upper_bound(bound).map(key)
    }

    /// As [`OrderedSet::pop_first`].
    pub fn pop_first(&self) -> Option<&T> {
        self.view.pop_first().map(key)
    }

    /// As [`OrderedSet::pop_last`].
    pub fn pop_last(&self) -> Option<&T> {
        self.view.pop_last().map(key)
    }

    /// As [`OrderedSet::iter`].
    pub fn iter(&self) -> PinnedIter<'_, T> {
        self.into_iter()
    }

    /// As [`OrderedSet::range`], which says when it panics.
    #[track_caller]
    pub fn range<Q, R>(&self, range: R) -> PinnedIter<'_, T>
    where
        Q: Ord + Comparable<T> + ?Sized,
        R: RangeBounds<Q>,
    {
        PinnedIter(self.view.range(range))
    }
}

#[inline]
fn key<'p, T>((item, ()): (&'p T, &'p ())) -> &'p T {
    item
}

impl<T, G> Deref for Pinned<'_, T, G> {
    type Target = OrderedSet<T>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        self.set
    }
}

impl<T: Ord + fmt::Debug, G: ViewGuard> fmt::Debug for Pinned<'_, T, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self).finish()
    }
}

/// The items of a [`Pinned`] view, or of a range of one, as references.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct PinnedIter<'p, T>(map::PinnedIter<'p, T, ()>);

impl_iterator!(double_ended PinnedIter['p, T] where [T: Ord] => &'p T, key);

impl<'p, T: Ord, G: ViewGuard> IntoIterator for &'p Pinned<'_, T, G> {
    type Item = &'p T;
    type IntoIter = PinnedIter<'p, T>;

    fn into_iter(self) -> Self::IntoIter {
        PinnedIter(self.view.iter())
    }
}
