//! Walking a range of keys from both ends.
//!
//! Each end copies the pointers out of one leaf at a time, and so *claims* the keys up to the last
//! of them. It takes from later leaves only what neither end has claimed. That keeps the scan in
//! strict order although its path may be out of date: a key that is out of order on such a path has
//! been absent at some time during the scan, and may be left out.
//!
//! Moving to the next leaf compares no keys, so a scan ends whatever `Ord` answers.

use std::ops::{Bound, Range, RangeBounds};

use arrayvec::ArrayVec;
use natpar_core::Comparable;
use natpar_primitives::internal::prefetch;

use super::Entry;
use super::node::{MAX_LEN, Node};
use super::path::Path;
use super::search::{Cut, Probe, Side};
use super::view::read;

/// The entries of a tree, in order. It is fused.
pub(crate) struct Scan<'g, K, V> {
    /// The root when the scan began. Absent once no key is left unclaimed.
    root: Option<Node<'g, Entry<K, V>>>,
    front: End<'g, K, V>,
    back: End<'g, K, V>,
}

struct End<'g, K, V> {
    /// To the leaf that `entries` came from, once `has_begun`.
    path: Path<'g, Entry<K, V>>,
    has_begun: bool,
    /// The latest claim.
    entries: ArrayVec<&'g Entry<K, V>, MAX_LEN>,
    /// The indexes of `entries` that have not been yielded.
    unread: Range<usize>,
    /// The abbreviation of the one that is nearest to the other end.
    abbreviation: u64,
}

impl<'g, K, V> End<'g, K, V> {
    #[inline]
    fn new() -> Self {
        let (path, entries) = (Path::new(), ArrayVec::new());
        Self { path, has_begun: false, entries, unread: 0..0, abbreviation: 0 }
    }

    /// Where the claims of the end at `side` stop.
    #[inline]
    fn claimed(&self, side: Side) -> Cut<'g, K> {
        let probe =
            |entry: &&'g Entry<K, V>| Probe { key: &entry.key, abbreviation: self.abbreviation };
        match side {
            Side::First => self.entries.last().map(probe).map_or(Cut::Start, Cut::After),
            Side::Last => self.entries.first().map(probe).map_or(Cut::End, Cut::Before),
        }
    }

    /// Claims the next keys between `lower` and `upper`, coming from `side`. Returns whether there
    /// may be more, and if so it has claimed at least one.
    fn claim<L: Comparable<K> + ?Sized, U: Comparable<K> + ?Sized>(
        &mut self,
        root: Node<'g, Entry<K, V>>,
        side: Side,
        (lower, upper): (Cut<'_, L>, Cut<'_, U>),
    ) -> bool {
        loop {
            let leaf = match side {
                _ if self.has_begun => self.path.advance(side),
                Side::First => Some(self.path.seek(root, lower)),
                Side::Last => Some(self.path.seek(root, upper)),
            };
            let Some(leaf) = leaf else { return false };
            self.has_begun = true;

            let is_last = read(leaf, |view| {
                let (start, end) =
                    (lower.rank_from(Side::First, view), upper.rank_from(Side::Last, view));
                self.entries.clear();
                // SAFETY: a rank is at most the length, and this is a leaf.
                for part in unsafe { view.entries(start..end) } {
                    self.entries.extend(part.inspect(|&entry| prefetch(entry)));
                }
                if start < end {
                    self.abbreviation =
                        view.abbreviation(if side == Side::First { end - 1 } else { start });
                }
                if side == Side::First { end < view.len() } else { start > 0 }
            });
            self.unread = 0..self.entries.len();
            if is_last || !self.entries.is_empty() {
                return !is_last;
            }
        }
    }

    #[inline]
    fn next(&mut self, side: Side) -> Option<&'g Entry<K, V>> {
        let index = if side == Side::First { self.unread.next() } else { self.unread.next_back() };
        self.entries.get(index?).copied()
    }
}

impl<'g, K, V> Scan<'g, K, V> {
    #[inline]
    pub(super) fn new(root: Option<Node<'g, Entry<K, V>>>) -> Self {
        Self { root, front: End::new(), back: End::new() }
    }

    /// Limits a new scan to `range`. Each bounded end claims its first keys now, so that the scan
    /// need not keep the bounds.
    ///
    /// # Panics
    ///
    /// If the range starts after its end, or excludes one key at both ends.
    #[inline]
    #[track_caller]
    pub fn limit<Q: Ord + Comparable<K> + ?Sized>(&mut self, range: impl RangeBounds<Q>)
    where
        K: Ord,
    {
        use Bound::{Excluded, Included};
        let (start, end) = (range.start_bound(), range.end_bound());
        if let (Included(first) | Excluded(first), Included(last) | Excluded(last)) = (start, end) {
            let order = first.cmp(last);
            assert!(order.is_le(), "natpar: range start is greater than range end");
            let excludes_both = matches!((start, end), (Excluded(_), Excluded(_)));
            assert!(
                order.is_lt() || !excludes_both,
                "natpar: range start and end are equal and excluded"
            );
        }
        let (lower, upper) = (Cut::lower(start), Cut::upper(end));
        if !matches!(lower, Cut::Start) {
            self.root =
                self.root.filter(|&root| self.front.claim(root, Side::First, (lower, upper)));
        }
        if !matches!(upper, Cut::End) {
            let unclaimed = (self.front.claimed(Side::First), upper);
            self.root = self.root.filter(|&root| self.back.claim(root, Side::Last, unclaimed));
        }
    }

    /// The next entry from `side`, when that end has yielded all that it had claimed.
    #[inline(never)]
    fn refill(&mut self, side: Side) -> Option<&'g Entry<K, V>>
    where
        K: Ord,
    {
        let unclaimed = (self.front.claimed(Side::First), self.back.claimed(Side::Last));
        let (near, far) = match side {
            Side::First => (&mut self.front, &mut self.back),
            Side::Last => (&mut self.back, &mut self.front),
        };
        // Taken, so that a panic in `Ord` leaves no half-moved end to go on with.
        self.root = self.root.take().filter(|&root| near.claim(root, side, unclaimed));
        near.next(side).or_else(|| far.next(side))
    }
}

impl<'g, K: Ord, V> Iterator for Scan<'g, K, V> {
    type Item = &'g Entry<K, V>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.front.next(Side::First).or_else(|| self.refill(Side::First))
    }
}

impl<K: Ord, V> DoubleEndedIterator for Scan<'_, K, V> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        self.back.next(Side::Last).or_else(|| self.refill(Side::Last))
    }
}

// SAFETY: a scan only reads the tree, as any thread may that shares it. It borrows whatever keeps
// its nodes alive for `'g`, and that does so for every thread.
unsafe impl<K: Send + Sync, V: Send + Sync> Send for Scan<'_, K, V> {}
// SAFETY: a shared reference gives access to nothing.
unsafe impl<K: Send + Sync, V: Send + Sync> Sync for Scan<'_, K, V> {}
