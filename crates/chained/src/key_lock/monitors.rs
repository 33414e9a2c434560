//! One map's inflated locks and its waiters, in a table beside the buckets.
//!
//! A thin or biased hold ends with a plain store. So that its holder need not look here each time,
//! each part of the table counts its *notices*: the waiters, and the entries that a resize has had
//! to leave behind. A holder comes here only if that count is not zero.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::compiler_fence;
use std::time::{Duration, Instant};
use std::{array, ptr};

use natpar_primitives::internal::once::OnceBox;
use natpar_primitives::internal::switch::{
    AtomicU32, CHECKING, Mutex, MutexGuard, const_fn, fence,
};

use super::{Key, Mode, Record, Waiter, holds_here};

const PARTS: usize = if cfg!(loom) { 1 } else { 16 };

const HAND_OVER: Duration = Duration::from_millis(5);

#[derive(Debug)]
pub(crate) struct Monitors {
    notices: [AtomicU32; PARTS],
    parts: OnceBox<[Mutex<Part>; PARTS]>,
    /// Whether the map's guards can move to other threads, so that a deadlock can only be suspected.
    pub are_guards_sent: bool,
}

#[derive(Debug, Default)]
struct Part {
    /// By the key's `id`.
    monitors: BTreeMap<usize, Monitor>,
    /// In order of arrival.
    waiters: Vec<Arc<Waiter>>,
}

/// The holders of one key, apart from a thin one.
#[derive(Debug, Default)]
struct Monitor {
    readers: usize,
    has_writer: bool,
    /// Readers that came by a bias that has since been revoked. Some may have left.
    biased: Vec<&'static Record>,
    /// A hash of the home that a resize has given the entry while it was held. This is a notice.
    moved_to: Option<u64>,
}

impl Monitors {
    const_fn! {
        pub const fn new(are_guards_sent: bool) -> Self {
            #[cfg(not(loom))]
            let notices = [const { AtomicU32::new(0) }; PARTS];
            #[cfg(loom)]
            let notices = [AtomicU32::new(0)];
            Self { notices, parts: OnceBox::new(), are_guards_sent }
        }
    }

    /// Whether a holder that has just released the key with this `id` must come here.
    #[inline(always)]
    pub fn has_notices(&self, id: usize) -> bool {
        // Pairs with the fence in `add_notice`, except that the processor may still let this load
        // pass the release. A waiter makes up for that by looking again after a millisecond.
        if cfg!(loom) {
            fence(SeqCst)
        } else {
            compiler_fence(SeqCst)
        }
        self.notices[part_of(id)].load(Relaxed) != 0
    }

    /// Gives the overdue waiters for a key that was just removed a moment to act on that. They have
    /// no entry to be first in line for, and the remover could otherwise lock it anew for ever.
    #[cold]
    pub fn let_waiters_go_first(&self, key: Key) {
        let has_overdue = || self.lock(key).waiters().any(|it| it.has_priority_over(Mode::Write));
        let start = Instant::now();
        while !CHECKING && has_overdue() && start.elapsed() < HAND_OVER {
            std::thread::sleep(HAND_OVER / 100);
        }
    }

    /// Locks what is known about `key`. A bucket's lock may be held, but not taken, meanwhile.
    pub fn lock(&self, key: Key) -> Entry<'_> {
        let index = part_of(key.id);
        let fresh = || self.parts.offer(array::from_fn(|_| Mutex::default()));
        let part = self.parts.get().unwrap_or_else(fresh)[index].lock();
        Entry { key, part, notices: &self.notices[index] }
    }
}

#[inline(always)]
fn part_of(id: usize) -> usize {
    (id >> 7) & (PARTS - 1)
}

/// One key's monitor and waiters, locked.
pub(crate) struct Entry<'m> {
    key: Key,
    part: MutexGuard<'m, Part>,
    notices: &'m AtomicU32,
}

impl Entry<'_> {
    fn monitor(&mut self) -> &mut Monitor {
        self.part.monitors.entry(self.key.id).or_default()
    }

    fn waiters(&self) -> impl Iterator<Item = &Arc<Waiter>> {
        self.part.waiters.iter().filter(|waiter| waiter.key == self.key)
    }

    fn add_notice(&self) {
        self.notices.fetch_add(1, Relaxed);
        // Pairs with `has_notices`: the holder sees the notice, or we see that it has left.
        fence(SeqCst);
    }

    /// How the key is held, thin holds aside.
    pub fn mode(&mut self) -> Option<Mode> {
        let key = self.key;
        let monitor = self.part.monitors.get_mut(&key.id)?;
        monitor.biased.retain(|record| record.is_on(key));
        if monitor.has_writer {
            return Some(Mode::Write);
        }
        let is_read = monitor.readers > 0 || !monitor.biased.is_empty();
        if !is_read && monitor.moved_to.is_none() {
            self.part.monitors.remove(&key.id);
        }
        is_read.then_some(Mode::Read)
    }

    /// Whether nothing is known about the key, so that its lock can be thin again.
    pub fn is_empty(&mut self) -> bool {
        self.mode().is_none() && self.moved_to().is_none() && self.waiters().next().is_none()
    }

    pub fn add_holder(&mut self, mode: Mode) {
        match mode {
            Mode::Read => self.monitor().readers += 1,
            Mode::Write | Mode::Vacant => self.monitor().has_writer = true,
        }
    }

    pub fn remove_holder(&mut self, mode: Mode) {
        match mode {
            Mode::Read => self.monitor().readers -= 1,
            Mode::Write | Mode::Vacant => self.monitor().has_writer = false,
        }
        self.mode();
    }

    pub fn add_biased_reader(&mut self, record: &'static Record) {
        let biased = &mut self.monitor().biased;
        if !biased.iter().any(|&known| ptr::eq(known, record)) {
            biased.push(record);
        }
    }

    /// A hash of the entry's home, if a resize has changed that since the entry was locked.
    pub fn moved_to(&self) -> Option<u64> {
        self.part.monitors.get(&self.key.id)?.moved_to
    }

    pub fn set_moved_to(&mut self, hash: u64) {
        if self.monitor().moved_to.replace(hash).is_none() {
            self.add_notice();
        }
    }

    /// Drops the monitor of an entry that is being moved or removed, and sends its waiters to look again.
    pub fn dissolve(&mut self) {
        if self.part.monitors.remove(&self.key.id).is_some_and(|it| it.moved_to.is_some()) {
            self.notices.fetch_sub(1, Relaxed);
        }
        self.signal();
    }

    /// Wakes the key's waiters.
    pub fn signal(&self) {
        self.waiters().for_each(|waiter| waiter.signal());
    }

    /// The waiters that came before `own`, or all of them.
    fn ahead_of(&self, own: Option<&Waiter>) -> impl Iterator<Item = &Arc<Waiter>> {
        self.waiters().take_while(move |&waiter| own.is_none_or(|own| !ptr::eq(own, &**waiter)))
    }

    /// Whether a request in `mode` is to give way to a waiter. A thread that holds the key never does.
    pub fn must_give_way(&self, mode: Mode, own: Option<&Waiter>) -> bool {
        // Only the first one counts. The phases of several would seldom all let a reader pass.
        let first = self.ahead_of(own).find(|waiter| waiter.mode.conflicts_with(mode));
        first.is_some_and(|waiter| waiter.has_priority_over(mode))
            && !holds_here().iter().any(|hold| hold.is_on(self.key))
    }

    /// When a reader should look whether it still has to give way to the writers ahead of it.
    pub(super) fn next_phase(&self, own: &Waiter) -> Option<Instant> {
        let is_kept_out =
            |waiter: &&Arc<Waiter>| waiter.mode != Mode::Read && own.mode == Mode::Read;
        self.ahead_of(Some(own)).find(is_kept_out).map(|waiter| waiter.phase().1)
    }

    pub(super) fn add_waiter(&mut self, waiter: &Arc<Waiter>) {
        self.part.waiters.push(Arc::clone(waiter));
        self.add_notice();
    }

    /// Takes `waiter` out of the line, and wakes those that may have been giving way to it.
    pub(super) fn remove_waiter(&mut self, waiter: &Arc<Waiter>) {
        self.part.waiters.retain(|other| !Arc::ptr_eq(other, waiter));
        self.notices.fetch_sub(1, Relaxed);
        self.signal();
    }
}
