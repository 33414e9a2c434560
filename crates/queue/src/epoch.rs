//! Pins for [`LockFreeQueue`](crate::LockFreeQueue), on crossbeam-epoch.
//!
//! What the queue defers only frees a node whose item is gone, so any thread may do it at any time.
//! That is the job that crossbeam-epoch is made for.

use std::cell::{Cell, OnceCell};

use crossbeam_epoch::{Collector, Guard, LocalHandle};
use natpar_primitives::internal::switch::{self, CHECKING};

/// The calls after which a thread keeps its registration. The others visit each registration as
/// they collect, so a thread that seldom comes must not leave one.
const VISITS: u32 = if CHECKING { 0 } else { 16 };

/// Not the default one, whose pins would run other crates' destructors in our calls.
#[cfg(not(loom))]
fn collector() -> &'static Collector {
    static COLLECTOR: std::sync::OnceLock<Collector> = std::sync::OnceLock::new();
    COLLECTOR.get_or_init(Collector::new)
}

/// Under loom, that one lasts for one run of a model.
#[cfg(loom)]
fn collector() -> &'static Collector {
    crossbeam_epoch::default_collector()
}

#[derive(Default)]
struct Thread {
    visits: Cell<u32>,
    handle: OnceCell<LocalHandle>,
}

impl Thread {
    #[inline]
    fn handle(&self) -> Option<&LocalHandle> {
        self.handle.get().or_else(|| {
            let has_settled = self.visits.replace(self.visits.get() + 1) == VISITS;
            has_settled.then(|| self.handle.get_or_init(|| collector().register()))
        })
    }
}

switch::thread_local!(static THREAD: Thread = Thread::default());

/// Keeps alive every node that is retired from now on.
#[inline]
pub(crate) fn pin() -> Guard {
    let kept = THREAD.try_with(|thread| thread.handle().map(LocalHandle::pin));
    kept.ok().flatten().unwrap_or_else(|| collector().register().pin())
}
