//! A view of a [`SplitSet`] that keeps one guard.

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::ops::Deref;

use natpar_core::internal::impl_iterator;
use natpar_core::{DefaultHashBuilder, Equivalent};
use natpar_reclaim::internal::{Guard, OwnedGuard, ViewGuard};

use super::SplitSet;
use crate::map;

/// A [`SplitSet`] under one guard, made by [`SplitSet::pin`].
///
/// `get` and `iter` give plain references that last as long as the view; for the rest it derefs to
/// the set. It blocks nobody and sees other threads' writes. Like a [`Ref`](crate::Ref), it delays
/// the drop of everything removed while it lives.
///
/// `G` is the kind of guard. Leave it out, or write [`OwnedPinned`].
///
/// ```
/// let set = natpar_split::SplitSet::from(["fern".to_string()]);
/// let pinned = set.pin();
/// let fern = pinned.get("fern").unwrap();
/// assert!(pinned.remove("fern"));
/// assert_eq!(fern, "fern");
/// ```
pub struct Pinned<'s, T, S = DefaultHashBuilder, G = Guard<'s>> {
    pub(super) set: &'s SplitSet<T, S>,
    pub(super) view: map::Pinned<'s, T, (), S, G>,
}

/// A [`Pinned`] view that may cross an `.await`, made by [`SplitSet::pin_owned`].
///
/// It is `Send` and `Sync` if the set is `Sync`, and so are its references and iterators.
pub type OwnedPinned<'s, T, S = DefaultHashBuilder> = Pinned<'s, T, S, OwnedGuard>;

impl<T: Hash + Eq + Send + 'static, S: BuildHasher, G: ViewGuard> Pinned<'_, T, S, G> {
    /// As [`SplitSet::get`].
    #[inline]
    pub fn get<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> Option<&T> {
        self.view.get_key_value(item).map(|(item, ())| item)
    }

    /// As [`SplitSet::iter`].
    pub fn iter(&self) -> PinnedIter<'_, T, S> {
        PinnedIter(self.view.keys())
    }
}

impl<T, S, G> Deref for Pinned<'_, T, S, G> {
    type Target = SplitSet<T, S>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        self.set
    }
}

impl<T, S, G> fmt::Debug for Pinned<'_, T, S, G>
where
    SplitSet<T, S>: fmt::Debug,
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.set.fmt(f)
    }
}

/// The items of a [`Pinned`] view, as references.
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct PinnedIter<'p, T, S>(map::PinnedKeys<'p, T, (), S>);

impl_iterator!(PinnedIter['p, T, S] where [] => &'p T, |item| item);

impl<'p, T, S, G> IntoIterator for &'p Pinned<'_, T, S, G>
where
    T: Hash + Eq + Send + 'static,
    S: BuildHasher,
    G: ViewGuard,
{
    type Item = &'p T;
    type IntoIter = PinnedIter<'p, T, S>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
