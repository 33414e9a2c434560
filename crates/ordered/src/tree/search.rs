//! Finding a place among the keys of one node.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::ops::Bound;

use natpar_core::Comparable;
use natpar_primitives::internal::hint::select_unpredictable;

use super::Entry;
use super::abbreviation::{Precision, abbreviate, precision};
use super::node::MAX_LEN;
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
        if precision > Precision::None && high > 0 {
            let last = last_at_most(view, self.abbreviation);
            let found = view.abbreviation(last);
            if found != self.abbreviation || last < low {
                return Err(low.max(last + usize::from(found < self.abbreviation)));
            }
            if precision == Precision::Exact {
                return Ok(last);
            }
            high = last + 1;
            if last > low && view.abbreviation(last - 1) != found {
                low = last;
            } else if last > low && found > 0 {
                low = low.max(last_at_most(view, found - 1));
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

/// The last index whose abbreviation is at most `limit`, or zero if there is none. The node is not
/// empty. The number of steps is fixed and none branches, so nothing is mispredicted.
#[inline(always)]
fn last_at_most<E>(view: View<'_, E>, limit: u64) -> usize {
    let (mut base, mut size) = (0, view.len());
    for _ in 0..MAX_LEN.ilog2() {
        let half = size / 2;
        base = select_unpredictable(view.abbreviation(base + half) <= limit, base + half, base);
        size -= half;
    }
    base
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

    /// How many of the node's keys come before the cut.
    #[inline]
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
