//! One lock-free list of all entries, with buckets as shortcuts (Shalev and Shavit, 2006).
//!
//! The paper picks a bucket by a hash's low bits and sorts the list by the hash reversed. Any bits
//! of a well-mixed hash serve equally, so we take the mixed hash to be the reversed one already:
//! the list is sorted by it, and its leading bits pick the bucket. Either way each bucket is one
//! run of the list, and doubling cuts each run in two without moving an entry.
//!
//! A bucket's sentinel is linked in on first use, by a search from its parent bucket. Sentinels
//! live in the directory itself, so a look-up reads one word there and then only entries.
//!
//! Invariant: a linked sentinel follows exactly the entries whose hash is below its prefix. A
//! search is therefore right from any earlier sentinel, and a stale mask only costs time.

use std::mem;

use natpar_core::TryReserveError;
use natpar_core::internal::drop_each;
use natpar_list::internal::{Link, NewNode, Route};
use natpar_primitives::internal::prefetch;
use natpar_primitives::internal::switch::CHECKING;
use natpar_reclaim::internal::Guard;
use natpar_table::internal::counter::Counter;
use natpar_table::internal::mix::{mix, new_salt};

use crate::directory::{Directory, parent};

/// In a large table, one insert in this many adds up the count to see whether it is time to grow.
const SAMPLING: usize = 64;
/// How many neighbouring buckets are initialized together, in a table that has so many.
pub(crate) const GROUP: usize = if CHECKING { 2 } else { 32 };
/// How many buckets ahead of itself a walk fetches entries.
const LOOKAHEAD: usize = 16;

/// It never changes while it is in the list. A write links a new entry in its place.
#[repr(C)]
pub(crate) struct Entry<K, V> {
    /// The mixed hash.
    pub(crate) hash: usize,
    pub(crate) key: K,
    pub(crate) value: V,
}

/// An entry that is in no list.
pub(crate) type NewEntry<K, V> = NewNode<Entry<K, V>>;

impl<K, V> Entry<K, V> {
    /// Moves the two straight to the heap, so that large ones are not copied from frame to frame.
    /// The hash is set when the key's bucket is found.
    #[inline]
    pub(crate) fn allocate(key: K, value: V) -> NewEntry<K, V> {
        // SAFETY: it writes all three fields, and the originals are forgotten before any can drop.
        let entry = unsafe {
            NewNode::in_place(|entry: *mut Self| {
                (&raw mut (*entry).hash).write(0);
                (&raw mut (*entry).key).copy_from_nonoverlapping(&key, 1);
                (&raw mut (*entry).value).copy_from_nonoverlapping(&value, 1);
            })
        };
        mem::forget(key);
        mem::forget(value);
        entry
    }

    #[inline]
    pub(crate) fn parts(&self) -> (&K, &V) {
        (&self.key, &self.value)
    }
}

pub(crate) struct Table<K, V> {
    salt: u64,
    /// The bucket that `pop` is emptying.
    draining: usize,
    pub(crate) directory: Directory<Entry<K, V>>,
}

/// The leading bits of a 64-bit hash, as many as a prefix has.
#[inline]
pub(crate) fn narrow(hash: u64) -> usize {
    (hash >> (u64::BITS - usize::BITS)) as usize
}

impl<K, V> Table<K, V> {
    pub(crate) fn new() -> Self {
        let directory = Directory::new();
        directory.sentinel(0).begin_chain();
        Self { salt: new_salt(), draining: 0, directory }
    }

    /// Turns a user's hash into the one that the list is sorted by.
    #[inline]
    pub(crate) fn mix(&self, hash: u64) -> usize {
        narrow(mix(hash, self.salt))
    }

    /// The bucket that a mixed hash now belongs to.
    #[inline]
    pub(crate) fn prefix(&self, hash: usize) -> usize {
        hash & self.directory.mask()
    }

    /// The part of the list that can hold `hash`.
    #[inline]
    pub(crate) fn bucket<'g>(&'g self, hash: usize, guard: &'g Guard<'g>) -> Span<'g, K, V>
    where
        Entry<K, V>: Send + 'static,
    {
        let prefix = self.prefix(hash);
        let start = match self.directory.sentinel(prefix).linked() {
            Some(link) => link,
            None => self.initialize_group(prefix, guard),
        };
        Span { table: self, start, last: hash }
    }

    /// Initializes a bucket together with its neighbours. They share cache lines and their entries
    /// can be fetched at once, so this costs far less than coming back for each.
    #[inline(never)]
    fn initialize_group<'g>(&'g self, prefix: usize, guard: &'g Guard<'g>) -> &'g Link<Entry<K, V>>
    where
        Entry<K, V>: Send + 'static,
    {
        let mask = self.directory.mask();
        let bits = GROUP.ilog2().min(mask.leading_ones());
        let first = prefix & (mask << bits);
        let group = (0..1_usize << bits).map(|index| first + index * mask.wrapping_neg());
        if !CHECKING {
            group.clone().for_each(|member| self.prefetch_bucket(member));
            group.clone().for_each(|member| self.directory.sentinel(member).prefetch_second(guard));
        }
        group.for_each(|member| _ = self.initialize(member, guard));
        self.initialize(prefix, guard)
    }

    /// Links a bucket's sentinel, after its parent's. If another thread is in the middle of that,
    /// returns the nearest ancestor's link instead of waiting.
    fn initialize<'g>(&'g self, prefix: usize, guard: &'g Guard<'g>) -> &'g Link<Entry<K, V>>
    where
        Entry<K, V>: Send + 'static,
    {
        let sentinel = self.directory.sentinel(prefix);
        if let Some(link) = sentinel.linked() {
            return link;
        }
        let start = self.initialize(parent(prefix), guard);
        let route = Span { table: self, start, last: prefix };
        // SAFETY: the route and the sentinel are both this table's.
        unsafe { sentinel.link(prefix, route, guard, |entry| entry.hash < prefix) }.unwrap_or(start)
    }

    /// The whole list.
    pub(crate) fn span_to_walk(&self) -> PrefetchingSpan<'_, K, V> {
        let start = self.directory.sentinel(0).linked().expect("`new` linked it");
        Span { table: self, start, last: usize::MAX }.span_to_walk(usize::MAX)
    }

    /// One entry for each bucket, so that a hit reads at most one and a half on average.
    pub(crate) fn capacity(&self) -> usize {
        self.directory.len()
    }

    pub(crate) fn reserve(&self, entries: usize) -> Result<(), TryReserveError> {
        self.directory.grow(entries)
    }

    /// Doubles if need be, after an insert of `hash`. Counting reads every thread's cache line,
    /// so only a sample of hashes does it.
    #[inline]
    pub(crate) fn grow_if_full(&self, hash: usize, len: &Counter) {
        let capacity = self.capacity();
        // A small table samples more often, so that it too overfills by about a sixteenth.
        if hash & ((capacity / 16).clamp(1, SAMPLING) - 1) == 0 && len.estimate() > capacity {
            // Without the memory for more buckets, the present ones get longer.
            let _ = self.reserve(len.get());
        }
    }

    /// Starts fetching the first entry of a bucket that a walk at `prefix` will soon come to.
    #[inline]
    fn look_ahead(&self, prefix: usize, mask: usize) {
        let ahead = (prefix & mask).wrapping_add(mask.wrapping_neg().wrapping_mul(LOOKAHEAD));
        self.prefetch_bucket(ahead);
    }

    /// Starts fetching a bucket's sentinel.
    #[inline]
    pub(crate) fn prefetch_sentinel(&self, prefix: usize) {
        // Checking builds would count hints as steps, and explore their interleavings.
        if !CHECKING {
            prefetch(self.directory.sentinel(prefix));
        }
    }

    /// Reads a bucket's sentinel, and starts fetching its first entry.
    #[inline]
    pub(crate) fn prefetch_bucket(&self, prefix: usize) {
        if !CHECKING {
            self.directory.sentinel(prefix).prefetch_first();
        }
    }

    /// Takes out an entry. After this the table is good only for more of the same.
    pub(crate) fn pop(&mut self) -> Option<NewEntry<K, V>> {
        loop {
            let link = self.directory.sentinel(self.draining).linked()?;
            // SAFETY: every reference into the list borrows the table, which we hold exclusively.
            if let Some(entry) = unsafe { link.pop() } {
                return Some(entry);
            }
            self.draining = link.stop().filter(|&prefix| prefix != 0)?;
            self.look_ahead(self.draining, self.directory.mask());
        }
    }
}

impl<K, V> Drop for Table<K, V> {
    fn drop(&mut self) {
        drop_each(|| self.pop());
    }
}

/// The list from one sentinel to the first whose prefix is above `last`.
pub(crate) struct Span<'g, K, V> {
    table: &'g Table<K, V>,
    start: &'g Link<Entry<K, V>>,
    last: usize,
}

impl<'g, K, V> Span<'g, K, V> {
    /// A route for walking from here through the bucket of the hash `last`.
    pub(crate) fn span_to_walk(self, last: usize) -> PrefetchingSpan<'g, K, V> {
        PrefetchingSpan { span: Self { last, ..self }, mask: self.table.directory.mask() }
    }
}

impl<'g, K, V> Route<'g, Entry<K, V>> for Span<'g, K, V> {
    #[inline]
    fn start(self) -> &'g Link<Entry<K, V>> {
        self.start
    }

    #[inline]
    fn pass(self, prefix: usize) -> Option<&'g Link<Entry<K, V>>> {
        // Prefix zero ends the list, and wraps round to fail this test.
        if prefix.wrapping_sub(1) >= self.last {
            return None;
        }
        // SAFETY: the list's algorithms pass only a stop that they have read in it.
        Some(unsafe { self.table.directory.sentinel(prefix).reached() })
    }
}

/// A long span. It fetches ahead, since a walk would otherwise take its cache misses one by one.
pub(crate) struct PrefetchingSpan<'g, K, V> {
    span: Span<'g, K, V>,
    mask: usize,
}

impl<'g, K, V> Route<'g, Entry<K, V>> for PrefetchingSpan<'g, K, V> {
    #[inline]
    fn start(self) -> &'g Link<Entry<K, V>> {
        self.span.start
    }

    #[inline]
    fn pass(self, prefix: usize) -> Option<&'g Link<Entry<K, V>>> {
        self.span.table.look_ahead(prefix, self.mask);
        self.span.pass(prefix)
    }
}

// Written out, because deriving would ask the same of `K` and `V`.
impl<K, V> Clone for Span<'_, K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V> Copy for Span<'_, K, V> {}

impl<K, V> Clone for PrefetchingSpan<'_, K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V> Copy for PrefetchingSpan<'_, K, V> {}
