//! Lists for the items that displacement finds no room for.
//!
//! The usual listing doubles the table instead. That never ends if more items share a hash than a
//! neighbourhood has slots. With a good hash, these lists are nearly always empty.
//!
//! Invariant: a link that is taken out still leads to the rest, for any reader that is on it.

use std::iter;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{Relaxed, Release, SeqCst};

use natpar_primitives::internal::switch::{AtomicBool, AtomicPtr, CHECKING};
use natpar_reclaim::internal::Guard;
use natpar_table::internal::zeroed::ZeroedSlice;

use super::entry::Entry;
use crate::size::MIN_SLOTS;

const HOMES_PER_LIST: usize = if CHECKING { 2 } else { 16 };

const _: () = assert!(HOMES_PER_LIST <= MIN_SLOTS, "a list must be under one stripe only");

/// Always in a box.
struct Link<T> {
    entry: Entry<T>,
    next: AtomicPtr<Link<T>>,
}

/// It owns its links, but not their items.
pub(super) struct Spill<T> {
    lists: ZeroedSlice<AtomicPtr<Link<T>>>,
    /// Set before the first push. Until then a miss need not look at a list.
    used: AtomicBool,
}

/// What a removal took out of the table, and readers may still be on.
#[must_use]
pub(super) struct Unlinked<T> {
    item: NonNull<T>,
    link: Option<NonNull<Link<T>>>,
}

impl<T> Unlinked<T> {
    pub(super) fn from_slot(item: NonNull<T>) -> Self {
        Self { item, link: None }
    }

    /// Drops it once no reader can see it.
    ///
    /// # Safety
    ///
    /// The item is a box, which no table that a new reader could reach still holds.
    pub(super) unsafe fn retire(self, guard: &Guard<'_>)
    where
        T: Send + 'static,
    {
        // SAFETY: only the thread that unlinked the two boxes has them, and they may drop anywhere.
        unsafe {
            guard.retire(self.item.as_ptr());
            if let Some(link) = self.link {
                guard.retire(link.as_ptr());
            }
        }
    }
}

/// The links from `first` on.
///
/// # Safety
///
/// Each stays alive while the iterator is used.
#[inline]
unsafe fn links<'a, T: 'a>(first: *mut Link<T>) -> impl Iterator<Item = &'a Link<T>> {
    // SAFETY: the caller keeps the links alive. SeqCst: acquires from `push` and `unlink`.
    unsafe { iter::successors(first.as_ref(), |link| link.next.load(SeqCst).as_ref()) }
}

impl<T> Spill<T> {
    pub(super) fn try_new(homes: usize) -> Option<Self> {
        let lists = ZeroedSlice::try_new(homes / HOMES_PER_LIST)?;
        Some(Self { lists, used: AtomicBool::new(false) })
    }

    fn list(&self, home: usize) -> &AtomicPtr<Link<T>> {
        &self.lists[home / HOMES_PER_LIST]
    }

    /// The entries of `home`, and of the homes that share its list.
    ///
    /// # Safety
    ///
    /// The caller keeps unlinked links alive, by a guard.
    #[inline]
    pub(super) unsafe fn entries(&self, home: usize) -> impl Iterator<Item = Entry<T>> {
        // SeqCst, twice: keeps the order of calls, and acquires as in `links`.
        let used = self.used.load(SeqCst);
        let first = if used { self.list(home).load(SeqCst) } else { ptr::null_mut() };
        // SAFETY: the caller keeps them alive.
        unsafe { links(first) }.map(|link| link.entry)
    }

    /// The entries of every list.
    ///
    /// # Safety
    ///
    /// No thread changes a list meanwhile.
    pub(super) unsafe fn all_entries(&self) -> impl Iterator<Item = Entry<T>> {
        // SAFETY: no link is taken out.
        self.heads().flat_map(|first| unsafe { links(first) }).map(|link| link.entry)
    }

    /// The first link of each list, for a thread that no writer can disturb.
    fn heads(&self) -> impl Iterator<Item = *mut Link<T>> {
        let lists = if self.used.load(Relaxed) { &self.lists[..] } else { &[] };
        lists.iter().map(|list| list.load(Relaxed))
    }

    /// Puts `entry` first in the list of `home`.
    ///
    /// # Safety
    ///
    /// No other thread is changing that list.
    #[cold]
    pub(super) unsafe fn push(&self, home: usize, entry: Entry<T>) {
        if !self.used.load(Relaxed) {
            self.used.store(true, Relaxed);
        }
        let list = self.list(home);
        let link = Box::new(Link { entry, next: AtomicPtr::new(list.load(Relaxed)) });
        // Release: publishes the link and its item to `entries`.
        list.store(Box::into_raw(link), Release);
    }

    /// Takes `item` out of the list of `home`, if it is there.
    ///
    /// # Safety
    ///
    /// No other thread is changing that list.
    #[cold]
    pub(super) unsafe fn unlink(&self, home: usize, item: NonNull<T>) -> Option<Unlinked<T>> {
        let mut before = self.list(home);
        loop {
            let link = NonNull::new(before.load(Relaxed))?;
            // SAFETY: it is in the list, from which only we could take it.
            let Link { entry, next } = unsafe { link.as_ref() };
            if entry.item == item {
                // Release: publishes the following link to `links`.
                before.store(next.load(Relaxed), Release);
                return Some(Unlinked { item, link: Some(link) });
            }
            before = next;
        }
    }
}

impl<T> Drop for Spill<T> {
    fn drop(&mut self) {
        for mut link in self.heads() {
            while !link.is_null() {
                // SAFETY: a link that is still in a list was never retired.
                link = unsafe { Box::from_raw(link) }.next.load(Relaxed);
            }
        }
    }
}
