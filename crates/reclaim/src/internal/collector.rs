//! What a collection calls: pin, retire, collect.
//!
//! A collection that only one thread has ever pinned is *private*. Its garbage waits for that
//! thread's own pins alone, so it neither advances the epoch nor looks at any other thread.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use natpar_primitives::internal::once::OnceBox;
use natpar_primitives::internal::random;
use natpar_primitives::internal::switch::unhooked::{AtomicUsize, fence};
use natpar_primitives::internal::switch::{CHECKING, const_fn};

use super::bag::{self, Batch, Expiry, Kind, LONGEST_WAIT, Large, Retired};
use super::epoch::{self, Advance};
use super::garbage::{Garbage, Shard};
use super::pin::{self, Pin, cached_record};
use super::record::{Claim, Record};
use super::registry::Registered;

const NOBODY: usize = 0;
/// A second user has come, and has yet to take its fence.
const JOINING: usize = 1;
const SHARED: usize = 2;

/// A thread collects after each batch that it completes, and also about once in this many writes.
/// The number varies at random, so that a loop over several collections comes to each of them.
const PERIOD: usize = 256;
/// The writes between two looks at a table or a segment that is waiting.
const SHORT_PERIOD: usize = 200;

/// The batches that one write destroys, at most.
const MOST_BATCHES: usize = 16;

/// Pauses for which `flush` lets calls on other threads end. They spin, and do not yield.
const PATIENCE: usize = if CHECKING { 0 } else { 7 };

/// Owns what one collection has removed. Dropping it destroys all of that.
#[derive(Debug, Default)]
pub struct Collector {
    /// `NOBODY`, then the address of the one record that has pinned this, then `SHARED`.
    user: AtomicUsize,
    /// Made when something is first retired.
    garbage: OnceBox<Registered>,
}

// No panic can leave a bag half changed.
impl UnwindSafe for Collector {}
impl RefUnwindSafe for Collector {}

impl Collector {
    const_fn! {
        /// Starts with no garbage, and allocates nothing.
        pub const fn new() -> Self {
            Self { user: AtomicUsize::new(NOBODY), garbage: OnceBox::new() }
        }
    }

    /// Keeps alive all that the collection retires from now on. It runs no destructor.
    #[inline(always)]
    pub fn pin(&self) -> Guard<'_> {
        let pin = Pin::new();
        self.admit(pin.record);
        Guard { pin, collector: self }
    }

    /// The same for a guard that may move between threads. It takes a lock, to get a record.
    pub fn pin_owned(&self) -> OwnedGuard {
        let claim = Claim::new();
        // SAFETY: the claim is ours, and an owned guard never lends out its pin.
        let pin = unsafe { Pin::on(claim.record) };
        self.admit(pin.record);
        OwnedGuard { _pin: pin, _claim: claim }
    }

    #[inline(always)]
    fn admit(&self, record: &Record) {
        // Acquire: pairs with `add_user`, whose fence then serves this thread too.
        let user = self.user.load(Acquire);
        if user != SHARED && user != address(record) {
            self.add_user(record);
        }
    }

    #[cold]
    fn add_user(&self, record: &Record) {
        if self.user.compare_exchange(NOBODY, address(record), Relaxed, Relaxed).is_err() {
            self.user.swap(JOINING, Relaxed);
            // Pairs with the fence in `expiry`.
            fence(SeqCst);
            // Release: pairs with `admit`.
            self.user.swap(SHARED, Release);
        }
    }

    /// `ByTurn` if the collection is private to `record`. That holds only for bags that the caller
    /// has locked already, since a new user may add to the others at any time.
    fn expiry(&self, record: &Record) -> Expiry {
        // Pairs with the fence in `add_user`: we see a new user, or it sees all that we unlinked.
        fence(SeqCst);
        let is_private = self.user.load(Relaxed) == address(record);
        if is_private { Expiry::ByTurn(record.turn.get()) } else { Expiry::ByEpoch }
    }

    /// Runs a write under a guard, and then [collects](Self::collect).
    #[inline(always)]
    pub fn write<'c, R>(&'c self, write: impl FnOnce(Guard<'c>) -> R) -> R {
        let result = write(self.pin());
        self.collect();
        result
    }

    /// Does one write's share of destroying the garbage. Call it at the end of each write, under no
    /// lock, and after dropping the guard if the result does not need it.
    #[inline(always)]
    pub fn collect(&self) {
        let Some(record) = cached_record().filter(|record| record.writes_left.get() > 0) else {
            return self.collect_now();
        };
        if record.due.get() != address(self) {
            record.writes_left.set(record.writes_left.get() - 1);
        } else if record.due_in.get() > 0 {
            record.due_in.set(record.due_in.get() - 1);
        } else {
            self.collect_now();
        }
    }

    /// Whether no garbage is waiting.
    pub fn is_empty(&self) -> bool {
        self.garbage.get().is_none_or(|garbage| garbage.shards_in_use().next().is_none())
    }

    /// Calls [`collect`](Self::collect) when the result drops, which spares the copy of a large
    /// return value that [`write`](Self::write) makes.
    #[inline(always)]
    pub fn collect_on_return(&self) -> impl Sized {
        scopeguard::guard(self, Self::collect)
    }

    #[cold]
    fn collect_now(&self) {
        let pin = Pin::new();
        let record = pin.record;
        let is_periodic = record.writes_left.get() == 0;
        if is_periodic {
            record.writes_left.set(if CHECKING { 0 } else { random::below(2 * PERIOD) });
        }
        if record.due.get() == address(self) {
            record.due.set(0);
        }
        if let Some(garbage) = self.garbage.get().filter(|_| bag::may_destroy()) {
            let expired = self.take_expired(garbage, record, is_periodic);
            drop(pin);
            bag::destroy(expired, |rest| {
                self.pin().add(rest, Kind::Large);
                None
            });
        }
    }

    /// Takes what has expired out of this thread's bag and, `with_another`, out of some other one,
    /// whose thread may have stopped writing.
    fn take_expired(&self, garbage: &Garbage, record: &Record, with_another: bool) -> Vec<Batch> {
        let home = garbage.home(record.index);
        let others = || garbage.shards_in_use().filter(|&shard| !ptr::eq(shard, home));
        let other = match with_another.then(|| others().count()) {
            None | Some(0) => None,
            Some(count) => others().nth(if CHECKING { 0 } else { random::below(count) }),
        };
        let shards = [Some(home).filter(|home| home.is_in_use()), other];
        let mut bags = shards.map(|shard| shard?.try_lock());
        if bags.iter().all(Option::is_none) {
            return Vec::new();
        }

        bags.iter_mut().flatten().for_each(|bag| bag.seal());
        let expiry = self.expiry(record);
        let is_contended =
            matches!(expiry, Expiry::ByEpoch) && epoch::try_advance(record) != Advance::Alone;
        let mut expired = Vec::new();
        for mut bag in bags.into_iter().flatten() {
            bag.is_contended = is_contended;
            bag.take_expired(expiry, MOST_BATCHES, &mut expired);
            if bag.has_large() {
                self.make_due(record, SHORT_PERIOD);
            }
        }
        if expired.len() == MOST_BATCHES {
            self.make_due(record, 0);
        }
        expired
    }

    fn make_due(&self, record: &Record, writes: usize) {
        record.due.set(address(self));
        record.due_in.set(writes);
    }

    /// Destroys all the garbage that no guard can see, for a call that removes much or gives memory
    /// back. Call it under no lock and no guard.
    pub fn flush(&self) {
        let Some(garbage) = self.garbage.get().filter(|_| bag::may_destroy()) else { return };
        let bags = || garbage.shards_in_use().filter_map(Shard::try_lock);
        let has_any = bags().map(|mut bag| bag.seal_and_reset()).count() > 0;
        if has_any && matches!(self.expiry(Pin::new().record), Expiry::ByEpoch) {
            pin::advance(LONGEST_WAIT, PATIENCE);
        }
        let mut expired = Vec::new();
        for mut bag in bags() {
            bag.take_expired(self.expiry(Pin::new().record), usize::MAX, &mut expired);
        }
        bag::destroy(expired, Some);
    }

    #[inline]
    fn garbage(&self, thread: usize) -> &Garbage {
        self.garbage.get().unwrap_or_else(|| Registered::install(&self.garbage, thread))
    }
}

#[inline(always)]
fn address<T>(object: &T) -> usize {
    ptr::from_ref(object).addr()
}

/// Keeps alive all that one collection retires, on any thread, after the guard was made.
#[derive(Clone, Debug)]
pub struct Guard<'c> {
    pin: Pin,
    collector: &'c Collector,
}

impl Guard<'_> {
    /// Whether this is a guard of `collector`.
    pub fn is_of(&self, collector: &Collector) -> bool {
        ptr::eq(self.collector, collector)
    }

    /// A pin that keeps alive all that this guard does.
    #[inline(always)]
    pub fn share_pin(&self) -> Pin {
        self.pin.clone()
    }

    /// Gives up the means to retire, and goes on keeping things alive.
    #[inline(always)]
    pub fn into_pin(self) -> Pin {
        self.pin
    }

    /// A small number that no other thread has while this guard lasts.
    #[inline(always)]
    pub fn thread_index(&self) -> usize {
        self.pin.record.index
    }

    /// Hands a box to the collection, to drop once no guard can see it. This never waits and runs
    /// no destructor, so it may be called under a lock or in a look-up.
    ///
    /// # Safety
    ///
    /// `boxed` came from `Box::into_raw`, and is retired once. Only guards of this collection can
    /// reach it, and none that is made from now on. Dropping it is sound on any thread at any later
    /// time, even if the collection is forgotten: it is `Send + 'static`, or only frees memory.
    #[inline]
    pub unsafe fn retire<T>(&self, boxed: *mut T) {
        // SAFETY: as the caller says.
        self.add(unsafe { Retired::new(boxed) }, Kind::Item);
    }

    /// As [`retire`](Self::retire), for a box that stays within reach of new guards until a call
    /// that another thread is now making has ended.
    ///
    /// # Safety
    ///
    /// As for `retire`, with that exception.
    pub unsafe fn retire_late<T>(&self, boxed: *mut T) {
        // SAFETY: as the caller says. The batch waits for one more advance, which outlasts that call.
        self.add(unsafe { Retired::new(boxed) }, Kind::LateItem);
    }

    /// As [`retire_late`](Self::retire_late), for something that the next few writes should free.
    ///
    /// # Safety
    ///
    /// As for `retire_late`.
    pub unsafe fn retire_large<T: Large>(&self, boxed: *mut T) {
        // SAFETY: as the caller says.
        self.add(unsafe { Retired::large(boxed) }, Kind::Large);
    }

    #[inline]
    fn add(&self, object: Retired, kind: Kind) {
        retire_into(self.collector, self.pin.record, object, kind);
    }
}

/// Apart from `Guard`, so that a caller's guard can stay in registers.
fn retire_into(collector: &Collector, record: &Record, object: Retired, kind: Kind) {
    record.retired.increment();
    let mut bag = collector.garbage(record.index).lock_any(record.index);
    if bag.push(object, kind, record.turn.get()) {
        collector.make_due(record, 0);
    }
}

/// Keeps alive what a [`Guard`] would, and is `Send` and `Sync`. Calls made under it take a guard of
/// their own thread as usual, and what they find lives as long as this does.
pub struct OwnedGuard {
    _pin: Pin,
    _claim: Claim,
}

// SAFETY: the record belongs to this guard and to no thread, and its one pin moves with it.
unsafe impl Send for OwnedGuard {}
// SAFETY: a shared reference gives access to nothing.
unsafe impl Sync for OwnedGuard {}

impl UnwindSafe for OwnedGuard {}
impl RefUnwindSafe for OwnedGuard {}

impl fmt::Debug for OwnedGuard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OwnedGuard").finish_non_exhaustive()
    }
}
