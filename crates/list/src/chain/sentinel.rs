//! Entry points in the middle of a chain, which live in their owner's array and not in nodes.
//!
//! A sentinel is one link. Its predecessor holds its number, not its address, so a search can tell
//! that it has gone far enough without touching the sentinel's cache line.
//!
//! | Its link         | State                                                          |
//! |------------------|----------------------------------------------------------------|
//! | null             | not in the chain                                               |
//! | marked           | claimed by one thread, and perhaps already in the chain        |
//! | anything else    | in the chain for good                                          |
//!
//! Only the claimant can link it, but nobody waits for that. Others start from an earlier
//! sentinel, and one that comes to this one along the chain clears the mark itself.

use natpar_primitives::internal::hint::select_unpredictable;
use std::sync::atomic::Ordering::Relaxed;

use natpar_primitives::internal::prefetch;
use natpar_reclaim::internal::Guard;
use natpar_table::internal::zeroed::Zeroable;

use super::{Link, Position, Ptr, Route, STOP, stop};

/// A permanent place in a chain, known by a number that is a multiple of four.
///
/// It does not drop the items behind it: its owner takes them out with [`Link::pop`].
#[derive(Debug)]
#[repr(transparent)]
pub struct Sentinel<T>(Link<T>);

// SAFETY: it is one atomic pointer, and null is a sentinel that is not in the chain.
unsafe impl<T> Zeroable for Sentinel<T> {
    fn zeroed() -> Self {
        Self(Link::new(Ptr::null()))
    }
}

impl<T> Sentinel<T> {
    /// Makes a zeroed sentinel number zero of a new chain. That chain ends in a stop at zero, since
    /// null has another meaning here.
    pub fn begin_chain(&self) {
        assert!(self.0.swing(Ptr::null(), stop(0)).is_ok(), "the sentinel is in use");
    }

    /// The sentinel's link, if it is known to be in the chain.
    #[inline]
    pub fn linked(&self) -> Option<&Link<T>> {
        let value = self.0.load();
        (!value.is_marked() && value != Ptr::null()).then_some(&self.0)
    }

    /// The link of a sentinel that is in the chain, whether or not its claimant has said so.
    ///
    /// # Safety
    ///
    /// The caller has read or written a stop with this sentinel's number in its chain.
    #[inline]
    pub unsafe fn reached(&self) -> &Link<T> {
        let value = self.0.load();
        if value.is_marked() {
            // While marked it does not change, so a failure means that another thread did this.
            let _ = self.0.swing(value, value.with_mark(false));
        }
        &self.0
    }

    /// Puts the sentinel into the chain as `number`, behind the items on `route` that `precede`
    /// it. Returns `None` if another thread is doing so and has not finished.
    ///
    /// # Safety
    ///
    /// `route` is part of this sentinel's chain.
    pub unsafe fn link<'g>(
        &'g self,
        number: usize,
        route: impl Route<'g, T>,
        guard: &'g Guard<'g>,
        precedes: impl Fn(&T) -> bool,
    ) -> Option<&'g Link<T>>
    where
        T: Send + 'static,
    {
        if self.0.swing(Ptr::null(), Ptr::null().with_mark(true)).is_err() {
            return self.linked();
        }
        let place = |item: &T| if precedes(item) { Position::Before } else { Position::After };
        loop {
            let Err(window) = route.find(guard, place) else { unreachable!("nothing matches") };
            self.0.prepare(window.curr.with_mark(true));
            if window.pred.swing(window.curr, stop(number)).is_ok() {
                // SAFETY: we have just written the stop.
                return Some(unsafe { self.reached() });
            }
        }
    }

    /// Asks the processor to start loading the node behind the sentinel, if there is one.
    #[inline]
    pub fn prefetch_first(&self) {
        // Relaxed: the node is not read.
        prefetch(self.link_behind(self.0.word.load(Relaxed)));
    }

    /// Reads the node behind the sentinel, and starts loading the one behind that.
    #[inline]
    pub fn prefetch_second(&self, _guard: &Guard<'_>) {
        let first = self.0.load();
        // The value in a sentinel that is still being linked may be from before our guard.
        let first = select_unpredictable(first.is_marked(), Ptr::null(), first);
        // SAFETY: it is the sentinel's own link, or that of a node reached under the guard.
        let link = unsafe { &*self.link_behind(first) };
        prefetch(self.link_behind(link.word.load(Relaxed)));
    }

    /// The link of the node that `value` leads to, or else the sentinel's own. A choice of address
    /// costs less than a branch that cannot be predicted.
    #[inline]
    fn link_behind(&self, value: Ptr<T>) -> *const Link<T> {
        let node = value.ptr();
        let is_node = (node.addr() & STOP == 0) & !node.is_null();
        // A node starts with its link.
        select_unpredictable(is_node, node.cast_const().cast(), &raw const self.0)
    }
}
