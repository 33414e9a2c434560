//! Walks a table by hash, so that a resize neither repeats nor skips a key.

use std::ops::{Range, RangeInclusive};

use super::{Generation, Table};

/// The mixed hashes that a walk has yet to cover.
#[derive(Clone, Debug)]
pub struct Cursor {
    /// `None` once the walk is over.
    first: Option<u64>,
    last: u64,
    /// If it did not start at zero, the last hash that it covers on going round.
    wrap: Option<u64>,
}

/// The home that holds the next stretch of hashes.
#[derive(Debug)]
pub struct Step<'t, T> {
    /// Its table.
    pub table: &'t Generation<T>,
    /// Its index.
    pub home: usize,
    /// The stretch.
    pub hashes: RangeInclusive<u64>,
    /// Whether the home has other hashes too, as after a shrink. Their keys must be passed over.
    pub partial: bool,
}

impl Cursor {
    /// Starts a walk over `hashes`.
    #[inline]
    pub fn new(hashes: RangeInclusive<u64>) -> Self {
        Self { first: hashes.clone().next(), last: *hashes.end(), wrap: None }
    }

    /// Starts a walk over all hashes at `start`.
    #[inline]
    pub fn around(start: u64) -> Self {
        Self { first: Some(start), last: u64::MAX, wrap: start.checked_sub(1) }
    }

    /// The hashes that it covers next, without a break.
    #[inline]
    pub fn ahead(&self) -> Option<RangeInclusive<u64>> {
        Some(self.first?..=self.last)
    }

    /// The homes of `table` that it covers next, if it covers at least one whole. Some may have moved.
    #[inline]
    pub fn whole_homes<T>(&self, table: &Generation<T>) -> Option<Range<usize>> {
        let start = self.first.filter(|&first| first == table.first_hash(table.home(first)))?;
        let end = self.last.checked_add(1).map_or(table.homes(), |end| table.home(end));
        Some(table.home(start)..end).filter(|homes| !homes.is_empty())
    }

    /// Ends the walk.
    #[inline]
    pub fn end(&mut self) {
        self.first = None;
    }

    /// Finds the next step. If its home turns out to have moved meanwhile, ask again.
    #[inline]
    pub fn locate<'t, T: Table>(&mut self, root: Option<&'t Generation<T>>) -> Option<Step<'t, T>> {
        let Some((first, mut table)) = self.first.zip(root) else {
            self.end();
            return None;
        };
        let mut last = self.last;
        loop {
            let (home, within) = (table.home(first), !(u64::MAX << table.shift));
            // A moved home vouches only for its own hashes, however wide their new home is.
            last = last.min(first | within);
            match table.has_moved(home).then(|| table.next()).flatten() {
                Some(next) => table = next,
                None => {
                    let partial = last - first != within;
                    return Some(Step { table, home, hashes: first..=last, partial });
                }
            }
        }
    }

    /// Goes past a step whose keys have been dealt with.
    #[inline]
    pub fn pass<T>(&mut self, step: &Step<'_, T>) {
        self.pass_to(*step.hashes.end());
    }

    /// Goes past all the hashes up to `done`.
    #[inline]
    pub fn pass_to(&mut self, done: u64) {
        self.first = (done < self.last).then(|| done + 1);
        if let Some(last) = self.wrap.take_if(|_| self.first.is_none()) {
            (self.first, self.last) = (Some(0), last);
        }
    }
}
