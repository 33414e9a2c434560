//! Acting on what a reader saw: each write locks the home only if it has not changed since.

use natpar_reclaim::internal::Collector;
use natpar_table::internal::tags;

use super::control::{Locked, Pair};
use super::read::{Hit, Location, out_of_line};
use super::snapshot::Snapshot;
use super::{Row, Spot, Table, Tag};
use crate::entry::Entry;

/// Why a write did not happen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Blocked {
    /// The home has changed since it was read, or a lock was taken.
    Contended,
    /// Both of the key's buckets are full.
    Crowded,
}

impl<'t, E: Entry> Spot<'t, E> {
    /// Makes `new` the key's entry, or removes the key. `collector` is the map's.
    #[inline(always)]
    pub fn write(&self, new: Option<E>, collector: &Collector) -> Result<(), Blocked> {
        match (self.hit, new) {
            (None, None) => Ok(()),
            (None, Some(new)) => self.add(new),
            (Some(hit), None) => self.remove(hit, collector),
            (Some(hit), Some(new)) => self.replace(hit, new),
        }
    }

    /// Adds the key, which must be absent.
    #[inline(always)]
    pub fn add(&self, entry: E) -> Result<(), Blocked> {
        let row = self.table.row(self.home());
        // The lock will vouch for these tags: they cannot change without the control word.
        let tags = row.tags();
        let Some(position) = Row::<E>::vacancy(tags) else {
            let Self { table, hash, seen, .. } = *self;
            return out_of_line(move || Self { table, hash, seen, hit: None }.add_guest(entry));
        };
        row.prefetch_to_fill(position);
        let _home = self.lock_home()?;
        row.fill(tags, position, Tag::of(self.hash), entry);
        Ok(())
    }

    #[inline(always)]
    fn add_guest(&self, entry: E) -> Result<(), Blocked> {
        let (tag, row) = (Tag::of(self.hash), self.table.row(self.away()));
        self.table.prefetch_header_to_lock(self.away());
        row.prefetch_to_fill(Row::<E>::vacancy(row.tags()).ok_or(Blocked::Crowded)?);
        let mut locks = self.lock_both()?;
        let tags = row.tags();
        row.fill(tags, Row::<E>::vacancy(tags).ok_or(Blocked::Contended)?, tag.moved(), entry);
        locks.home.set_guests(tag, true);
        Ok(())
    }

    /// Adds the key, which must be absent, to its home's stash.
    #[cold]
    pub fn stash(&self, entry: E) -> Result<(), Blocked> {
        let mut home = self.lock_home()?;
        let row = self.table.stashes.row_with_room(self.home(), self.table.homes());
        let tags = row.tags();
        row.fill(
            tags,
            Row::<E>::vacancy(tags).expect("the row has room"),
            Tag::of(self.hash),
            entry,
        );
        home.set_stash(true);
        Ok(())
    }

    #[inline(always)]
    fn replace(&self, hit: Hit<'t, E>, new: E) -> Result<(), Blocked> {
        let new = new.succeeding(hit.entry);
        hit.row.prefetch_to_fill(hit.position);
        if hit.place == Location::Away {
            let _locks = self.lock_both()?;
            hit.overwrite(new);
        } else {
            let _home = self.lock_home()?;
            hit.overwrite(new);
        }
        Ok(())
    }

    #[inline(always)]
    fn remove(&self, hit: Hit<'t, E>, collector: &Collector) -> Result<(), Blocked> {
        if hit.place != Location::Home {
            let Self { table, hash, seen, .. } = *self;
            return out_of_line(move || {
                Self { table, hash, seen, hit: None }.remove_elsewhere(hit, collector)
            });
        }
        let _home = self.lock_home()?;
        hit.row.clear(hit.position);
        Ok(())
    }

    #[inline(always)]
    fn remove_elsewhere(&self, hit: Hit<'t, E>, collector: &Collector) -> Result<(), Blocked> {
        if hit.place == Location::Away {
            let (tag, mut locks) = (Tag::of(self.hash), self.lock_both()?);
            let left = hit.row.clear(hit.position);
            locks.home.set_guests(tag, tag.fellow_guests(left).next().is_some());
            return Ok(());
        }
        let mut home = self.lock_home()?;
        if hit.row.clear(hit.position) == 0 {
            let page = self.table.stashes.unlink(self.home(), hit.row);
            home.set_stash(self.table.stashes.rows(self.home()).next().is_some());
            drop(home);
            page.retire(collector);
        }
        Ok(())
    }

    #[inline(always)]
    fn lock_home(&self) -> Result<Locked<'t>, Blocked> {
        self.table.header(self.home()).lock_unchanged(self.seen).ok_or(Blocked::Contended)
    }

    #[inline]
    fn lock_both(&self) -> Result<Pair<'t>, Blocked> {
        Pair::try_lock(self.table.header(self.home()), self.seen, self.table.header(self.away()))
            .ok_or(Blocked::Contended)
    }

    #[inline]
    pub(super) fn away(&self) -> usize {
        self.table.other_bucket(self.home(), Tag::of(self.hash))
    }
}

impl<E: Entry> Hit<'_, E> {
    /// Replaces the entry in one atomic step. The row is locked.
    #[inline(always)]
    fn overwrite(self, new: E) {
        if E::WIDE {
            let before = self.row.tags();
            let spare =
                Row::<E>::free(before).next().expect("a row of wide values keeps a slot free");
            new.store(self.row.slot(spare));
            let both = tags::set(before, spare, tags::get(before, self.position));
            self.row.set_tags(tags::set(both, self.position, 0));
        } else {
            new.store(self.row.slot(self.position));
        }
    }
}

impl<E: Entry> Table<E> {
    /// If the home is still as in `snapshot`, runs `copy` under its lock and marks it moved.
    ///
    /// The old slots stay as they are. Nobody reads them through a moved home.
    #[inline]
    pub fn move_out(&self, snapshot: Snapshot, copy: impl FnOnce()) -> Result<(), Blocked> {
        let mut home =
            self.header(snapshot.home).lock_unchanged(snapshot.seen).ok_or(Blocked::Contended)?;
        copy();
        home.set_moved();
        Ok(())
    }
}
