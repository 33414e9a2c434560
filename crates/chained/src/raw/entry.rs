//! Finding keys, and locking their buckets.

use std::array;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use natpar_core::internal::reserve_failed;
use natpar_table::internal::migration::Generation;

use super::bucket::{EntryIndex, Locked};
use super::lock::poll_for;
use super::summary::{Summary, Tag};
use super::{MIN_HOMES, RawTable, Table, Visit, consider_growth, successor};
use crate::ModifyManyError;

/// Counting the entries reads other threads' cache lines, so from this size on few inserts do it.
const LARGE_HOMES: usize = 256;

/// What a caller will probably do with an entry, which decides what is worth prefetching.
#[derive(Clone, Copy)]
pub(crate) enum Intent {
    Modify,
    Remove,
}

/// A key's locked bucket.
pub(crate) enum Entry<'v, E> {
    Occupied(Occupied<'v, E>),
    Vacant(Vacant<'v, E>),
}

pub(crate) struct Occupied<'v, E> {
    raw: &'v RawTable<E>,
    bucket: Locked<'v, E>,
    place: EntryIndex,
}

pub(crate) struct Vacant<'v, E> {
    raw: &'v RawTable<E>,
    table: &'v Generation<Table<E>>,
    bucket: Locked<'v, E>,
    tag: Tag,
}

impl<E> Visit<'_, E> {
    /// Runs `read` on the entry that `is_it` accepts, while no thread can change it.
    #[inline(always)]
    pub(crate) fn read<R>(
        &self,
        hash: u64,
        is_it: impl Fn(&E) -> bool,
        read: impl FnOnce(&E) -> R,
    ) -> Option<R> {
        let (bucket, tag) = self.seek(
            hash,
            #[inline(always)]
            |table, home, summary| table.share(home, summary, self.guard.thread_index()),
        )?;
        bucket.find(tag, is_it).map(read)
    }

    /// Returns whether there is an entry that `is_it` accepts and that passes `test`, or `None` if its
    /// bucket has been in use for `timeout`.
    pub(crate) fn test_within(
        &self,
        hash: u64,
        is_it: impl Fn(&E) -> bool,
        test: impl FnOnce(&E) -> bool,
        timeout: Duration,
    ) -> Option<bool> {
        let found = self.seek(hash, |table, home, _| {
            match poll_for(timeout, || table.try_lock(home, false)) {
                Some(bucket) if bucket.has_moved() => None,
                bucket_unless_timed_out => Some(bucket_unless_timed_out),
            }
        });
        let Some((bucket, tag)) = found else { return Some(false) };
        let bucket = bucket?;
        let Some(place) = bucket.find(tag, is_it) else { return Some(false) };
        Some(test(Occupied { raw: self.raw, bucket, place }.get()))
    }

    /// Locks the entry that `is_it` accepts.
    #[inline(always)]
    pub(crate) fn find(
        &self,
        hash: u64,
        is_it: impl Fn(&E) -> bool,
        intent: Intent,
    ) -> Option<Occupied<'_, E>> {
        let (bucket, tag) = self.seek(
            hash,
            #[inline(always)]
            |table, home, _| {
                table.prefetch_to_lock(home);
                if let Intent::Remove = intent {
                    table.prefetch_to_publish(home);
                }
                table.lock(home)
            },
        )?;
        let place = bucket.find(tag, is_it)?;
        Some(Occupied { raw: self.raw, bucket, place })
    }

    /// Gets hold of the bucket of `hash`, unless its summary shows that the key is absent. `hold`
    /// returns `None` if the bucket has moved.
    #[inline(always)]
    fn seek<'v, B>(
        &'v self,
        hash: u64,
        hold: impl Fn(&'v Table<E>, usize, Summary) -> Option<B>,
    ) -> Option<(B, Tag)> {
        let mut table = self.root()?;
        let mixed = table.mix(hash);
        let tag = Tag::of(mixed);
        loop {
            let home = table.home(mixed);
            table.prefetch_if_large(home);
            let summary = table.summary(home);
            if !summary.may_hold(tag) {
                return None;
            }
            table.prefetch_slot(home, || summary.slots_with(tag).next());
            if summary != Summary::MOVED {
                if let Some(bucket) = hold(table, home, summary) {
                    return Some((bucket, tag));
                }
            }
            table = successor(table);
        }
    }

    /// Locks the bucket of the entry that `is_it` accepts, whether or not there is one.
    #[inline(always)]
    pub(crate) fn entry(&self, hash: u64, is_it: impl Fn(&E) -> bool) -> Entry<'_, E> {
        self.lock_entry(hash, is_it, false).expect("only a refusal gives none")
    }

    /// Locks the bucket for a new entry, unless there is one that `is_it` accepts.
    #[inline(always)]
    pub(crate) fn vacancy(&self, hash: u64, is_it: impl Fn(&E) -> bool) -> Option<Vacant<'_, E>> {
        match self.lock_entry(hash, is_it, true)? {
            Entry::Occupied(_) => None,
            Entry::Vacant(vacancy) => Some(vacancy),
        }
    }

    /// If `may_refuse`, it returns `None` for an entry that it can find as a reader, and so does
    /// not disturb the other readers.
    #[inline(always)]
    fn lock_entry(
        &self,
        hash: u64,
        is_it: impl Fn(&E) -> bool,
        may_refuse: bool,
    ) -> Option<Entry<'_, E>> {
        let raw = self.raw;
        let root = raw.tables.root_or_create(&self.guard, MIN_HOMES);
        let mut table = root.unwrap_or_else(|error| reserve_failed(error));
        let mixed = table.mix(hash);
        let tag = Tag::of(mixed);
        loop {
            let home = table.home(mixed);
            table.prefetch_to_lock(home);
            let summary = table.summary(home);
            table.prefetch_slot(home, || summary.slots_with(tag).next().or(summary.free_slot()));
            if !summary.may_hold(tag) {
                table.prefetch_to_publish(home);
            } else if may_refuse
                && summary.slots_with(tag).next().is_some()
                && table.share(home, summary, self.guard.thread_index()).is_some_and(
                    #[inline(always)]
                    |bucket| bucket.find(tag, &is_it).is_some(),
                )
            {
                return None;
            }
            // Only the SeqCst load may send an insert on: that orders it after the misses here.
            if summary == Summary::MOVED {
                table = successor(table);
            } else if let Some(bucket) = table.lock(home) {
                return Some(match bucket.find(tag, is_it) {
                    Some(place) => Entry::Occupied(Occupied { raw, bucket, place }),
                    None => Entry::Vacant(Vacant { raw, table, bucket, tag }),
                });
            }
        }
    }

    /// Runs `change` on several entries while all their buckets are locked. `is_it` is told the
    /// position in `hashes` of the key that it is to look for.
    pub(crate) fn with_many<const N: usize, R>(
        &self,
        hashes: [u64; N],
        is_it: impl Fn(usize, &E) -> bool,
        change: impl FnOnce([&mut E; N]) -> R,
    ) -> Result<R, ModifyManyError> {
        let mixed = match self.root() {
            Some(root) => hashes.map(|hash| root.mix(hash)),
            None if N == 0 => hashes,
            None => return Err(ModifyManyError::Absent { index: 0 }),
        };
        let (mut buckets, holders) = self.lock_many(mixed);

        let mut spots = [None; N];
        for index in 0..N {
            let spot = buckets[holders[index]].as_ref().and_then(|bucket| {
                let place = bucket.find(Tag::of(mixed[index]), |entry| is_it(index, entry))?;
                Some((holders[index], place))
            });
            if spot.is_none() {
                return Err(ModifyManyError::Absent { index });
            }
            if let Some(first) = spots.iter().position(|&earlier| earlier == spot) {
                return Err(ModifyManyError::Repeated { first, second: index });
            }
            spots[index] = spot;
        }

        let mut entries = [const { None }; N];
        for (holder, bucket) in buckets.iter_mut().enumerate() {
            for (place, entry) in bucket.iter_mut().flat_map(Locked::entries) {
                if let Some(index) = spots.iter().position(|&spot| spot == Some((holder, place))) {
                    entries[index] = Some(entry);
                }
            }
        }
        Ok(change(entries.map(|entry| entry.expect("each key was found in a place of its own"))))
    }

    /// Locks the buckets of `mixed` in the one lock order. Returns them, and for each hash the
    /// position of its bucket among them.
    fn lock_many<const N: usize>(
        &self,
        mixed: [u64; N],
    ) -> ([Option<Locked<'_, E>>; N], [usize; N]) {
        // In every table, the order of the hashes is the order of their homes.
        let mut order: [usize; N] = array::from_fn(|index| index);
        order.sort_unstable_by_key(|&index| mixed[index]);
        let (mut buckets, mut holders) = ([const { None }; N], [None; N]);
        let mut next = self.root();
        while let Some(table) = next {
            let mut last_locked = None;
            for index in order {
                let home = table.home(mixed[index]);
                match last_locked {
                    _ if holders[index].is_some() => {}
                    Some((last, holder)) if last == home => holders[index] = Some(holder),
                    _ => {
                        buckets[index] = table.lock(home);
                        if buckets[index].is_some() {
                            (holders[index], last_locked) = (Some(index), Some((home, index)));
                        }
                    }
                }
            }
            // Only now, since a resize may have begun while we waited for a lock.
            next = table.next();
        }
        (buckets, holders.map(|holder| holder.expect("the newest table has no moved bucket")))
    }
}

impl<E> Occupied<'_, E> {
    #[inline]
    pub(crate) fn get(&mut self) -> &mut E {
        // SAFETY: the entry was found there under this same lock.
        unsafe { self.bucket.get(self.place) }
    }

    #[inline]
    pub(crate) fn remove(mut self) -> E {
        let entry = self.bucket.remove(self.place);
        drop(self.bucket);
        self.raw.len.add(-1);
        entry
    }
}

impl<E> Vacant<'_, E> {
    #[inline(always)]
    pub(crate) fn insert(mut self, entry: E) {
        // SeqCst: pairs with `Table::summary`, which says why.
        let overflowed = self.bucket.push(self.tag, entry, SeqCst);
        drop(self.bucket);
        self.raw.len.add(1);
        if overflowed && (self.table.homes() < LARGE_HOMES || self.tag.is_sampled()) {
            consider_growth(self.raw, self.table);
        }
    }
}
