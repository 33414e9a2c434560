//! Reading without a lock: the search for one key.

use std::marker::PhantomData;

use natpar_core::Equivalent;
use natpar_reclaim::internal::Guard;
use natpar_table::internal::rerun::{Reruns, note_write};
use natpar_table::internal::tags;

use super::{Control, Generation, Header, Row, Table, Tag};
use crate::entry::Entry;

const ANY_KEY: u64 = 0;

/// A home as a reader saw it, and the entry that it found there.
#[derive(Clone, Copy)]
pub(crate) struct Spot<'t, E: Entry> {
    pub table: &'t Generation<E>,
    /// The key's mixed hash.
    pub hash: u64,
    pub(super) seen: Control,
    pub(super) hit: Option<Hit<'t, E>>,
}

#[derive(Clone, Copy)]
pub(super) struct Hit<'t, E: Entry> {
    pub entry: E,
    pub row: Row<'t, E>,
    pub position: usize,
    pub place: Location,
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(usize)] // Padding would be copied in overlapping pieces, which stalls the loads that follow.
pub(super) enum Location {
    Home,
    Away,
    Stash,
}

/// Shows that the caller holds its entries' guard. A reference would force the guard into memory.
#[derive(Clone, Copy)]
struct Guarded<'g>(PhantomData<&'g ()>);

impl<'g> Guarded<'g> {
    #[inline(always)]
    fn by<G>(_guard: &'g G) -> Self {
        Self(PhantomData)
    }
}

/// A writer changed the home during the read.
pub(super) struct Stale;

/// A read of one home, which holds as long as the control word stays as it was.
#[derive(Clone, Copy)]
pub(super) struct Reading<'t> {
    header: &'t Header,
    pub seen: Control,
}

impl<'t> Reading<'t> {
    #[inline(always)]
    pub fn begin(header: &'t Header) -> Self {
        Self { header, seen: header.control() }
    }

    /// Every load of a tag or slot acquires, so none of them can slip past this one.
    #[inline(always)]
    pub fn check(self) -> Result<(), Stale> {
        if self.header.control() == self.seen { Ok(()) } else { Err(Stale) }
    }

    /// Reads a slot that was tagged for this home at some time during the reading.
    #[inline(always)]
    pub fn entry<E: Entry>(self, row: Row<'_, E>, position: usize) -> Result<E, Stale> {
        let entry = E::load(row.slot(position));
        self.check()?;
        // SAFETY: the slot was whole when tagged, and reuse would have shown (invariants 3, 4).
        Ok(unsafe { entry.assume_init() })
    }

    /// The home must not have moved.
    #[inline(always)]
    fn search<E: Entry>(
        self,
        row: Row<'t, E>,
        place: Location,
        tag: Tag,
        is_key: impl Fn(&E::Key) -> bool,
        _guard: Guarded<'_>,
    ) -> Result<Option<Hit<'t, E>>, Stale> {
        for position in tags::matches(row.tags(), tag.byte()) {
            let entry = self.entry(row, position)?;
            // SAFETY: the entry was in the map under the guard.
            if is_key(unsafe { entry.parts().0 }) {
                return Ok(Some(Hit { entry, row, position, place }));
            }
        }
        Ok(None)
    }
}

impl<'t, E: Entry> Spot<'t, E> {
    /// What `present` makes of the entry of `key`, for a caller that will not write.
    ///
    /// Handing `present` down keeps the result small enough to come back in registers.
    #[inline(always)]
    pub fn look_up<Q: Equivalent<E::Key> + ?Sized, R>(
        root: &'t Generation<E>,
        hash: u64,
        key: &Q,
        guard: &Guard<'_>,
        present: impl Fn(E) -> R,
    ) -> Option<R> {
        if let Some(settled) = Table::fast_lookup(root, hash, key, guard) {
            return settled.map(present);
        }
        let (is_key, guard) = (move |found: &E::Key| key.equivalent(found), Guarded::by(guard));
        out_of_line(move || Self::search_on(root, hash, is_key, guard).entry().map(present))
    }

    /// Looks for a key, from `table` on. It starts again only when a writer has taken a step.
    #[inline(always)]
    pub fn find(
        table: &'t Generation<E>,
        hash: u64,
        is_key: impl Fn(&E::Key) -> bool + Copy,
        guard: &Guard<'_>,
    ) -> Self {
        let (home, tag) = (table.home(hash), Tag::of(hash));
        let reading = Reading::begin(table.header(home));
        if !reading.seen.has_moved() {
            let is_absent = || !reading.seen.points_away(tag) && reading.check().is_ok();
            match reading.search(table.row(home), Location::Home, tag, is_key, Guarded::by(guard)) {
                Ok(hit) if hit.is_some() || is_absent() => {
                    return Self { table, hash, seen: reading.seen, hit };
                }
                _ => {}
            }
        }
        natpar_primitives::internal::hint::cold_path();
        Self::find_anywhere(table, hash, is_key, guard)
    }

    #[inline(always)]
    pub fn find_anywhere(
        table: &'t Generation<E>,
        hash: u64,
        is_key: impl Fn(&E::Key) -> bool + Copy,
        guard: &Guard<'_>,
    ) -> Self {
        // Taken apart, so that a caller's spot can stay in registers on its other paths.
        let Self { table, seen, hit, .. } =
            Self::search_on(table, hash, is_key, Guarded::by(guard));
        Self { table, hash, seen, hit }
    }

    #[inline(never)]
    fn search_on(
        mut table: &'t Generation<E>,
        hash: u64,
        is_key: impl Fn(&E::Key) -> bool + Copy,
        guard: Guarded<'_>,
    ) -> Self {
        let mut searches = Self::searches(table);
        loop {
            let home = table.home(hash);
            let reading = Reading::begin(table.header(home));
            let search = || table.search(reading, home, Tag::of(hash), is_key, guard, || ());
            if reading.seen.has_moved() {
                table = table.next().expect("a home moves only to a next table");
                searches = Self::searches(table);
            } else if let Ok(hit) = searches.run(search) {
                return Self { table, hash, seen: reading.seen, hit };
            }
        }
    }

    /// Stops a call whose every search of `table` is undone by an `Eq` that writes to it.
    #[inline(always)]
    pub fn searches(table: &Generation<E>) -> Reruns {
        Reruns::new(table, ANY_KEY)
    }

    /// Tells `searches` that this thread has written here.
    #[inline(always)]
    pub fn note_write(&self) {
        note_write(self.table, ANY_KEY);
    }

    /// The spot for a key that is known to be absent from `table`, where its home has not moved.
    #[inline]
    pub fn vacant(table: &'t Generation<E>, hash: u64) -> Self {
        Self { table, hash, seen: table.header(table.home(hash)).control(), hit: None }
    }

    #[inline(always)]
    pub fn entry(&self) -> Option<E> {
        self.hit.map(|hit| hit.entry)
    }

    #[inline(always)]
    pub fn home(&self) -> usize {
        self.table.home(self.hash)
    }
}

impl<E: Entry> Table<E> {
    #[inline(always)]
    fn search<'t>(
        &'t self,
        reading: Reading<'t>,
        home: usize,
        tag: Tag,
        is_key: impl Fn(&E::Key) -> bool + Copy,
        guard: Guarded<'_>,
        mut on_row: impl FnMut(),
    ) -> Result<Option<Hit<'t, E>>, Stale> {
        let mut search = |row, place, tag| {
            on_row();
            reading.search(row, place, tag, is_key, guard)
        };
        if let Some(hit) = search(self.row(home), Location::Home, tag)? {
            return Ok(Some(hit));
        }
        if reading.seen.has_guests(tag) {
            let away = self.other_bucket(home, tag);
            self.prefetch_row(away);
            if let Some(hit) = search(self.row(away), Location::Away, tag.moved())? {
                return Ok(Some(hit));
            }
        }
        if reading.seen.has_stash() {
            for page in self.stashes.rows(home) {
                if let Some(hit) = search(page, Location::Stash, tag)? {
                    return Ok(Some(hit));
                }
            }
        }
        reading.check().map(|()| None)
    }

    /// The buckets and pages that one search reads, or `None` if the home has moved.
    pub fn rows_read(
        &self,
        home: usize,
        hash: u64,
        is_key: impl Fn(&E::Key) -> bool + Copy,
        guard: &Guard<'_>,
    ) -> Option<usize> {
        let (reading, mut rows) = (Reading::begin(&self.headers()[home]), 0);
        (!reading.seen.has_moved()).then(|| {
            let _ =
                self.search(reading, home, Tag::of(hash), is_key, Guarded::by(guard), || rows += 1);
            rows
        })
    }
}

#[cold]
#[inline(never)]
pub(super) fn out_of_line<R>(call: impl FnOnce() -> R) -> R {
    call()
}
