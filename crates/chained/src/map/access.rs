//! The calls of std's maps that name one key.

use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use natpar_core::{Equivalent, OccupiedError};

use super::entry::without_key;
use super::{ChainedMap, Entry, ReadGuard, WouldBlock, WriteGuard};
use crate::key_lock::{GaveUp, Request, granted};

impl<K: Hash + Eq, V, S: BuildHasher> ChainedMap<K, V, S> {
    /// Returns `true` if `key`, given in any borrowed form, is present. It waits for no guard.
    #[inline]
    pub fn contains_key<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.raw.peek(self.hasher.hash_one(key), is_key(key)).is_some()
    }

    /// Locks `key` for reading and returns its value, or `None` if it is absent.
    ///
    /// ```
    /// let stock = natpar_chained::ChainedMap::from([("pears", 3)]);
    /// let pears = stock.get("pears").unwrap();
    /// stock.insert("plums", *pears + 2);
    /// assert_eq!(stock.get("plums").as_deref(), Some(&5));
    /// ```
    #[inline(always)]
    #[must_use]
    #[track_caller]
    pub fn get<Q>(&self, key: &Q) -> Option<ReadGuard<'_, K, V>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        granted(self.lock_to_read(key, Request::read()))
    }

    /// Locks `key` for writing and returns its value, or `None` if it is absent.
    ///
    /// ```
    /// let stock = natpar_chained::ChainedMap::from([("pears", 3)]);
    /// *stock.get_mut("pears").unwrap() += 1;
    /// assert_eq!(stock.get_cloned("pears"), Some(4));
    /// ```
    #[inline(always)]
    #[must_use]
    #[track_caller]
    pub fn get_mut<Q>(&self, key: &Q) -> Option<WriteGuard<'_, K, V>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        granted(self.lock_to_write(key, Request::write()))
    }

    /// As [`get`](Self::get), but does not wait for the key.
    ///
    /// # Errors
    ///
    /// If the key is locked for writing, or a writer that has waited for it comes first.
    ///
    /// ```
    /// let stock = natpar_chained::ChainedMap::from([("pears", 3), ("plums", 5)]);
    /// let _pears = stock.get_mut("pears");
    /// assert!(stock.try_get("pears").is_err());
    /// assert_eq!(stock.try_get("plums")?.as_deref(), Some(&5));
    /// # Ok::<(), natpar_chained::map::WouldBlock>(())
    /// ```
    #[inline]
    #[track_caller]
    pub fn try_get<Q>(&self, key: &Q) -> Result<Option<ReadGuard<'_, K, V>>, WouldBlock>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.lock_to_read(key, Request::read().within(Duration::ZERO)).map_err(|_| WouldBlock)
    }

    /// As [`get_mut`](Self::get_mut), but does not wait for the key.
    ///
    /// # Errors
    ///
    /// If the key is locked, or a call that has waited for it comes first.
    #[inline]
    #[track_caller]
    pub fn try_get_mut<Q>(&self, key: &Q) -> Result<Option<WriteGuard<'_, K, V>>, WouldBlock>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.lock_to_write(key, Request::write().within(Duration::ZERO)).map_err(|_| WouldBlock)
    }

    /// Returns a clone of the value of `key`.
    ///
    /// ```
    /// let stock = natpar_chained::ChainedMap::from([("pears", 3), ("plums", 5)]);
    /// assert_eq!(stock.get_cloned("pears"), Some(3));
    /// assert_eq!(stock.get_cloned("figs"), None);
    /// ```
    #[inline]
    #[track_caller]
    pub fn get_cloned<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone,
    {
        self.read(key, V::clone)
    }

    /// Locks `key` for writing, whether or not it is present.
    ///
    /// ```
    /// let groups = natpar_chained::ChainedMap::<usize, Vec<&str>>::new();
    /// for word in ["do", "re", "sol"] {
    ///     groups.entry(word.len()).or_default().push(word);
    /// }
    /// assert_eq!(*groups.get(&2).unwrap(), ["do", "re"]);
    /// ```
    #[inline(always)]
    #[must_use]
    #[track_caller]
    pub fn entry(&self, key: K) -> Entry<'_, K, V> {
        let mut key = Some(key);
        let entry = granted(self.claim(&mut key, Request::write()));
        drop(key);
        entry
    }

    /// As [`entry`](Self::entry), for a borrowed key. It makes an owned one only if that is absent.
    ///
    /// ```
    /// let counts = natpar_chained::ChainedMap::<String, u32>::new();
    /// for word in ["fa", "la", "la"] {
    ///     *counts.entry_ref(word).or_insert(0) += 1;
    /// }
    /// assert_eq!(counts.get_cloned("la"), Some(2));
    /// ```
    #[inline(always)]
    #[must_use]
    #[track_caller]
    pub fn entry_ref<Q>(&self, mut key: &Q) -> Entry<'_, K, V>
    where
        Q: Hash + Equivalent<K> + ToOwned + ?Sized,
        Q::Owned: Into<K>,
    {
        let is_key = |key: &&Q, stored: &K| Q::equivalent(key, stored);
        let calls = (is_key, |key: &mut &Q| Q::to_owned(key).into());
        let hash = self.hasher.hash_one(key);
        Entry::new(granted(self.raw.claim(hash, &mut key, calls, self.rehash(), Request::write())))
    }

    /// Sets the value of `key`, and returns the one it had. A key that is present is not replaced.
    #[inline]
    #[track_caller]
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        let hash = self.hasher.hash_one(&key);
        let old = self.raw.insert(hash, (key, value), true, self.rehash(), Request::write());
        old.err().map(|OccupiedError { key, value }| without_key((key, value)))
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
    #[track_caller]
    pub fn try_insert(&self, key: K, value: V) -> Result<(), OccupiedError<K, V>> {
        let hash = self.hasher.hash_one(&key);
        self.raw.insert(hash, (key, value), false, self.rehash(), Request::write())
    }

    /// Removes `key`, given in any borrowed form, and returns its value.
    #[inline]
    #[track_caller]
    pub fn remove<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.remove_entry(key).map(without_key)
    }

    /// Removes `key`, and returns the stored key with its value.
    ///
    /// ```
    /// let stock = natpar_chained::ChainedMap::from([(String::from("pears"), 3)]);
    /// assert_eq!(stock.remove_entry("pears"), Some((String::from("pears"), 3)));
    /// ```
    #[inline]
    #[track_caller]
    pub fn remove_entry<Q>(&self, key: &Q) -> Option<(K, V)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hasher.hash_one(key);
        granted(self.raw.remove(hash, is_key(key), self.rehash(), Request::write()))
    }

    #[inline(always)]
    pub(super) fn lock_to_read<Q>(
        &self,
        key: &Q,
        request: Request,
    ) -> Result<Option<ReadGuard<'_, K, V>>, GaveUp>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hold = self.raw.read(self.hasher.hash_one(key), is_key(key), request)?;
        // SAFETY: a reader is admitted only to an entry that has its value.
        Ok(hold.map(|hold| unsafe { ReadGuard::new(hold) }))
    }

    #[inline(always)]
    pub(super) fn lock_to_write<Q>(
        &self,
        key: &Q,
        request: Request,
    ) -> Result<Option<WriteGuard<'_, K, V>>, GaveUp>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hold =
            self.raw.write(self.hasher.hash_one(key), is_key(key), self.rehash(), request)?;
        // SAFETY: `write` holds as `Write`.
        Ok(hold.map(|hold| unsafe { WriteGuard::new(hold) }))
    }

    /// Locks the key in `slot`, and takes it from there if it is absent.
    #[inline(always)]
    pub(crate) fn claim(
        &self,
        slot: &mut Option<K>,
        request: Request,
    ) -> Result<Entry<'_, K, V>, GaveUp> {
        let hash = self.hasher.hash_one(slot.as_ref().expect("the slot has a key"));
        let is_key = |slot: &Option<K>, stored: &K| slot.as_ref() == Some(stored);
        let calls = (is_key, |slot: &mut Option<K>| slot.take().expect("the slot has a key"));
        self.raw.claim(hash, slot, calls, self.rehash(), request).map(Entry::new)
    }
}

#[inline(always)]
pub(crate) fn is_key<K, Q: Equivalent<K> + ?Sized>(key: &Q) -> impl Fn(&K) -> bool + Copy {
    move |stored| key.equivalent(stored)
}
