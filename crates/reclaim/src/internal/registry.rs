//! The garbage of every collection that has any, so that `reclaim` can find it.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::Arc;

use crossbeam_utils::CachePadded;
use natpar_primitives::internal::switch::global;
use natpar_primitives::internal::switch::unhooked::Mutex;

use super::bag::{self, Expiry, LONGEST_WAIT};
use super::garbage::Garbage;
use super::pin::{self, Pin};

/// Each thread starts at its own, so threads that share no collection share no lock.
const LISTS: usize = if cfg!(loom) { 2 } else { 64 };

/// Pauses after which `reclaim` concludes that a guard, and not just a call, is in the way.
const PATIENCE: usize = if cfg!(loom) { 1 } else { 200 };

/// The rounds of destructors that retire more which `reclaim` follows. They could go on for ever.
const LONGEST_CHAIN: usize = 1 << 16;

/// By address.
type List = Mutex<BTreeMap<usize, Arc<Garbage>>>;
type Lists = [CachePadded<List>; LISTS];

#[cfg(not(loom))]
global!(fn lists() -> Lists = [const { CachePadded::new(List::new(BTreeMap::new())) }; LISTS]);
#[cfg(loom)]
global!(fn lists() -> Lists = Lists::default());

/// A collection's garbage, listed until this drops. Dropping it destroys all of the garbage.
#[derive(Debug)]
pub(super) struct Registered {
    garbage: Arc<Garbage>,
    list: &'static List,
}

impl Registered {
    /// It waits only if every list is locked.
    pub fn new(thread: usize) -> Self {
        let ring = lists().iter().cycle().skip(thread % LISTS);
        let (list, mut listed) = ring
            .take(LISTS)
            .find_map(|list| Some((list, list.try_lock()?)))
            .unwrap_or_else(|| (&lists()[0], lists()[0].lock()));
        let garbage = Arc::<Garbage>::default();
        listed.insert(Arc::as_ptr(&garbage).addr(), Arc::clone(&garbage));
        Self { garbage, list }
    }
}

impl Deref for Registered {
    type Target = Garbage;

    #[inline]
    fn deref(&self) -> &Garbage {
        &self.garbage
    }
}

impl Drop for Registered {
    fn drop(&mut self) {
        self.list.lock().remove(&Arc::as_ptr(&self.garbage).addr());
        if self.seal() {
            bag::destroy(self.take_expired(Expiry::All), Some);
        }
        // A `reclaim` may have taken some items first. From within a destructor we must not wait
        // for it: it may be this thread's own, or be waiting for this thread.
        if !bag::is_destroying() {
            drop(self.reclaiming.lock());
        }
    }
}

/// Destroys all garbage that no pin can reach, and what those destructors retire in turn.
pub(crate) fn reclaim_all() {
    let retired_here = || Pin::new().record.retired.get();
    for _ in (0..LONGEST_CHAIN).take_while(|_| bag::may_destroy()) {
        let before = retired_here();
        let mut all = Vec::new();
        lists().iter().for_each(|list| all.extend(list.lock().values().cloned()));
        if all.iter().filter(|garbage| garbage.seal()).count() > 0 {
            pin::advance(LONGEST_WAIT, PATIENCE);
        }
        for garbage in all {
            let lock = &garbage.reclaiming;
            let reclaiming = if bag::is_destroying() { lock.try_lock() } else { Some(lock.lock()) };
            if reclaiming.is_some() {
                bag::destroy(garbage.take_expired(Expiry::ByEpoch), Some);
            }
        }
        if retired_here() == before {
            return;
        }
    }
}
