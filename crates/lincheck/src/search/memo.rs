//! The configurations that a search has reached, packed as rows of words.
//!
//! A row is a key followed by a set of freedoms. It *covers* any row with the same key and a subset
//! of its freedoms: whatever can be done from that row can be done from this one. Covered rows are
//! not worth exploring, which is what keeps `n` pending calls from costing `2^n`.

use std::{hash::BuildHasher, iter::successors, mem::replace};

use foldhash::fast::FixedState;
use hashbrown::{HashTable, hash_table::Entry};

use crate::weight::{of_table, of_vec};

/// How many rows of one key a new row is compared with. Past that only an exact repeat is noticed,
/// so that a key with very many incomparable rows does not take quadratic time.
const COMPARISONS: usize = 256;

/// In `older`: the last row of its chain.
const END: usize = usize::MAX;
/// In `older`: a row that left its chain because a later row covers it.
const COVERED: usize = usize::MAX - 1;

pub(crate) struct Memo {
    row_words: usize,
    key_words: usize,
    words: Vec<u64>,
    /// The first row in the chain of each key.
    newest: HashTable<usize>,
    /// For each row, the next in its chain.
    older: Vec<usize>,
    /// The rows that arrived when their chain was too long to compare in full.
    overflow: HashTable<usize>,
}

impl Memo {
    /// A memo for rows of `row_words` words, the first `key_words` of which are the key.
    pub(crate) fn new(row_words: usize, key_words: usize) -> Self {
        let (newest, overflow) = (HashTable::new(), HashTable::new());
        Self { row_words, key_words, words: Vec::new(), newest, older: Vec::new(), overflow }
    }

    /// Stores `row` and returns its number, unless a stored row is found to cover it.
    pub(crate) fn insert(&mut self, row: &[u64]) -> Option<usize> {
        let Self { row_words, key_words, ref words, .. } = *self;
        let stored = |id: usize| &words[id * row_words..][..row_words];
        let key_of = |id: &usize| &stored(*id)[..key_words];
        let (key, freedoms) = row.split_at(key_words);
        let id = self.older.len();

        let chain = self.newest.entry(hash(key), |id| key_of(id) == key, |id| hash(key_of(id)));
        let newest = chain.or_insert(END).into_mut();
        let mut chain = successors(Some(*newest), |&id| self.older.get(id).copied())
            .take_while(|&id| id != END);
        let freedoms_of = |id| &stored(id)[key_words..];
        if chain.by_ref().take(COMPARISONS).any(|id| is_subset(freedoms, freedoms_of(id))) {
            return None;
        }
        if chain.next().is_some() {
            match self.overflow.entry(hash(row), |&id| stored(id) == row, |&id| hash(stored(id))) {
                Entry::Occupied(_) => return None,
                Entry::Vacant(vacant) => vacant.insert(id),
            };
        }

        // Put the row first in its chain, and unlink the rows that it covers.
        self.older.push(replace(newest, id));
        let mut previous = id;
        for _ in 0..COMPARISONS {
            match self.older[previous] {
                END => break,
                next if is_subset(freedoms_of(next), freedoms) => {
                    self.older[previous] = replace(&mut self.older[next], COVERED);
                }
                next => previous = next,
            }
        }
        self.words.extend_from_slice(row);
        Some(id)
    }

    pub(crate) fn row(&self, id: usize) -> &[u64] {
        &self.words[id * self.row_words..][..self.row_words]
    }

    /// Whether a later row has made this one needless.
    pub(crate) fn is_covered(&self, id: usize) -> bool {
        self.older[id] == COVERED
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.older.is_empty()
    }

    /// The memory to count against the budget.
    pub(crate) fn bytes(&self) -> usize {
        of_vec(&self.words)
            + of_vec(&self.older)
            + of_table(&self.newest)
            + of_table(&self.overflow)
    }
}

fn hash(words: &[u64]) -> u64 {
    FixedState::default().hash_one(words)
}

fn is_subset(small: &[u64], large: &[u64]) -> bool {
    small.iter().zip(large).all(|(small, large)| small & !large == 0)
}
