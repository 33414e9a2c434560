//! The garbage of every collection that has any, so that `reclaim` can find it.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crossbeam_utils::CachePadded;
use natpar_primitives::internal::once::OnceBox;
use natpar_primitives::internal::switch::unhooked::Mutex;
use natpar_primitives::internal::switch::{CHECKING, global};

use super::bag::{self, Expiry, LONGEST_WAIT};
use super::garbage::Garbage;
use super::pin::{self, Pin};

/// Each thread starts at its own, so threads that share no collection share no lock.
const LISTS: usize = if cfg!(loom) { 2 } else { 64 };

/// Pauses after which `reclaim` concludes that a guard, and not just a call, is in the way.
const PATIENCE: usize = if CHECKING { 1 } else { 200 };

/// The rounds of destructors that retire more which `reclaim` follows. They could go on for ever.
const LONGEST_CHAIN: usize = 1 << 16;

/// How long a thread waits for the destructors that another thread's `reclaim` is running.
const LONGEST_DESTRUCTOR: Duration = Duration::from_secs(2);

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
    /// Stays empty in one that lost the race to be its collection's.
    list: OnceLock<&'static List>,
}

impl Registered {
    /// Fills `place`, unless another thread does. It waits only if every list is locked.
    #[cold]
    pub fn install(place: &OnceBox<Self>, thread: usize) -> &Self {
        let garbage = Arc::<Garbage>::default();
        let installed = place.offer(Self { garbage: Arc::clone(&garbage), list: OnceLock::new() });
        if Arc::ptr_eq(&garbage, &installed.garbage) {
            let mut ring = lists().iter().cycle().skip(thread % LISTS).take(LISTS);
            let (list, mut listed) = ring
                .find_map(|list| Some((list, list.try_lock()?)))
                .unwrap_or_else(|| (&lists()[0], lists()[0].lock()));
            listed.insert(Arc::as_ptr(&garbage).addr(), garbage);
            installed.list.get_or_init(|| list);
        }
        installed
    }

    /// Waits for a `reclaim` that is running this garbage's destructors, and keeps others out.
    ///
    /// One of those destructors may be waiting for this thread, or be this thread's own caller. So
    /// the wait is bounded, and within a destructor there is none.
    fn exclude_reclaim(garbage: &Garbage) -> Option<impl Sized> {
        let lock = &garbage.reclaiming;
        if bag::is_destroying() { lock.try_lock() } else { lock.try_lock_for(LONGEST_DESTRUCTOR) }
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
        let Some(list) = self.list.get() else { return };
        list.lock().remove(&Arc::as_ptr(&self.garbage).addr());
        if self.seal() {
            bag::destroy(self.take_expired(Expiry::All), Some);
        }
        // A `reclaim` may have taken some items first.
        drop(Self::exclude_reclaim(self));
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
            if let Some(_alone) = Registered::exclude_reclaim(&garbage) {
                bag::destroy(garbage.take_expired(Expiry::ByEpoch), Some);
            }
        }
        if retired_here() == before {
            return;
        }
    }
}
