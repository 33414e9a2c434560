//! Walks a table by hash, so that a resize neither repeats nor skips a key.

use std::ops::RangeInclusive;

use super::{Generation, Table};

/// The mixed hashes that a walk has yet to cover.
#[derive(Clone, Debug)]
pub struct Cursor {
    /// `None` once the walk is over.
    first: Option<u64>,
    last: u64,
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
        Self { first: hashes.clone().next(), last: *hashes.end() }
    }

    /// Finds the next step. If its home turns out to have moved meanwhile, ask again.
    #[inline]
    pub fn locate<'t, T: Table>(&mut self, root: Option<&'t Generation<T>>) -> Option<Step<'t, T>> {
        let Some((first, mut table)) = self.first.zip(root) else {
            self.first = None;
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
    }
}
