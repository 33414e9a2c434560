//! An entry on the heap. It never changes, so a reader needs only one pointer to be atomic.
//!
//! It is a box, or in a large map perhaps a cell of the map's [`Arena`]. Only small entries with no
//! destructor get cells. A key that owns memory is better off in a box, which lies beside that memory.

use std::alloc::Layout;
use std::mem::{self, MaybeUninit, needs_drop};
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Relaxed, Release, SeqCst};

use natpar_primitives::internal::prefetch;
use natpar_primitives::internal::switch::AtomicPtr;
use natpar_reclaim::internal::Guard;

use super::{Entry, Retire};
use crate::arena::Arena;

/// The largest entry that gets a cell.
const LARGEST_CELL: usize = 64;

/// Set in a pointer to a cell.
const IN_ARENA: usize = 1;

/// Aligned so as to leave room for `IN_ARENA`.
#[repr(align(2))]
pub(crate) struct Pair<K, V>(K, V);

pub(crate) struct Boxed<K, V>(*mut Pair<K, V>);

// SAFETY: a table of these owns their keys and values.
unsafe impl<K: Send, V: Send> Send for Boxed<K, V> {}
// SAFETY: a shared table lends keys and values to any thread, and drops them on any thread.
unsafe impl<K: Send + Sync, V: Send + Sync> Sync for Boxed<K, V> {}

impl<K, V> Clone for Boxed<K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V> Copy for Boxed<K, V> {}

impl<K, V> Boxed<K, V> {
    /// The key and the value, for as long as the caller says.
    ///
    /// # Safety
    ///
    /// The entry is live while the references are in use.
    #[inline]
    pub unsafe fn borrow<'a>(self) -> (&'a K, &'a V) {
        // SAFETY: a live entry points to a pair that nobody changes.
        let Pair(key, value) = unsafe { &*self.pair() };
        (key, value)
    }

    #[inline(always)]
    fn pair(self) -> *mut Pair<K, V> {
        if Self::CELL.is_some() { self.0.map_addr(|address| address & !IN_ARENA) } else { self.0 }
    }

    #[inline(always)]
    fn cell(self) -> Option<NonNull<u8>> {
        NonNull::new(self.pair().cast()).filter(|_| self.pair() != self.0)
    }
}

impl<K, V> Entry for Boxed<K, V> {
    type Key = K;
    type Value = V;
    type Word = AtomicPtr<Pair<K, V>>;

    const WORDS: usize = 1;
    const WIDE: bool = false;
    const INDIRECT: bool = true;
    const CELL: Option<Layout> = match size_of::<Pair<K, V>>() {
        1..=LARGEST_CELL if !needs_drop::<Pair<K, V>>() => Some(Layout::new::<Pair<K, V>>()),
        _ => None,
    };

    #[inline]
    fn new(key: K, value: V, arena: &Arena) -> Self {
        let (pair, tag) = match Self::CELL.and_then(|_| arena.take()) {
            Some(cell) => (cell.as_ptr().cast::<Pair<K, V>>(), IN_ARENA),
            None => (Box::into_raw(Box::<Pair<K, V>>::new_uninit()).cast(), 0),
        };
        // The two go straight to the heap, so that large ones are not copied from frame to frame.
        // SAFETY: the memory is ours and fits a pair, since the map gives its arena no layout but
        // `CELL`. The originals are forgotten before either can drop.
        unsafe {
            (&raw mut (*pair).0).copy_from_nonoverlapping(&key, 1);
            (&raw mut (*pair).1).copy_from_nonoverlapping(&value, 1);
        }
        mem::forget(key);
        mem::forget(value);
        Self(pair.map_addr(|address| address | tag))
    }

    #[inline]
    unsafe fn destroy(self) {
        // What lies in a cell has no destructor.
        if self.cell().is_none() {
            // SAFETY: `new` boxed the pair, and the caller has the only way to it.
            drop(unsafe { Box::from_raw(self.0) });
        }
    }

    #[inline]
    unsafe fn into_parts(self, arena: Option<&Arena>) -> (K, V) {
        let Pair(key, value) = match self.cell() {
            // SAFETY: `new` boxed the pair, and the caller has the only way to it.
            None => *unsafe { Box::from_raw(self.0) },
            // SAFETY: the same for a cell of `arena`, which is read before it goes back.
            Some(cell) => unsafe {
                let pair = self.pair().read();
                arena.inspect(|arena| arena.give_back(cell));
                pair
            },
        };
        (key, value)
    }

    #[inline]
    unsafe fn parts(&self) -> (&K, &V) {
        // SAFETY: the caller keeps the entry live.
        unsafe { self.borrow() }
    }

    #[inline]
    fn is(self, other: Self) -> bool {
        self.0 == other.0
    }

    #[inline]
    fn succeeding(self, _old: Self) -> Self {
        self
    }

    #[inline]
    fn load(slot: &[Self::Word]) -> MaybeUninit<Self> {
        // SeqCst: acquires from `store`, and keeps the order of calls.
        MaybeUninit::new(Self(slot[0].load(SeqCst)))
    }

    #[inline]
    fn store(self, slot: &[Self::Word]) {
        // Release: publishes the pair to `load`.
        slot[0].store(self.0, Release);
    }

    #[inline(always)]
    fn prefetch_target(&self) {
        prefetch(self.0);
    }

    #[inline]
    fn prefetch(slot: &[Self::Word]) {
        // loom would try every value that the load may see, although nothing depends on it.
        if !cfg!(loom) {
            prefetch(slot[0].load(Relaxed));
        }
    }
}

impl<K: Send + 'static, V: Send + 'static> Retire for Boxed<K, V> {
    #[inline]
    unsafe fn retire(self, in_transit: bool, arena: &Arena, guard: &Guard<'_>) {
        // SAFETY: the pair is `Send + 'static`, and out of reach once a mover's call has ended.
        unsafe {
            match self.cell() {
                Some(cell) => arena.retire(cell, guard),
                None if in_transit => guard.retire_late(self.0),
                None => guard.retire(self.0),
            }
        }
    }
}
