//! The calls that name their keys.
//!
//! A writer helps with a resize before its own work, while it holds no lock. Whatever the map lets go of drops after the visit has ended.

use std::hash::{BuildHasher, Hash};
use std::mem;
use std::time::Duration;

use natpar_core::{Equivalent, OccupiedError};

use super::{ChainedMap, ModifyManyError};
use crate::raw::{Entry, Intent, Visit};

impl<K: Hash + Eq, V, S: BuildHasher> ChainedMap<K, V, S> {
    /// Returns `true` if `key`, given in any borrowed form, is present.
    #[inline]
    pub fn contains_key<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.read(key, |_| ()).is_some()
    }

    /// Returns a clone of the value of `key`.
    ///
    /// ```
    /// let stock = natpar_chained::ChainedMap::from([("pears", 3), ("plums", 5)]);
    /// assert_eq!(stock.get_cloned("pears"), Some(3));
    /// assert_eq!(stock.get_cloned("figs"), None);
    /// ```
    #[inline]
    pub fn get_cloned<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone,
    {
        self.read(key, V::clone)
    }

    /// Runs `read` on the value of `key`, or returns `None` if it is absent. Writers to its bucket
    /// wait meanwhile, and other readers may.
    ///
    /// ```
    /// let stock = natpar_chained::ChainedMap::from([("pears", 3), ("plums", 5)]);
    /// assert_eq!(stock.read("pears", |count| 2 * count), Some(6));
    /// assert_eq!(stock.read("figs", |count| 2 * count), None);
    /// ```
    #[inline]
    pub fn read<Q, R>(&self, key: &Q, read: impl FnOnce(&V) -> R) -> Option<R>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let visit = self.raw.visit();
        visit.read(self.hasher.hash_one(key), has_key(key), |(_, value)| read(value))
    }

    /// The look-up of `==`: whether `key` has a value that passes `test`. It gives up if it has waited
    /// `timeout` for the bucket.
    pub(crate) fn test_within(
        &self,
        key: &K,
        test: impl FnOnce(&V) -> bool,
        timeout: Duration,
    ) -> Option<bool> {
        let visit = self.raw.visit();
        visit.test_within(
            self.hasher.hash_one(key),
            has_key(key),
            |(_, value)| test(value),
            timeout,
        )
    }

    /// Runs `change` on the value of `key`, under its bucket's lock, or returns `None` if it is
    /// absent. If `change` panics, the value stays as it left it.
    ///
    /// ```
    /// let stock = natpar_chained::ChainedMap::from([("pears", 3)]);
    /// assert_eq!(stock.modify("pears", |count| std::mem::replace(count, 0)), Some(3));
    /// assert_eq!(stock.modify("plums", |count| *count += 1), None);
    /// ```
    #[inline]
    pub fn modify<Q, R>(&self, key: &Q, change: impl FnOnce(&mut V) -> R) -> Option<R>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let visit = self.visit_to_write();
        let mut entry = visit.find(self.hasher.hash_one(key), has_key(key), Intent::Modify)?;
        Some(change(&mut entry.get().1))
    }

    /// Runs `change` on the values of several keys, as one atomic step.
    ///
    /// The locks are taken in a fixed order, so calls that name the same keys in different orders
    /// cannot deadlock. It is meant for a handful of keys: the work is quadratic in their number.
    ///
    /// # Errors
    ///
    /// If a key is absent or is given twice. Then `change` does not run.
    ///
    /// ```
    /// let accounts = natpar_chained::ChainedMap::from([("rent", 70), ("food", 30)]);
    /// accounts.modify_many(["rent", "food"], |[from, to]| {
    ///     *from -= 25;
    ///     *to += 25;
    /// })?;
    /// assert_eq!(accounts.get_cloned("food"), Some(55));
    /// # Ok::<(), natpar_chained::ModifyManyError>(())
    /// ```
    pub fn modify_many<Q, R, const N: usize>(
        &self,
        keys: [&Q; N],
        change: impl FnOnce([&mut V; N]) -> R,
    ) -> Result<R, ModifyManyError>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let visit = self.visit_to_write();
        visit.with_many(
            keys.map(|key| self.hasher.hash_one(key)),
            |index, (found, _)| keys[index].equivalent(found),
            |entries| change(entries.map(|(_, value)| value)),
        )
    }

    /// Sets the value of `key`, and returns the one it had. A key that is present is not replaced.
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        let visit = self.visit_to_write();
        let old = match visit.entry(self.hasher.hash_one(&key), has_key(&key)) {
            Entry::Occupied(mut entry) => mem::replace(&mut entry.get().1, value),
            Entry::Vacant(entry) => {
                entry.insert((key, value));
                return None;
            }
        };
        drop(visit);
        Some(without_key((key, old)))
    }

    /// Adds an entry if `key` is absent.
    ///
    /// # Errors
    ///
    /// If it is present. The error hands back `key` and `value`.
    ///
    /// # Examples
    ///
    /// ```
    /// let stock = natpar_chained::ChainedMap::from([("pears", 3), ("plums", 5)]);
    /// assert!(stock.try_insert("figs", 1).is_ok());
    /// assert_eq!(stock.try_insert("pears", 9).unwrap_err().value, 9);
    /// assert_eq!(stock.get_cloned("pears"), Some(3));
    /// ```
    #[inline]
    pub fn try_insert(&self, key: K, value: V) -> Result<(), OccupiedError<K, V>> {
        let visit = self.visit_to_write();
        let Some(vacancy) = visit.vacancy(self.hasher.hash_one(&key), has_key(&key)) else {
            return Err(OccupiedError { key, value });
        };
        vacancy.insert((key, value));
        Ok(())
    }

    /// Runs `change` on the value of `key`, which `make` supplies first if the key is absent. Only
    /// then is an owned key made.
    ///
    /// Both closures run under the bucket's lock. If either panics, an absent key stays absent.
    ///
    /// ```
    /// let counts = natpar_chained::ChainedMap::<String, u32>::new();
    /// for word in ["fa", "la", "la"] {
    ///     counts.upsert(word, || 0, |count| *count += 1);
    /// }
    /// assert_eq!(counts.get_cloned("la"), Some(2));
    /// ```
    #[inline]
    pub fn upsert<Q, R>(
        &self,
        key: &Q,
        make: impl FnOnce() -> V,
        change: impl FnOnce(&mut V) -> R,
    ) -> R
    where
        Q: Hash + Equivalent<K> + ToOwned + ?Sized,
        Q::Owned: Into<K>,
    {
        // Declared first, so that in a panic they drop after the visit.
        let (owned, mut value);
        let visit = self.visit_to_write();
        match visit.entry(self.hasher.hash_one(key), has_key(key)) {
            Entry::Occupied(mut entry) => change(&mut entry.get().1),
            Entry::Vacant(entry) => {
                owned = key.to_owned().into();
                value = make();
                let result = change(&mut value);
                entry.insert((owned, value));
                result
            }
        }
    }

    /// Returns a clone of the value of `key`, which `make` supplies first if the key is absent.
    ///
    /// `make` runs under the bucket's lock, so of all the threads that race for a key only one
    /// runs it. For values that are not `Clone`, see [`upsert`](Self::upsert).
    ///
    /// ```
    /// let squares = natpar_chained::ChainedMap::new();
    /// assert_eq!(squares.get_or_insert_with(12, || 144), 144);
    /// assert_eq!(squares.get_or_insert_with(12, || unreachable!()), 144);
    /// ```
    #[inline]
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> V
    where
        V: Clone,
    {
        // Declared first, so that in a panic it drops after the visit.
        let value;
        let visit = self.visit_to_write();
        let hash = self.hasher.hash_one(&key);
        let found = match visit.read(hash, has_key(&key), |(_, value)| value.clone()) {
            Some(found) => found,
            None => match visit.entry(hash, has_key(&key)) {
                Entry::Occupied(mut entry) => entry.get().1.clone(),
                Entry::Vacant(entry) => {
                    value = make();
                    let copy = value.clone();
                    entry.insert((key, value));
                    return copy;
                }
            },
        };
        drop(visit);
        without_key((key, found))
    }

    /// Removes `key`, given in any borrowed form, and returns its value.
    #[inline]
    pub fn remove<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.remove_if(key, |_, _| true)
    }

    /// Removes `key` and returns its value, if `condition` accepts the entry. The test and the
    /// removal are one atomic step.
    ///
    /// ```
    /// let stock = natpar_chained::ChainedMap::from([("pears", 3), ("plums", 5)]);
    /// assert_eq!(stock.remove_if("pears", |_, &count| count > 4), None);
    /// assert_eq!(stock.remove_if("plums", |_, &count| count > 4), Some(5));
    /// ```
    #[inline]
    pub fn remove_if<Q>(&self, key: &Q, condition: impl FnOnce(&K, &V) -> bool) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let removed = {
            let visit = self.visit_to_write();
            let mut entry = visit.find(self.hasher.hash_one(key), has_key(key), Intent::Remove)?;
            let (key, value) = entry.get();
            condition(key, value).then(|| entry.remove())
        };
        removed.map(without_key)
    }

    #[inline(always)]
    fn visit_to_write(&self) -> Visit<'_, (K, V)> {
        self.raw.collector().collect();
        let visit = self.raw.visit();
        visit.help(self.rehash());
        visit
    }
}

#[inline]
fn has_key<K, V, Q: Equivalent<K> + ?Sized>(key: &Q) -> impl Fn(&(K, V)) -> bool {
    move |(found, _)| key.equivalent(found)
}

/// Drops the key while the value is still a local. A value that is already being returned would
/// leak if the key's destructor panicked.
#[inline]
fn without_key<K, V>((key, value): (K, V)) -> V {
    drop(key);
    value
}
