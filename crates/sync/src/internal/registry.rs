//! A list of per-thread records that other threads can read at any time.
//!
//! Records are never freed. A thread that exits gives its record back for the next one.

use std::ops::Deref;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::{iter, ptr};

use natpar_primitives::internal::switch::const_fn;
use natpar_primitives::internal::switch::unhooked::{AtomicBool, AtomicPtr};

pub(crate) struct Registry<T: 'static> {
    newest: AtomicPtr<Record<T>>,
}

/// One thread's `T`, on cache lines of its own.
#[derive(Debug)]
#[repr(C, align(128))]
pub(crate) struct Record<T: 'static> {
    contents: T,
    /// How many records are older.
    pub index: usize,
    claimed: AtomicBool,
    older: Option<&'static Self>,
}

impl<T: Default + Sync> Registry<T> {
    const_fn! {
        pub const fn new() -> Self {
            Self { newest: AtomicPtr::new(ptr::null_mut()) }
        }
    }

    /// Every record, claimed or not, newest first.
    pub fn records(&self) -> impl Iterator<Item = &'static Record<T>> + Clone + use<T> {
        // SAFETY: records are never freed. Acquire: pairs with the exchange in `claim`.
        let newest = unsafe { self.newest.load(Acquire).as_ref() };
        iter::successors(newest, |record| record.older)
    }

    /// Takes a record that was given back, as its last owner left it, or else a new one.
    pub fn claim(&self) -> &'static Record<T> {
        loop {
            let mut records = self.records().peekable();
            let older = records.peek().copied();
            for record in records {
                // Acquire: pairs with `give_back`.
                if record.claimed.compare_exchange(false, true, Acquire, Relaxed).is_ok() {
                    return record;
                }
            }
            let record = Box::into_raw(Box::new(Record {
                contents: T::default(),
                index: older.map_or(0, |older| older.index + 1),
                claimed: AtomicBool::new(true),
                older,
            }));
            let older = older.map_or(ptr::null(), ptr::from_ref).cast_mut();
            // Release: publishes the record to `records`.
            if self.newest.compare_exchange(older, record, Release, Relaxed).is_ok() {
                // SAFETY: a published record is never freed.
                return unsafe { &*record };
            }
            // SAFETY: the record was not published, so it is still ours.
            drop(unsafe { Box::from_raw(record) });
        }
    }
}

impl<T> Record<T> {
    pub fn is_claimed(&self) -> bool {
        // Acquire: pairs with `give_back`.
        self.claimed.load(Acquire)
    }

    /// Ends the caller's claim.
    pub fn give_back(&self) {
        // Release: hands the record, and whatever goes with its index, to `claim`.
        self.claimed.store(false, Release);
    }
}

impl<T> Deref for Record<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.contents
    }
}
