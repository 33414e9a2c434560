//! The table behind `ChainedMap`: it finds and locks buckets, and grows.
//!
//! A bucket has a lock, seven slots and an overflow chain. Its one-word [`summary`] lives apart, in
//! an array dense enough to stay in cache, which only inserts and removals write. So a miss reads
//! one word and writes nothing, and a hit takes a lock that sits beside the entry it is after. The
//! [`regulars`] of a bucket that is mostly read skip even that.
//!
//! A resize moves a chunk of buckets with each write (see [`migration`]). Each bucket has its own
//! lock, so the locks multiply with the table.
//!
//! Invariants:
//! - A key is in its home bucket of the first table in which that home has not moved.
//! - A bucket of a next table is reached only through the mark of a bucket that has moved into it.
//! - A thread that holds several locks took them in order of table, oldest first, and then of home.
//!
//! | Operation             | Progress                      | Takes effect when         |
//! |-----------------------|-------------------------------|---------------------------|
//! | miss, by the summary  | waits for nobody              | the summary is read       |
//! | other look-up, change | blocking                      | the bucket is locked      |
//! | insert                | blocking                      | the new summary is stored |
//! | removal               | blocking                      | it shows, or on return    |
//!
//! [`migration`]: natpar_table::internal::migration

mod bucket;
mod entry;
mod lock;
mod overflow;
mod regulars;
mod summary;
mod table;
mod walk;

use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};

use natpar_core::TryReserveError;
use natpar_primitives::internal::switch::const_fn;
use natpar_reclaim::internal::{Collector, Guard};
use natpar_table::internal::counter::Counter;
use natpar_table::internal::migration::{Generation, Generations};
use natpar_table::internal::reentry::Inside;

pub(crate) use entry::{Entry, Intent};
use table::{MIN_HOMES, Table, capacity_of, homes_for, mover};
pub(crate) use walk::Sieve;

/// Entries of type `E`, which the caller hashes and compares.
pub(crate) struct RawTable<E> {
    tables: Generations<Table<E>>,
    len: Counter,
    owns: PhantomData<E>,
}

// A panic leaves the table whole, and poisons nothing.
impl<E> UnwindSafe for RawTable<E> {}
impl<E> RefUnwindSafe for RawTable<E> {}

/// One call's stay in a table. It keeps the table's memory alive, and refuses a second call.
pub(crate) struct Visit<'r, E> {
    raw: &'r RawTable<E>,
    guard: Guard<'r>,
    _inside: Inside,
}

impl<E> RawTable<E> {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self { tables: Generations::new(), len: Counter::new(), owns: PhantomData }
        }
    }

    /// Begins a call. Drop removed entries only after it has ended, so that they may call back.
    #[inline(always)]
    pub(crate) fn visit(&self) -> Visit<'_, E> {
        Visit { raw: self, _inside: Inside::enter(self), guard: self.tables.collector().pin() }
    }

    pub(crate) fn len(&self) -> usize {
        self.len.get()
    }

    /// The owner of the outgrown tables. Collecting them runs nothing of the user's.
    #[inline(always)]
    pub(crate) fn collector(&self) -> &Collector {
        self.tables.collector()
    }

    pub(crate) fn capacity(&self) -> usize {
        let guard = self.collector().pin();
        let newest = self.tables.root(&guard).map(|root| root.next().unwrap_or(root));
        newest.map_or(0, |table| capacity_of(table.homes())).max(self.len())
    }
}

impl<E> Visit<'_, E> {
    #[inline]
    fn root(&self) -> Option<&Generation<Table<E>>> {
        self.raw.tables.root(&self.guard)
    }

    /// Does a writer's share of the resize that is under way, if there is one.
    #[inline]
    pub(crate) fn help(&self, rehash: impl Fn(&E) -> u64) {
        #[cold]
        fn move_chunk<E>(
            raw: &RawTable<E>,
            root: &Generation<Table<E>>,
            rehash: impl Fn(&E) -> u64,
        ) {
            // A bucket that is always in use must not hold up growth for ever.
            let limit = |next: &Generation<Table<E>>| capacity_of(next.homes()).saturating_mul(2);
            let overdue = root.next().is_some_and(|next| raw.len.estimate() > limit(next));
            raw.tables.help(root, mover(rehash, overdue));
        }
        if let Some(root) = self.root().filter(|root| root.needs_help()) {
            move_chunk(self.raw, root, rehash);
        }
    }

    pub(crate) fn try_reserve(
        &self,
        additional: usize,
        rehash: impl Fn(&E) -> u64,
    ) -> Result<(), TryReserveError> {
        if additional == 0 {
            return Ok(());
        }
        let wanted = homes_for(self.raw.len().saturating_add(additional))?;
        self.raw.tables.root_or_create(&self.guard, wanted)?;
        self.raw.tables.resize_now(&self.guard, |homes| homes.max(wanted), mover(rehash, true))
    }

    /// Completes the resize that is under way, if there is one.
    pub(crate) fn finish_resize(&self, rehash: impl Fn(&E) -> u64) {
        if self.raw.tables.is_resizing(&self.guard) {
            self.raw.tables.finish(&self.guard, mover(rehash, true));
        }
    }

    pub(crate) fn shrink_to_fit(&self, rehash: impl Fn(&E) -> u64) {
        let needed = || homes_for(self.raw.len()).unwrap_or(usize::MAX);
        self.raw.tables.shrink(&self.guard, needed, mover(rehash, true));
    }
}

/// Starts to grow `table` if it is overfull. The caller holds no lock.
#[cold]
fn consider_growth<E>(raw: &RawTable<E>, table: &Generation<Table<E>>) {
    let guard = raw.collector().pin();
    let is_root = raw.tables.root(&guard).is_some_and(|root| std::ptr::eq(root, table));
    if is_root && table.is_outgrown(&raw.len, capacity_of(table.homes())) {
        // It is the root or has a successor, so `resize` moves nothing. If the larger table cannot
        // be allocated, the chains take the entries and a later insert tries again.
        let never = |_: &_, _: &_, _| unreachable!("a resize that only starts moves no bucket");
        let homes = homes_for(raw.len()).map(|homes| homes.max(2 * table.homes()));
        let _ = homes.and_then(|homes| raw.tables.resize(&guard, table, homes, never));
    }
}

/// The table into which a moved bucket went.
#[inline]
fn successor<E>(table: &Generation<Table<E>>) -> &Generation<Table<E>> {
    table.next().expect("a bucket moves only once there is a next table")
}
