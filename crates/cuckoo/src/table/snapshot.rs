//! Reading all the entries of a home, without a lock.

use std::mem::MaybeUninit;
use std::ops::Range;
use std::sync::atomic::Ordering::SeqCst;

use natpar_table::internal::tags;

use super::read::{Hit, Location, Reading, Stale};
use super::{Control, Generation, Header, Row, Spot, Table, Tag};
use crate::entry::Entry;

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
            entries.reserve(Self::SLOTS);
            let (row, spare) = (self.row(home), entries.spare_capacity_mut());
            let mut read = Self::read_residents(reading, row, row.tags(), spare).map(|count| {
                // SAFETY: it has filled that many.
                unsafe { entries.set_len(start + count) }
            });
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

    /// Takes snapshots from `homes` in order, until it has `batch` entries or comes to a home that has
    /// moved. Returns the first home that it has not read.
    #[inline]
    pub fn scan(&self, homes: Range<usize>, batch: usize, entries: &mut Vec<E>) -> usize {
        let mut home = homes.start;
        while home < homes.end && entries.len() < batch {
            let before = entries.len();
            home = self.scan_plain(home..homes.end, batch, entries);
            if home < homes.end && entries.len() < batch {
                if self.snapshot(home, entries).is_none() {
                    break;
                }
                home += 1;
            }
            if entries.len() == before {
                home = self.skip_empty(home..homes.end);
            }
        }
        entries.iter().for_each(|entry| entry.prefetch_target());
        home
    }

    /// The same for as long as each home has all its keys in its bucket, and few in a row are empty.
    #[inline(always)]
    fn scan_plain(&self, homes: Range<usize>, batch: usize, entries: &mut Vec<E>) -> usize {
        entries.reserve(batch + Self::SLOTS - entries.len());
        let (wanted, mut count, mut home) = (batch - entries.len(), 0, homes.start);
        let spare = entries.spare_capacity_mut();
        for header in &self.headers()[homes.start..homes.end.min(homes.start + batch)] {
            let reading = Reading::begin(header);
            if count >= wanted || !reading.seen.is_plain() {
                break;
            }
            let (row, spare) = (self.row(home), &mut spare[count..]);
            let Ok(read) = Self::read_residents(reading, row, row.tags(), spare) else { break };
            self.prefetch_guests_ahead(home);
            (count, home) = (count + read, home + 1);
        }
        // SAFETY: `read_residents` has filled that many.
        unsafe { entries.set_len(entries.len() + count) };
        home
    }

    /// The first of `homes` that may have an entry, or their end.
    #[inline(always)]
    pub fn skip_empty(&self, homes: Range<usize>) -> usize {
        homes.start + self.headers()[homes].iter().take_while(|header| is_empty(header)).count()
    }

    /// Fills the start of `spare` with the entries that `tags` shows at home in `row`, and counts them.
    ///
    /// Small entries are all copied, and those of other homes then overwritten. That takes no branch
    /// on which slots are in use.
    #[inline(always)]
    pub(super) fn read_residents(
        reading: Reading<'_>,
        row: Row<'_, E>,
        tags: u64,
        spare: &mut [MaybeUninit<E>],
    ) -> Result<usize, Stale> {
        let (spare, mut count) = (&mut spare[..Self::SLOTS], 0);
        for position in 0..Self::SLOTS {
            let is_resident = Tag::is_resident(tags, position);
            // loom would try every value that a needless load may see.
            if is_resident || E::WORDS <= 2 && !cfg!(loom) {
                spare[count] = E::load(row.slot(position));
            }
            count += usize::from(is_resident);
        }
        // Those slots were whole when tagged, and reuse would show here (invariants 3, 4).
        reading.check().map(|()| count)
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
    // SeqCst: as in `Row::tags`.
    reading.seen.is_plain() && header.tags.load(SeqCst) == 0 && reading.check().is_ok()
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
