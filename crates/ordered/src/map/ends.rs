//! The calls of an [`OrderedMap`] that find an entry by its place in the order.

use std::ops::Bound;

use natpar_core::Comparable;
use natpar_reclaim::Ref;

use super::OrderedMap;
use crate::tree::Side;

impl<K: Ord + Send + 'static, V: Send + 'static> OrderedMap<K, V> {
    /// Returns the entry with the least key.
    ///
    /// ```
    /// let floors = natpar_ordered::OrderedMap::from([(4, "lab"), (0, "lobby")]);
    /// let lowest = floors.first().unwrap();
    /// assert_eq!((*lowest.key(), *lowest), (0, "lobby"));
    /// ```
    #[doc(alias = "first_key_value", alias = "front")]
    pub fn first(&self) -> Option<Ref<'_, K, V>> {
        self.lower_bound(Bound::<&K>::Unbounded)
    }

    /// Returns the entry with the greatest key.
    #[doc(alias = "last_key_value", alias = "back")]
    pub fn last(&self) -> Option<Ref<'_, K, V>> {
        self.upper_bound(Bound::<&K>::Unbounded)
    }

    /// Returns the first entry of the range that starts at `bound`.
    ///
    /// ```
    /// use std::ops::Bound::{Excluded, Included};
    ///
    /// let trains = natpar_ordered::OrderedMap::from([(905, "local"), (920, "express")]);
    /// assert_eq!(*trains.lower_bound(Included(&905)).unwrap(), "local");
    /// assert_eq!(*trains.lower_bound(Excluded(&905)).unwrap(), "express");
    /// assert!(trains.lower_bound(Included(&921)).is_none());
    /// ```
    #[doc(alias = "ceiling")]
    pub fn lower_bound<Q: Comparable<K> + ?Sized>(
        &self,
        bound: Bound<&Q>,
    ) -> Option<Ref<'_, K, V>> {
        self.read(|tree, guard| tree.lower_bound(bound, guard))
    }

    /// Returns the last entry of the range that ends at `bound`.
    ///
    /// ```
    /// use std::ops::Bound::Included;
    ///
    /// let discounts = natpar_ordered::OrderedMap::from([(10, "5%"), (100, "20%")]);
    /// assert_eq!(*discounts.upper_bound(Included(&99)).unwrap(), "5%");
    /// assert!(discounts.upper_bound(Included(&9)).is_none());
    /// ```
    #[doc(alias = "floor")]
    pub fn upper_bound<Q: Comparable<K> + ?Sized>(
        &self,
        bound: Bound<&Q>,
    ) -> Option<Ref<'_, K, V>> {
        self.read(|tree, guard| tree.upper_bound(bound, guard))
    }

    /// Removes the entry with the least key, and returns it.
    ///
    /// Its key is the least at the moment of the removal, and no two calls get the same entry.
    ///
    /// ```
    /// let jobs = natpar_ordered::OrderedMap::from([(2, "sweep"), (1, "page"), (3, "nap")]);
    /// assert_eq!(*jobs.pop_first().unwrap(), "page");
    /// assert_eq!(*jobs.pop_last().unwrap(), "nap");
    /// assert_eq!(jobs.len(), 1);
    /// ```
    #[doc(alias = "pop_front")]
    pub fn pop_first(&self) -> Option<Ref<'_, K, V>> {
        self.write(|tree, guard| tree.pop(Side::First, guard))
    }

    /// As [`pop_first`](Self::pop_first), for the greatest key.
    #[doc(alias = "pop_back")]
    pub fn pop_last(&self) -> Option<Ref<'_, K, V>> {
        self.write(|tree, guard| tree.pop(Side::Last, guard))
    }
}
