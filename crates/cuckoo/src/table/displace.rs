//! Makes room in a full bucket by moving entries to their other buckets.
//!
//! A breadth-first search over the tags, under no lock, finds a short path to a vacancy. The
//! entries then move from the far end, so the vacancy travels and no entry is ever out of the
//! table (Li et al., 2014). Each hop checks its own facts; a path that is cut short does no harm.

use natpar_primitives::internal::switch::CHECKING;
use natpar_table::internal::tags;

use super::control::Pair;
use super::{Row, Spot, Table, Tag};
use crate::entry::Entry;

/// The full buckets that one search may open.
const BUDGET: usize = if CHECKING { 4 } else { 96 };

/// The outcome of trying to make room.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Displacement {
    /// One of the key's buckets had a vacancy a moment ago.
    Made,
    /// Another writer got in the way.
    Contended,
    /// No vacancy is within reach.
    NotFound,
}

/// A full bucket, and how the search came to it.
#[derive(Clone, Copy)]
struct Node {
    bucket: usize,
    via: Option<Hop>,
}

/// The move of one entry out of the bucket of the node at index `from`.
#[derive(Clone, Copy)]
struct Hop {
    from: u8,
    position: u8,
    tag: Tag,
}

impl<E: Entry> Spot<'_, E> {
    /// Tries to free a slot in either of the key's buckets.
    #[cold]
    pub fn make_room(&self) -> Displacement {
        // A home that has needed its stash is beyond help.
        if self.seen.has_stash() {
            return Displacement::NotFound;
        }
        let table = self.table;
        let mut nodes = [Node { bucket: self.home(), via: None }; BUDGET];
        nodes[1].bucket = self.away();
        let mut queued = 2;
        for (_, tag) in Tag::all_in(table.row(self.home()).tags()) {
            table.prefetch_header(table.other_bucket(self.home(), tag));
        }
        for from in 0..BUDGET {
            let bucket = nodes[from].bucket;
            for (position, tag) in Tag::all_in(table.row(bucket).tags()) {
                let hop = Hop { from: from as u8, position: position as u8, tag };
                let other = table.other_bucket(bucket, tag);
                if Row::<E>::vacancy(table.row(other).tags()).is_some() {
                    return table
                        .follow(&nodes, hop)
                        .map_or(Displacement::Contended, |()| Displacement::Made);
                }
                if queued < BUDGET {
                    nodes[queued] = Node { bucket: other, via: Some(hop) };
                    queued += 1;
                }
            }
        }
        Displacement::NotFound
    }
}

impl<E: Entry> Table<E> {
    /// Makes the hops of a path, from its `last` back to the key's own bucket.
    fn follow(&self, nodes: &[Node], last: Hop) -> Option<()> {
        let node = |hop: &Hop| nodes[usize::from(hop.from)];
        std::iter::successors(Some(last), |hop| node(hop).via)
            .try_for_each(|hop| self.hop(node(&hop).bucket, hop.position.into(), hop.tag))
    }

    /// Moves the entry at `position` of bucket `from`, if it still has `tag` and there is room.
    fn hop(&self, from: usize, position: usize, tag: Tag) -> Option<()> {
        let to = self.other_bucket(from, tag);
        self.prefetch_row(to);
        let (home, away) = if tag.is_guest() { (to, from) } else { (from, to) };
        let (home, away) = (self.header(home), self.header(away));
        let mut locks = Pair::try_lock(home, home.control(), away)?;

        let (source, target) = (self.row(from), self.row(to));
        if locks.home.has_moved() || tags::get(source.tags(), position) != tag.byte() {
            return None;
        }
        let target_tags = target.tags();
        let vacancy = Row::<E>::vacancy(target_tags)?;
        // SAFETY: the slot is tagged and its bucket is locked, so it is whole.
        let entry = unsafe { E::load(source.slot(position)).assume_init() };

        target.fill(target_tags, vacancy, tag.moved(), entry);
        locks.home.set_guests(tag, true);
        locks.home.announce();
        let left = source.clear(position);
        if tag.is_guest() {
            locks.home.set_guests(tag, tag.fellow_guests(left).next().is_some());
        }
        Some(())
    }
}
