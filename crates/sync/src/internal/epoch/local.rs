//! The one crossbeam pin that all the guards of a thread share.
//!
//! Pinning takes a locked instruction, which keeps one call's cache misses from overlapping the
//! next one's. So a busy thread stays pinned for a run of calls. If it goes idle meanwhile, a
//! thread whose garbage it holds up takes the pin away (see [`linger`]).
//!
//! Invariant: while a thread has a share, its pin is there and does not change.

use std::cell::Cell;
use std::marker::PhantomData;
use std::sync::LazyLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use crossbeam_epoch::{Collector, Guard, LocalHandle};

use super::linger::{self, Linger};
use crate::internal::barrier;
use crate::internal::registry::{Record, Registry};
use crate::internal::section::{self, Inbox, Reader, Shelter};
use natpar_primitives::internal::switch::CHECKING;

/// The calls that one pin serves.
const RUN: u32 = if CHECKING { 4 } else { 128 };

/// The calls that pin for themselves when a thread is new or has lost a pin. It is these that pay
/// for the barrier that took it.
const WARM_UP: u32 = if CHECKING { 2 } else { 256 };

/// The calls between a thread's rounds of chores. Its first call does one.
const CHORES: u32 = 8 * RUN;

/// Not crossbeam's default one, so that other crates' pins neither delay our drops nor run them.
static COLLECTOR: LazyLock<Collector> = LazyLock::new(Collector::new);

static THREADS: Registry<Local> = Registry::new();

thread_local! {
    // It has no destructor, so it is quick to reach and outlasts those that have one.
    static CURRENT: Cell<Option<&'static Record<Local>>> = const { Cell::new(None) };
    static EXIT: Exit = const { Exit };
}

/// The thread that has claimed it owns `member`, and alone uses the counts and the flag.
#[derive(Default)]
struct Local {
    member: Linger<Member>,
    inbox: Inbox,
    /// The calls left before the pin ends.
    run: AtomicU32,
    /// The calls since the thread was new or lost a pin, up to `WARM_UP`.
    warmth: AtomicU32,
    /// About how many calls are left before the next chores.
    leisure: AtomicU32,
    /// The record goes back when the last share drops.
    exiting: AtomicBool,
}

impl Reader for Record<Local> {
    fn inbox(&self) -> &Inbox {
        &self.inbox
    }

    fn is_outside(&self) -> bool {
        self.member.users() == 0
    }

    fn has_owner(&self) -> bool {
        self.is_claimed()
    }
}

/// A registration with the collector.
struct Member {
    pin: Cell<Option<Guard>>,
    handle: LocalHandle,
}

// SAFETY: a handle and its guards share counts that are not atomic, and nothing else ties them to
// a thread. `pin` is the handle's only guard between calls, so they all move together.
unsafe impl Send for Member {}

/// Keeps its thread pinned.
pub(super) struct Share {
    local: &'static Record<Local>,
    stays_on_its_thread: PhantomData<*mut ()>,
}

impl Share {
    #[inline(always)]
    pub fn new() -> Self {
        let local = CURRENT.get().unwrap_or_else(adopt);
        // SAFETY: this thread has claimed the record.
        let lingers = unsafe { local.member.enter() };
        let share = Self { local, stays_on_its_thread: PhantomData };
        if !lingers {
            renew(local);
        }
        share
    }

    #[inline(always)]
    pub fn pin(&self) -> &Guard {
        // SAFETY: a share is a call under way, so by the invariant neither changes.
        let pin = unsafe { self.local.member.item().and_then(|it| (*it.pin.as_ptr()).as_ref()) };
        pin.expect("a share keeps the pin")
    }

    #[inline(always)]
    pub fn shelter(&self) -> &Shelter {
        // SAFETY: `users` counts this share. Where there is no barrier no pin lingers, and the
        // fence in the thread's own pin follows the count.
        unsafe { Shelter::assume() }
    }

    /// Ends the pin with the thread's last share, so that the epoch can move on.
    pub fn cut_run_short(&self) {
        self.local.run.store(0, Relaxed);
    }
}

impl Drop for Share {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the record stays this thread's while it has a share.
        if unsafe { self.local.member.leave() } {
            // Pairs with the barrier that follows a parcel: it sees that we left, or we see that.
            // Without the barrier both may miss, and the parcel waits for the next call or send.
            barrier::light();
            match self.local.run.load(Relaxed).checked_sub(1) {
                Some(left) if self.local.inbox.flag() == 0 => self.local.run.store(left, Relaxed),
                _ => rest(self.local),
            }
        }
    }
}

#[cold]
fn adopt() -> &'static Record<Local> {
    let local = THREADS.claim();
    local.warmth.store(0, Relaxed);
    local.leisure.store(0, Relaxed);
    local.exiting.store(EXIT.try_with(|_| ()).is_err(), Relaxed);
    CURRENT.set(Some(local));
    local
}

/// Makes sure of the pin for a new share, which has found none lingering.
///
/// Pinning can run destructors, which may take shares of their own and even keep them.
#[cfg_attr(target_os = "linux", cold)]
fn renew(local: &Local) {
    // SAFETY: this thread is the owner, and its new share is a call under way.
    let member = unsafe {
        if local.member.settle() {
            local.warmth.store(0, Relaxed);
        }
        local.member.item().unwrap_or_else(|| register(local))
    };
    // A pin that is still there may have been recalled. It ends as soon as no share relies on it.
    let is_first = local.member.users() == 1;
    if is_first {
        member.pin.set(None)
    } else {
        local.run.store(0, Relaxed)
    }
    // SAFETY: the reference ends with this line, and only this thread reaches the cell.
    let is_pinned = || unsafe { (*member.pin.as_ptr()).is_some() };
    if !is_pinned() {
        let pin = member.handle.pin();
        if !is_pinned() {
            member.pin.set(Some(pin));
        }
    }

    let warmth = local.warmth.load(Relaxed);
    let lingers = warmth == WARM_UP && !local.exiting.load(Relaxed) && barrier::is_dependable();
    local.warmth.store(WARM_UP.min(warmth + 1), Relaxed);
    if lingers {
        // SAFETY: we settled above.
        unsafe { local.member.linger() };
    }
    if is_first {
        let run = if lingers { RUN } else { 0 };
        local.run.store(run, Relaxed);
        let leisure = local.leisure.load(Relaxed).checked_sub(run.max(1));
        local.leisure.store(leisure.unwrap_or(CHORES), Relaxed);
        if leisure.is_none() && !local.exiting.load(Relaxed) {
            super::do_chores();
        }
    }
}

/// # Safety
///
/// This thread owns `local`, has a call under way, and has settled.
#[cold]
unsafe fn register(local: &Local) -> &Member {
    let member = Box::new(Member { pin: Cell::new(None), handle: COLLECTOR.register() });
    // SAFETY: as the caller says. An allocator that takes guards may have got in first, and the
    // member that it left must stay.
    unsafe {
        if local.member.item().is_none() {
            local.member.replace(Some(member));
        }
        local.member.item().expect("it is there or was just put in")
    }
}

/// Ends the pin of a thread that has no share, and its claim too if it is exiting.
#[cfg_attr(target_os = "linux", cold)]
fn rest(local: &Record<Local>) {
    // SAFETY: this thread is the owner, and settles before it touches the member.
    unsafe {
        if local.member.settle() {
            local.warmth.store(0, Relaxed);
        }
        local.member.item().inspect(|member| member.pin.set(None));
    }
    // These two drop last, since destructors and the allocator may take shares.
    let parcels = (local.inbox.flag() != 0).then(|| local.inbox.take());
    let _member = local.exiting.load(Relaxed).then(|| {
        // SAFETY: as above.
        let member = unsafe { local.member.replace(None) };
        CURRENT.set(None);
        local.give_back();
        member
    });
    if parcels.is_some() {
        section::check_inbox();
    }
}

struct Exit;

impl Drop for Exit {
    fn drop(&mut self) {
        let Some(local) = CURRENT.get() else { return };
        local.exiting.store(true, Relaxed);
        local.run.store(0, Relaxed);
        if local.member.users() == 0 {
            rest(local);
        }
    }
}

pub(crate) fn readers() -> impl Iterator<Item = &'static dyn Reader> + Clone {
    THREADS.records().map(|local| local as &dyn Reader)
}

/// Empties this thread's inbox, if it has no share.
pub(crate) fn check_inbox() {
    let outside = CURRENT.get().filter(|local| local.is_outside() && local.inbox.flag() != 0);
    drop(outside.map(|local| local.inbox.take()));
}

pub(super) fn is_pinned() -> bool {
    CURRENT.get().is_some_and(|local| local.member.users() > 0)
}

/// Asks all threads to end their lingering pins, and ends those of idle ones that were asked before.
/// That also hands on what those threads have retired.
pub(super) fn unpin_idle_threads() {
    drop(linger::take_from_idle(THREADS.records().map(|local| &local.member)));
}
