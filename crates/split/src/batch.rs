//! The pipeline behind the batched calls, which overlaps the cache misses of many keys.
//!
//! A key's sentinel is fetched as the key enters, and the bucket's first entry halfway through.
//! These are only hints: the key that comes out is used by an ordinary call.

use std::collections::VecDeque;
use std::iter::Fuse;

use natpar_primitives::internal::once::SeqCstOnceBox;

use crate::table::Table;

/// The keys in flight: about as many misses as a core can overlap.
const DEPTH: usize = 32;

/// Passes on items in order, each with its hash as the user's hasher gave it.
pub(crate) struct Pipeline<'m, K, V, T, I> {
    table: &'m SeqCstOnceBox<Table<K, V>>,
    source: Fuse<I>,
    in_flight: VecDeque<(u64, T)>,
}

impl<'m, K, V, T, I: Iterator<Item = (u64, T)>> Pipeline<'m, K, V, T, I> {
    pub(crate) fn new(table: &'m SeqCstOnceBox<Table<K, V>>, source: I) -> Self {
        Self { table, source: source.fuse(), in_flight: VecDeque::with_capacity(DEPTH) }
    }
}

impl<K, V, T, I: Iterator<Item = (u64, T)>> Iterator for Pipeline<'_, K, V, T, I> {
    type Item = (u64, T);

    #[inline]
    fn next(&mut self) -> Option<(u64, T)> {
        let table = self.table.get();
        while self.in_flight.len() < DEPTH {
            let Some((hash, item)) = self.source.next() else { break };
            if let Some(table) = table {
                table.prefetch_sentinel(table.prefix(table.mix(hash)));
            }
            self.in_flight.push_back((hash, item));
        }
        if let (Some(table), Some(&(hash, _))) = (table, self.in_flight.get(DEPTH / 2)) {
            table.prefetch_bucket(table.prefix(table.mix(hash)));
        }
        self.in_flight.pop_front()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let ((least, most), waiting) = (self.source.size_hint(), self.in_flight.len());
        (least.saturating_add(waiting), most.and_then(|most| most.checked_add(waiting)))
    }
}
