//! Each thread's record of the keys that it holds.
//!
//! Only a thread itself fills its records, but any thread may clear one, so a guard can be sent.
//! The first few are in a shared array, where a writer can find the biased readers of its bucket.

use std::cell::RefCell;
use std::panic::Location;
use std::ptr::{self, NonNull};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{self, AtomicPtr};

use crossbeam_utils::CachePadded;
use natpar_primitives::internal::switch::{self, AtomicUsize, const_fn, global};
use natpar_reclaim::internal::thread_index;

use super::{Key, Mode, Request};

/// Threads whose index is past this have no shared records, and so never read by bias.
const THREADS: usize = if cfg!(loom) { 4 } else { 128 };
const PER_THREAD: usize = if cfg!(loom) { 2 } else { 4 };

const CLEAR: usize = 0;
const RESERVED: usize = 2;

type Shared = [CachePadded<[Record; PER_THREAD]>; THREADS];

#[cfg(not(loom))]
global!(fn shared() -> Shared = [const { CachePadded::new([const { Record::new() }; PER_THREAD]) }; THREADS]);
#[cfg(loom)]
global!(fn shared() -> Shared = [(); THREADS].map(|()| [(); PER_THREAD].map(|()| Record::new()).into()));

// The records for which the array had no room. Some may have been cleared.
switch::thread_local!(static SPILLED: RefCell<Vec<Arc<Record>>> = RefCell::default());

/// One hold. The fields after `id` mean something only while that is a key's.
#[derive(Debug)]
pub(crate) struct Record {
    /// A key's `id`, which is odd; a bucket's address, while a biased reader searches it; or a constant.
    id: AtomicUsize,
    map: atomic::AtomicUsize,
    site: AtomicPtr<Location<'static>>,
    /// The mode, and above it the thread that took the hold.
    holder: atomic::AtomicUsize,
}

/// A number with two free bits that no other live thread has. A thread's index would not do: it
/// passes to another thread while the destructors of thread-local guards have yet to run.
#[inline(always)]
fn this_thread() -> usize {
    thread_local!(static ANCHOR: u32 = const { 0 });
    if cfg!(loom) {
        return thread_index().map_or(0, |index| 4 * (index + 1));
    }
    ANCHOR.try_with(|anchor| ptr::from_ref(anchor).addr()).unwrap_or(0)
}

impl Record {
    const_fn! {
        const fn new() -> Self {
            Self {
                id: AtomicUsize::new(CLEAR),
                map: atomic::AtomicUsize::new(0),
                site: AtomicPtr::new(ptr::null_mut()),
                holder: atomic::AtomicUsize::new(0),
            }
        }
    }

    /// What the record is on now.
    #[inline(always)]
    pub fn id(&self) -> usize {
        // Acquire: pairs with `set_id`, for the other fields and for the reads of an ended hold.
        self.id.load(Acquire)
    }

    #[inline(always)]
    fn set_id(&self, id: usize) {
        // Release: pairs with `id`.
        self.id.store(id, Release);
    }

    /// Whether it is a hold, or a search.
    #[inline]
    pub fn is_in_use(&self) -> bool {
        self.id() != CLEAR
    }

    /// Whether it is a hold on `key`.
    pub fn is_on(&self, key: Key) -> bool {
        // Acquire: pairs with `reserve`. Another map there means that the hold we saw has ended.
        self.id() == key.id && self.map.load(Acquire) == key.map
    }

    /// The hold, if `thread` took it. `record` makes the handle on `self` that it keeps.
    fn hold_of(&self, thread: usize, record: impl FnOnce() -> Handle) -> Option<Hold> {
        let (id, holder) = (self.id(), self.holder.load(Relaxed));
        let mode = Mode::from_bits(holder).filter(|_| id % 2 == 1 && holder & !3 == thread)?;
        // SAFETY: a record that has a mode has been given a `&'static Location`, by this thread.
        let site = unsafe { &*self.site.load(Relaxed) };
        Some(Hold { record: record(), map: self.map.load(Relaxed), mode, site })
    }
}

/// The shared records of the threads whose index modulo `stride` is `first`.
pub(crate) fn records_of(first: usize, stride: usize) -> impl Iterator<Item = &'static Record> {
    shared().iter().skip(first).step_by(stride).flat_map(|records| records.iter())
}

/// A record that is in use. It stays so until [`clear`](Self::clear) is called.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OwnRecord(NonNull<Record>);

impl OwnRecord {
    /// A clear shared record of the calling thread, whose index is `thread`.
    #[inline(always)]
    pub fn shared(thread: usize) -> Option<Self> {
        let [first, others @ ..] = &**shared().get(thread)?;
        let record = if first.id() == CLEAR { first } else { first_clear(others)? };
        Some(Self(record.into()))
    }

    /// A clear record of the calling thread, whose index is `thread`.
    #[inline(always)]
    pub fn any(thread: usize) -> Self {
        Self::shared(thread).unwrap_or_else(Self::spill)
    }

    #[cold]
    fn spill() -> Self {
        let record = Arc::new(Record::new());
        // A thread that is exiting does without the list, and so without detection for this hold.
        let _ = SPILLED.try_with(|spilled| {
            let mut spilled = spilled.borrow_mut();
            if spilled.len() == spilled.capacity() {
                spilled.retain(|record| Arc::strong_count(record) > 1);
                let live = spilled.len();
                spilled.shrink_to(2 * live + 4);
                spilled.reserve_exact(live + 4);
            }
            spilled.push(Arc::clone(&record));
        });
        let record = NonNull::new(Arc::into_raw(record).cast_mut()).expect("an `Arc` is not null");
        Self(record)
    }

    /// Whether the thread that it is of may reserve it again.
    #[inline(always)]
    pub fn is_clear(&self) -> bool {
        !self.get().is_in_use()
    }

    /// Whether it is one count of an `Arc`, and not in the shared array.
    #[inline(always)]
    pub fn is_spilled(self) -> bool {
        !shared().as_ptr_range().contains(&self.0.as_ptr().cast_const().cast())
    }

    #[inline(always)]
    fn get(&self) -> &Record {
        // SAFETY: it is static, or we have a count of it until `free`, after which it is not used.
        unsafe { self.0.as_ref() }
    }

    /// Shows writers that this thread is about to search the bucket at `address`.
    #[inline(always)]
    pub fn set_searching(&self, address: usize) {
        self.get().set_id(address);
    }

    /// Fills in all of a hold but its key, and keeps the record from other uses.
    #[inline(always)]
    pub fn reserve(&self, map: usize, request: Request) {
        let record = self.get();
        // Release: pairs with `is_on`.
        record.map.store(map, Release);
        record.site.store(ptr::from_ref(request.site).cast_mut(), Relaxed);
        record.holder.store(this_thread() | request.mode() as usize, Relaxed);
        record.set_id(RESERVED);
    }

    /// Makes a reserved record a hold on the key with this `id`.
    #[inline(always)]
    pub fn set_key(&self, id: usize) {
        self.get().set_id(id);
    }

    /// Changes the mode of the hold.
    #[inline(always)]
    pub fn set_mode(&self, mode: Mode) {
        let holder = &self.get().holder;
        holder.store(holder.load(Relaxed) & !3 | mode as usize, Relaxed);
    }

    /// The mode of the hold.
    #[inline(always)]
    pub fn mode(&self) -> Mode {
        Mode::from_bits(self.get().holder.load(Relaxed)).unwrap_or(Mode::Read)
    }

    /// Ends the hold. A shared record may be in use again at once.
    #[inline(always)]
    pub fn clear(&self) {
        self.get().set_id(CLEAR);
    }

    /// Gives up a spilled record.
    ///
    /// # Safety
    ///
    /// No copy of `self` is used again.
    #[inline]
    pub unsafe fn free(self) {
        if self.is_spilled() {
            // SAFETY: `spill` gave us this count.
            drop(unsafe { Arc::from_raw(self.0.as_ptr()) });
        }
    }
}

#[cold]
fn first_clear(records: &[Record]) -> Option<&Record> {
    records.iter().find(|record| record.id() == CLEAR)
}

#[derive(Debug)]
enum Handle {
    Shared(&'static Record),
    Spilled(Arc<Record>),
}

/// One hold of a thread that takes no other meanwhile. It may end, if its guard was sent away.
#[derive(Debug)]
pub(crate) struct Hold {
    record: Handle,
    pub map: usize,
    pub mode: Mode,
    pub site: &'static Location<'static>,
}

impl Hold {
    pub fn is_on(&self, key: Key) -> bool {
        match &self.record {
            Handle::Shared(record) => record.is_on(key),
            Handle::Spilled(record) => record.is_on(key),
        }
    }
}

/// The holds that the calling thread has taken and that have not ended.
pub(crate) fn holds_here() -> Vec<Hold> {
    let (thread, index) = (this_thread(), thread_index());
    // A thread that is exiting no longer knows which records were its own.
    let own = records_of(index.unwrap_or(0), if index.is_some() { THREADS } else { 1 });
    let mut holds: Vec<_> =
        own.filter_map(|record| record.hold_of(thread, || Handle::Shared(record))).collect();
    let _ = SPILLED.try_with(|spilled| {
        let hold_of =
            |record: &Arc<Record>| record.hold_of(thread, || Handle::Spilled(record.clone()));
        holds.extend(spilled.borrow().iter().filter_map(hold_of));
    });
    holds
}
