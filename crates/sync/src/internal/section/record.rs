//! Each thread's record: whether it is in a section, and its inbox.

use std::cell::{Cell, RefCell};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::compiler_fence;

use super::Garbage;
use super::inbox::{Batch, Inbox, Reader};
use crate::internal::registry::{self, Registry};
use crate::internal::{barrier, epoch};
use natpar_primitives::internal::switch::unhooked::{AtomicUsize, fence};
use natpar_primitives::internal::switch::{CHECKING, const_fn};

// The hooks are not to see these steps, so the lock bypasses the switch.
cfg_select! {
    loom => {
        use natpar_primitives::internal::switch::Mutex;

        loom::thread_local! {
            static CURRENT: Cell<Option<&'static Record>> = Cell::new(None);
            static UNFENCED: Cell<Option<&'static Record>> = Cell::new(None);
            static OWNER: Owner = Owner::default();
        }

        fn threads() -> &'static Threads {
            loom::lazy_static!(static ref THREADS: &'static Threads = Box::leak(Box::new(Threads::new())););
            *THREADS
        }
    }
    _ => {
        use parking_lot::Mutex;

        thread_local! {
            // Apart from `OWNER`, because a variable without a destructor is faster to reach.
            static CURRENT: Cell<Option<&'static Record>> = const { Cell::new(None) };
            // The same record, once the barrier stands in for this thread's fences.
            static UNFENCED: Cell<Option<&'static Record>> = const { Cell::new(None) };
            static OWNER: Owner = Owner::default();
        }

        fn threads() -> &'static Threads {
            static THREADS: Threads = Threads::new();
            &THREADS
        }
    }
}

/// A thread keeps retired memory back until there is this much.
const BATCH_BYTES: usize = if CHECKING { 0 } else { 8 << 10 };

/// In `state`: the thread is exiting, and gives the record back when it leaves its last section.
const EXITING: usize = 1;
/// In `state`: one open section.
const OPEN: usize = 2;

pub(super) type Record = registry::Record<Mailbox>;

#[derive(Debug, Default)]
pub(super) struct Mailbox {
    /// `OPEN` times the open sections, plus `EXITING`. Only the owner writes it.
    state: AtomicUsize,
    inbox: Inbox,
}

impl Reader for Record {
    fn inbox(&self) -> &Inbox {
        &self.inbox
    }

    fn is_outside(&self) -> bool {
        // Acquire: pairs with `leave`.
        self.state.load(Acquire) < OPEN
    }

    fn has_owner(&self) -> bool {
        self.is_claimed()
    }
}

/// Opens a section on this thread's record.
#[inline(always)]
pub(super) fn enter() -> &'static Record {
    let Some(record) = UNFENCED.with(Cell::get) else { return enter_with_fence() };
    record.state.store(record.state.load(Relaxed) + OPEN, Relaxed);
    // Pairs with the barrier in `send`: it sees this section, or this section sees the unlinking.
    compiler_fence(SeqCst);
    record
}

#[cfg_attr(target_os = "linux", cold)]
fn enter_with_fence() -> &'static Record {
    let record = CURRENT.with(Cell::get).unwrap_or_else(adopt);
    let before = record.state.load(Relaxed);
    record.state.store(before + OPEN, Relaxed);
    if before < OPEN {
        // Pairs with the fence in `send`, to the same effect.
        fence(SeqCst);
        if barrier::available() {
            UNFENCED.with(|unfenced| unfenced.set(Some(record)));
        }
    }
    record
}

/// A small number that no other live thread has, or `None` while this thread exits.
#[inline]
pub fn thread_index() -> Option<usize> {
    #[cold]
    fn first_use() -> Option<&'static Record> {
        OWNER.try_with(|_| adopt()).ok()
    }
    CURRENT.with(Cell::get).or_else(first_use).map(|record| record.index)
}

#[cold]
fn adopt() -> &'static Record {
    let record = threads().registry.claim();
    if OWNER.try_with(|owner| owner.record.set(Some(record))).is_err() {
        // Release: as in `leave`, for the sections of earlier owners.
        record.state.store(EXITING, Release);
    }
    CURRENT.with(|current| current.set(Some(record)));
    record
}

impl Record {
    /// Whether so many sections have been leaked that the count could wrap.
    #[inline]
    pub(super) fn is_overdrawn(&self) -> bool {
        self.state.load(Relaxed) > usize::MAX / 2
    }

    #[inline(always)]
    pub(super) fn leave(&self) {
        let state = self.state.load(Relaxed) - OPEN;
        // Release: the section's reads precede the free, through the Acquire load in `send`.
        self.state.store(state, Release);
        // Pairs with the barrier in `send`: it sees that we left, or we see its parcel. Without
        // the barrier both may miss, and the parcel waits for the next section or the next send.
        compiler_fence(SeqCst);
        if state & EXITING | self.inbox.flag() != 0 {
            self.tidy(state);
        }
    }

    #[cold]
    fn tidy(&self, state: usize) {
        match state {
            0 => {
                drop(self.inbox.take());
                epoch::check_inbox();
            }
            EXITING => self.vacate(),
            _ => {}
        }
    }

    fn vacate(&self) {
        let _ = CURRENT.try_with(|current| current.set(None));
        let _ = UNFENCED.try_with(|unfenced| unfenced.set(None));
        let parcels = self.inbox.take();
        // Release: as in `leave`.
        self.state.store(0, Release);
        self.give_back();
        drop(parcels);
    }
}

struct Threads {
    registry: Registry<Mailbox>,
    /// Held from posting to taking back, so that nobody takes back a parcel before its barrier.
    sending: Mutex<()>,
}

impl Threads {
    const_fn! {
        const fn new() -> Self {
            Self { registry: Registry::new(), sending: Mutex::new(()) }
        }
    }

    /// Frees `batch` as soon as the sections that are open now have ended.
    fn send(&self, batch: Vec<Garbage>) {
        let batch = Batch::new(batch);
        let mut taken_back = Vec::new();
        let _sending = self.sending.lock();
        // Pairs with the real fence that a new record's first section or pin takes: we see the record,
        // or that section sees the unlinking. Without the barrier, it pairs with every section.
        fence(SeqCst);
        let (sections, guards) = (self.registry.records(), epoch::readers());
        let readers = sections.map(|record| record as &dyn Reader).chain(guards);
        readers.clone().for_each(|reader| reader.inbox().post(&batch));
        let fenced = !barrier::available() || barrier::heavy();
        // If the barrier failed, we can be sure only of a next owner, which takes a real fence.
        let outside =
            readers.filter(|reader| if fenced { reader.is_outside() } else { !reader.has_owner() });
        taken_back.extend(outside.map(|reader| reader.inbox().take()));
    }
}

/// The part of a thread's state that needs work when the thread exits.
#[derive(Default)]
struct Owner {
    record: Cell<Option<&'static Record>>,
    pending: RefCell<Vec<Garbage>>,
    pending_bytes: Cell<usize>,
    #[cfg(loom)]
    epoch: std::cell::OnceCell<crossbeam_epoch::LocalHandle>,
}

/// loom destroys a thread's variables in a random order, which it then takes for a faulty model.
/// So the two whose ends take atomic steps share one.
#[cfg(loom)]
pub(crate) fn with_epoch_handle<R>(
    f: impl FnOnce(&std::cell::OnceCell<crossbeam_epoch::LocalHandle>) -> R,
) -> Option<R> {
    OWNER.try_with(|owner| f(&owner.epoch)).ok()
}

impl Owner {
    fn send_pending(&self) {
        self.pending_bytes.set(0);
        let batch = self.pending.take();
        if !batch.is_empty() {
            threads().send(batch);
        }
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        self.send_pending();
        let Some(record) = self.record.get() else { return };
        match record.state.load(Relaxed) {
            0 => record.vacate(),
            // Release: as in `leave`, for the sections that have ended.
            open => record.state.store(open | EXITING, Release),
        }
    }
}

pub(super) fn discard(garbage: Garbage, bytes: usize) {
    let mut garbage = vec![garbage];
    let kept = OWNER.try_with(|owner| {
        owner.pending.borrow_mut().append(&mut garbage);
        owner.pending_bytes.update(|pending| pending.saturating_add(bytes));
        if owner.pending_bytes.get() > BATCH_BYTES {
            owner.send_pending();
        }
    });
    if kept.is_err() {
        threads().send(garbage);
    }
}

/// Empties this thread's inbox, if it is in no section. Once the barrier fails, nobody takes parcels
/// back, so a thread that finds some in one of its two inboxes checks the other.
#[cfg(not(loom))]
pub(crate) fn check_inbox() {
    let outside = CURRENT.get().filter(|record| record.is_outside() && record.inbox.flag() != 0);
    drop(outside.map(|record| record.inbox.take()));
}

pub(super) fn send_pending() {
    let _ = OWNER.try_with(Owner::send_pending);
}
