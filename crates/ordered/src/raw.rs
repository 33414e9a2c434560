//! The map's writes, each a search and one edit of the tree.
//!
//! They run under the caller's guard, and return references that last as long as it does. A closure
//! runs under no lock, and runs again only if its own key was written meanwhile. A value that loses
//! such a race is dropped before the next search, since its `Drop` may write the key too.

use std::ptr;

use natpar_core::internal::{Computed, removed_absent_key};
use natpar_core::{Comparable, OccupiedError, Operation};
use natpar_reclaim::internal::Guard;

use crate::tree::{Entry, Place, Side, Tree};

impl<K: Ord + Send + 'static, V: Send + 'static> Tree<K, V> {
    /// Returns the entry that was replaced.
    #[inline]
    pub fn insert<'g>(
        &'g self,
        mut new: Box<Entry<K, V>>,
        guard: &'g Guard<'g>,
    ) -> Option<&'g Entry<K, V>> {
        let mut place = Place::new(self, guard);
        place.find(&new.key);
        loop {
            let old = place.entry();
            match place.store(new) {
                Ok(_) => return old,
                Err(returned) => new = returned,
            }
        }
    }

    #[inline]
    pub fn try_insert(
        &self,
        key: K,
        value: V,
        guard: &Guard<'_>,
    ) -> Result<(), OccupiedError<K, V>> {
        let mut place = Place::new(self, guard);
        if place.find(&key).is_some() {
            return Err(OccupiedError { key, value });
        }
        match place.store(Box::new(Entry { key, value })) {
            Ok(_) => Ok(()),
            Err(entry) => refuse(entry),
        }
    }

    /// Returns the new entry, or as the error the one that the key has.
    #[inline]
    pub fn try_insert_with<'g>(
        &'g self,
        key: K,
        make: impl FnOnce() -> V,
        guard: &'g Guard<'g>,
    ) -> Result<&'g Entry<K, V>, &'g Entry<K, V>> {
        let mut place = Place::new(self, guard);
        if let Some(resident) = place.find(&key) {
            return Err(resident);
        }
        let stored = place.store(Box::new(Entry { key, value: make() }));
        stored.map_err(|_| place.entry().expect("only an entry refuses a key that had none"))
    }

    #[inline]
    pub fn update<'g, Q: Comparable<K> + ?Sized>(
        &'g self,
        key: &Q,
        mut change: impl FnMut(&V) -> V,
        guard: &'g Guard<'g>,
    ) -> Option<&'g Entry<K, V>>
    where
        K: Clone,
    {
        let mut place = Place::new(self, guard);
        loop {
            let old = place.find(key)?;
            let new =
                place.run(|| Box::new(Entry { key: old.key.clone(), value: change(&old.value) }));
            if let Ok(new) = place.store(new) {
                return Some(new);
            }
        }
    }

    #[inline]
    pub fn upsert<'g>(
        &'g self,
        mut key: K,
        mut make: impl FnMut(Option<&V>) -> V,
        guard: &'g Guard<'g>,
    ) -> &'g Entry<K, V> {
        let mut place = Place::new(self, guard);
        loop {
            let old = place.find(&key).map(|old| &old.value);
            let new = place.run(|| Box::new(Entry { key, value: make(old) }));
            match place.store(new) {
                Ok(new) => return new,
                Err(returned) => key = returned.key,
            }
        }
    }

    #[inline]
    pub fn remove<'g, Q: Comparable<K> + ?Sized>(
        &'g self,
        key: &Q,
        guard: &'g Guard<'g>,
    ) -> Option<&'g Entry<K, V>> {
        let mut place = Place::new(self, guard);
        place.find(key);
        loop {
            let old = place.entry()?;
            if place.remove() {
                return Some(old);
            }
        }
    }

    #[inline]
    pub fn remove_if<'g, Q: Comparable<K> + ?Sized>(
        &'g self,
        key: &Q,
        mut condition: impl FnMut(&Entry<K, V>) -> bool,
        guard: &'g Guard<'g>,
    ) -> Option<&'g Entry<K, V>> {
        let mut place = Place::new(self, guard);
        place.find(key);
        loop {
            let old = place.entry().filter(|&old| place.run(|| condition(old)))?;
            if place.remove() {
                return Some(old);
            }
        }
    }

    #[inline]
    pub fn compute<'g, T>(
        &'g self,
        mut key: K,
        mut choose: impl FnMut(Option<&'g Entry<K, V>>) -> Operation<V, T>,
        guard: &'g Guard<'g>,
    ) -> Computed<&'g Entry<K, V>, T> {
        let mut place = Place::new(self, guard);
        loop {
            let old = place.find(&key);
            match (place.run(|| choose(old)), old) {
                (Operation::Insert(value), _) => {
                    match place.store(Box::new(Entry { key, value })) {
                        Ok(new) => return Computed::Stored { old, new },
                        Err(returned) => key = returned.key,
                    }
                }
                (Operation::Remove, None) => removed_absent_key(),
                (Operation::Remove, Some(old)) if place.remove() => return Computed::Removed(old),
                (Operation::Remove, Some(_)) => {}
                (Operation::Abort(reason), _) => {
                    // A panic in these drops would leak `reason` if it had been returned already.
                    drop((key, choose));
                    return Computed::Aborted(reason);
                }
            }
        }
    }

    pub fn pop<'g>(&'g self, side: Side, guard: &'g Guard<'g>) -> Option<&'g Entry<K, V>> {
        Place::new(self, guard).pop(side)
    }

    pub fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool, guard: &Guard<'_>) {
        for seen in self.scan(guard) {
            if !keep(&seen.key, &seen.value) {
                // `keep` has yet to see an entry that has taken the place of this one.
                let rejects = |now: &Entry<K, V>| ptr::eq(now, seen) || !keep(&now.key, &now.value);
                self.remove_if(&seen.key, rejects, guard);
            }
        }
    }
}

/// Not inlined, so that the common case has no room on its stack for a large value's copies.
#[cold]
#[inline(never)]
#[expect(clippy::boxed_local, reason = "unboxing in the caller is what this avoids")]
fn refuse<K, V>(entry: Box<Entry<K, V>>) -> Result<(), OccupiedError<K, V>> {
    Err(OccupiedError { key: entry.key, value: entry.value })
}
