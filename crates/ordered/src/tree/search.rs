//! Finding a place among the keys of one node.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::ops::Bound;
use std::sync::atomic::Ordering::Acquire;

use natpar_core::Comparable;
use natpar_primitives::internal::hint::{cold_path, select_unpredictable};
use natpar_primitives::internal::switch::AtomicU64;

use super::Entry;
use super::abbreviation::{Precision, abbreviate, precision};
use super::node::{GROWTH, MAX_LEN, Node};
use super::view::View;

/// A key to search for, in any borrowed form.
pub(super) struct Probe<'q, Q: ?Sized> {
    pub key: &'q Q,
    pub abbreviation: u64,
}

impl<'q, Q: ?Sized> Probe<'q, Q> {
    #[inline]
    pub fn new(key: &'q Q) -> Self {
        Self { key, abbreviation: abbreviate(key) }
    }

    /// The index of the key, or as the error the index at which it belongs. In a branch the first
    /// key is taken to be less than any other, and is not read.
    #[inline(always)]
    pub fn search<K, V>(self, view: View<'_, Entry<K, V>>) -> Result<usize, usize>
    where
        Q: Comparable<K>,
    {
        let (mut low, mut high) = (usize::from(view.node.height() > 0), view.len());
        let precision = precision::<Q>().min(precision::<K>());
        if precision > Precision::None {
            let is_tied = |index| view.abbreviation(index) == self.abbreviation;
            high = count_up_to(view, self.abbreviation).max(low);
            if high == low || !is_tied(high - 1) {
                return Err(high);
            } else if precision == Precision::Exact {
                return Ok(high - 1);
            } else if high - 1 == low || !is_tied(high - 2) {
                low = high - 1;
            } else if let Some(lesser) = self.abbreviation.checked_sub(1) {
                low = count_up_to(view, lesser).max(low);
            }
        }
        while low < high {
            let middle = low.midpoint(high);
            // SAFETY: `low` starts past a branch's first key, and `high` within the length.
            match self.key.compare(&unsafe { view.entry(middle) }.key) {
                Less => high = middle,
                Equal => return Ok(middle),
                Greater => low = middle + 1,
            }
        }
        Err(low)
    }
}

/// The last slot whose abbreviation is at most `limit`, or zero if there is none.
///
/// It picks a group of slots, then a run within it, then one slot. The loads of a round do not wait
/// for each other, and nothing branches on them.
#[inline(always)]
fn last_up_to(abbreviations: &[AtomicU64], limit: u64) -> usize {
    const RUN: usize = GROWTH.div_ceil(4);
    let pick = |best, slot: usize, among: &[AtomicU64]| {
        select_unpredictable(among[slot].load(Acquire) <= limit, slot, best)
    };
    let last_group = abbreviations.len() - GROWTH;
    let group = (1..MAX_LEN / GROWTH)
        .fold(0, |best, nth| pick(best, last_group.min(nth * GROWTH), abbreviations));
    let slots = &abbreviations[group..][..GROWTH];
    let run = (1..GROWTH / RUN).fold(0, |best, nth| pick(best, nth * RUN, slots));
    group + (1..RUN).fold(run, |best, nth| pick(best, run + nth, slots))
}

/// How many keys have an abbreviation of at most `limit`.
#[inline(always)]
fn count_up_to<E>(view: View<'_, E>, limit: u64) -> usize {
    let (abbreviations, _) = view.node.slots();
    let last = last_up_to(abbreviations, limit);
    view.keys_in(last + usize::from(abbreviations[last].load(Acquire) <= limit))
}

/// One end of the order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    First,
    Last,
}

/// A place between two keys, present or not.
pub(super) enum Cut<'q, Q: ?Sized> {
    Start,
    Before(Probe<'q, Q>),
    After(Probe<'q, Q>),
    End,
}

impl<'q, Q: ?Sized> Cut<'q, Q> {
    /// The place at which a range with this lower bound starts.
    #[inline]
    pub fn lower(bound: Bound<&'q Q>) -> Self {
        match bound {
            Bound::Included(key) => Self::Before(Probe::new(key)),
            Bound::Excluded(key) => Self::After(Probe::new(key)),
            Bound::Unbounded => Self::Start,
        }
    }

    /// The place at which a range with this upper bound ends.
    #[inline]
    pub fn upper(bound: Bound<&'q Q>) -> Self {
        match bound {
            Bound::Included(key) => Self::After(Probe::new(key)),
            Bound::Excluded(key) => Self::Before(Probe::new(key)),
            Bound::Unbounded => Self::End,
        }
    }

    /// The index of the child of `branch` that has the last key before the cut, or else zero.
    #[inline(always)]
    pub fn route<K, V>(self, branch: Node<'_, Entry<K, V>>) -> usize
    where
        Q: Comparable<K>,
    {
        let is_abbreviated = precision::<Q>().min(precision::<K>()) > Precision::None;
        if let (Self::Before(probe) | Self::After(probe), true) = (self, is_abbreviated) {
            let (abbreviations, _) = branch.branch();
            let last = last_up_to(abbreviations, probe.abbreviation);
            if abbreviations[last].load(Acquire) != probe.abbreviation {
                return last;
            }
            cold_path();
        }
        self.rank(View::of(branch)).saturating_sub(1)
    }

    /// As [`rank`](Self::rank) in a leaf, for a cut that probably lies beyond its keys at `side`.
    #[inline(always)]
    pub fn rank_from<K, V>(self, side: Side, leaf: View<'_, Entry<K, V>>) -> usize
    where
        Q: Comparable<K>,
    {
        if let (Self::Before(probe) | Self::After(probe), len @ 1..) = (self, leaf.len()) {
            let (outermost, beyond, rank) =
                if side == Side::First { (0, Less, 0) } else { (len - 1, Greater, len) };
            let order = match precision::<Q>().min(precision::<K>()) {
                // SAFETY: the index is below the length, and this is a leaf.
                Precision::None => probe.key.compare(&unsafe { leaf.entry(outermost) }.key),
                _ => probe.abbreviation.cmp(&leaf.abbreviation(outermost)),
            };
            if order == beyond {
                return rank;
            }
        }
        self.rank(leaf)
    }

    /// How many of the node's keys come before the cut.
    #[inline(always)]
    pub fn rank<K, V>(self, view: View<'_, Entry<K, V>>) -> usize
    where
        Q: Comparable<K>,
    {
        match self {
            Self::Start => 0,
            Self::Before(probe) | Self::After(probe) => match probe.search(view) {
                Ok(index) => index + usize::from(matches!(self, Self::After(_))),
                Err(index) => index,
            },
            Self::End => view.len(),
        }
    }
}

// Written out, because deriving would ask the same of `Q`.
impl<Q: ?Sized> Clone for Probe<'_, Q> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Q: ?Sized> Copy for Probe<'_, Q> {}

impl<Q: ?Sized> Clone for Cut<'_, Q> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Q: ?Sized> Copy for Cut<'_, Q> {}
