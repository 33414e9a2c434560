//! Reading all the entries of a home, without a lock.

use std::ops::Range;
use std::sync::atomic::Ordering::SeqCst;

use natpar_table::internal::tags;

use super::read::{Hit, Location, Reading, Stale};
use super::{Control, Generation, Header, Row, Spot, Table, Tag};
use crate::entry::Entry;

/// About how many entries a scan reads ahead, so that their cache misses overlap.
const BATCH: usize = 32;

/// The state of a home at which a snapshot was true.
#[derive(Clone, Copy)]
pub(crate) struct Snapshot {
    pub(super) home: usize,
    pub(super) seen: Control,
}

impl Snapshot {
    /// Whether a writer was at work in the home.
    pub fn was_locked(self) -> bool {
        self.seen.is_locked()
    }
}

impl<E: Entry> Table<E> {
    /// Adds the entries of `home` to `entries`, each once, or returns `None` if the home has moved.
    #[inline(always)]
    pub fn snapshot(&self, home: usize, entries: &mut Vec<E>) -> Option<Snapshot> {
        let start = entries.len();
        loop {
            let reading = Reading::begin(&self.headers()[home]);
            if reading.seen.has_moved() {
                return None;
            }
            let mut read = self.read_residents(reading, home, entries);
            if read.is_ok() && reading.seen.has_any_away() {
                read = self.visit_away(reading, home, |hit, _| {
                    // In the middle of a move, an entry is in both its buckets.
                    if !(reading.seen.is_locked()
                        && entries[start..].iter().any(|it| it.is(hit.entry)))
                    {
                        entries.push(hit.entry);
                    }
                });
            }
            match read {
                Ok(()) => return Some(Snapshot { home, seen: reading.seen }),
                Err(Stale) => entries.truncate(start),
            }
        }
    }

    /// Takes snapshots from `homes` in order, until it has a batch or comes to one that has moved.
    /// Returns the first home that it has not read.
    #[inline]
    pub fn scan(&self, homes: Range<usize>, entries: &mut Vec<E>) -> usize {
        let mut home = homes.start;
        while home < homes.end && entries.len() < BATCH {
            home = self.skip_empty(home..homes.end);
            if home == homes.end || self.snapshot(home, entries).is_none() {
                break;
            }
            self.prefetch_guests_ahead(home);
            home += 1;
        }
        entries.iter().rev().for_each(|entry| entry.prefetch_target());
        home
    }

    /// The first of `homes` that may have an entry, or their end.
    #[inline(always)]
    pub fn skip_empty(&self, homes: Range<usize>) -> usize {
        homes.start + self.headers()[homes].iter().take_while(|header| is_empty(header)).count()
    }

    /// Small entries are all copied, and those of other homes then overwritten. That takes no branch
    /// on which slots are in use.
    #[inline(always)]
    fn read_residents(
        &self,
        reading: Reading<'_>,
        home: usize,
        entries: &mut Vec<E>,
    ) -> Result<(), Stale> {
        let (row, mut count) = (self.row(home), 0);
        let tags = row.tags();
        entries.reserve(Self::SLOTS);
        let spare = &mut entries.spare_capacity_mut()[..Self::SLOTS];
        for position in 0..Self::SLOTS {
            let is_resident = Tag::is_resident(tags, position);
            // loom would try every value that a needless load may see.
            if is_resident || E::WORDS <= 2 && !cfg!(loom) {
                spare[count] = E::load(row.slot(position));
            }
            count += usize::from(is_resident);
        }
        reading.check()?;
        // SAFETY: those slots were whole when tagged, and reuse would have shown (invariants 3, 4).
        unsafe { entries.set_len(entries.len() + count) };
        Ok(())
    }

    /// Shows each entry of `home` that is outside its bucket, with the tag that it has there.
    #[inline(always)]
    fn visit_away<'t>(
        &'t self,
        reading: Reading<'_>,
        home: usize,
        mut show: impl FnMut(Hit<'t, E>, u8),
    ) -> Result<(), Stale> {
        let mut read = |row: Row<'t, E>, tags, position, place| {
            let hit = Hit { entry: reading.entry(row, position)?, row, position, place };
            show(hit, tags::get(tags, position));
            Ok(())
        };
        for class in reading.seen.guest_classes() {
            let away = self.row(self.other_bucket(home, class));
            let tags = away.tags();
            class.fellow_guests(tags).try_for_each(|at| read(away, tags, at, Location::Away))?;
        }
        if reading.seen.has_stash() {
            for page in self.stashes.rows(home) {
                let tags = page.tags();
                tags::in_use(tags).try_for_each(|at| read(page, tags, at, Location::Stash))?;
            }
        }
        reading.check()
    }
}

/// Whether the home had no entry at some moment of the call, and had not moved.
#[inline(always)]
fn is_empty(header: &Header) -> bool {
    let reading = Reading::begin(header);
    let is_plain = !reading.seen.has_any_away() && !reading.seen.has_moved();
    // SeqCst: as in `Row::tags`.
    is_plain && header.tags.load(SeqCst) == 0 && reading.check().is_ok()
}

impl<'t, E: Entry> Spot<'t, E> {
    /// Finds this very `entry` in the home of `near`, with no call of the key's `Hash` or `Eq`. The
    /// spot's hash has only the bits that say where the entry is.
    #[inline(always)]
    pub fn of_entry(table: &'t Generation<E>, near: u64, entry: E) -> Option<Self> {
        let home = table.home(near);
        'again: loop {
            let (reading, row) = (Reading::begin(&table.headers()[home]), table.row(home));
            if reading.seen.has_moved() {
                return None;
            }
            let at = |hit, tag: u8| {
                let hash = near & !0xFF | u64::from(Tag::of(tag.into()).byte());
                Some(Self { table, hash, seen: reading.seen, hit: Some(hit) })
            };
            let tags = row.tags();
            for position in Tag::residents(tags) {
                let Ok(found) = reading.entry(row, position) else { continue 'again };
                if found.is(entry) {
                    return at(
                        Hit { entry, row, position, place: Location::Home },
                        tags::get(tags, position),
                    );
                }
            }
            let mut spot = None;
            let keep = |hit: Hit<'t, E>, tag| {
                spot = spot.or_else(|| at(hit, tag).filter(|_| hit.entry.is(entry)))
            };
            if table.visit_away(reading, home, keep).is_ok() {
                return spot;
            }
        }
    }
}
