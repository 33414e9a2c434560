//! What the list's nodes hold, and the split order in which they lie.

use natpar_list::internal::{Link, Position, Route};
use natpar_reclaim::internal::Guard;

/// An item, or a bucket's sentinel.
pub(super) struct Entry<T> {
    pub(super) key: u64,
    /// `None` in a sentinel.
    pub(super) item: Option<T>,
}

/// The key of an item. It is odd.
pub(super) fn regular_key(hash: u64) -> u64 {
    hash.reverse_bits() | 1
}

/// The key of a bucket's sentinel. It is even, since no index reaches the top bit.
pub(super) fn sentinel_key(bucket: usize) -> u64 {
    (bucket as u64).reverse_bits()
}

impl<T> Entry<T> {
    /// Where this entry stands in a search for `key`. Items can share a key, so `is_target` decides
    /// among them; a sentinel is known by its key alone.
    pub(super) fn place(&self, key: u64, is_target: impl FnOnce(&T) -> bool) -> Position {
        Position::by_hash(self.key, key, || self.item.as_ref().is_none_or(is_target))
    }
}

/// The list from `start` up to `key`. A removal that loses the race to unlink its node sweeps its
/// route for marked nodes, and on a bare link it would sweep all the rest of the set.
pub(super) struct UpTo<'g, T> {
    pub(super) start: &'g Link<Entry<T>>,
    pub(super) key: u64,
}

impl<'g, T> Route<'g, Entry<T>> for &UpTo<'g, T> {
    fn start(self) -> &'g Link<Entry<T>> {
        self.start
    }

    /// Our sentinels are ordinary nodes, so the list has none of the numbered kind.
    fn pass(self, _sentinel: usize) -> Option<&'g Link<Entry<T>>> {
        None
    }

    fn sweep(self, guard: &'g Guard<'g>)
    where
        Entry<T>: Send + 'static,
    {
        let _ = self.find(guard, |entry| entry.place(self.key, |_| false));
    }
}

#[cfg(test)]
mod tests {
    use super::{regular_key, sentinel_key};

    #[test]
    fn an_item_lies_behind_its_own_sentinel_at_every_size() {
        for buckets in [1, 2, 4, 64] {
            for hash in (0..200).flat_map(|low| [low, u64::MAX - low]) {
                let before = (0..buckets).filter(|&index| sentinel_key(index) < regular_key(hash));
                let nearest = before.max_by_key(|&index| sentinel_key(index));
                assert_eq!(nearest, Some(hash as usize % buckets), "{hash} of {buckets}");
            }
        }
    }
}
