//! Where keys go when a bad hash sends more of them to two buckets than those can hold.
//!
//! A home's stash is a list of pages, each a row like a bucket's, governed by the home's control
//! word. A page leaves the list when it empties, so memory stays linear in the entries.

use std::alloc::{Layout, handle_alloc_error};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::{iter, ptr};

use natpar_primitives::internal::once::OnceBox;
use natpar_primitives::internal::switch::{AtomicPtr, AtomicU64};
use natpar_reclaim::internal::Collector;
use natpar_table::internal::zeroed::{Zeroable, ZeroedSlice};

use super::{Row, Table};
use crate::entry::Entry;

type Link<E> = AtomicPtr<Page<E>>;

struct Page<E: Entry> {
    tags: AtomicU64,
    words: ZeroedSlice<E::Word>,
    next: Link<E>,
}

impl<E: Entry> Page<E> {
    const BYTES: usize = size_of::<Self>() + Table::<E>::ROW_WORDS * size_of::<E::Word>();

    fn row(&self) -> Row<'_, E> {
        Row { tags: &self.tags, words: &self.words }
    }
}

/// The first page of each home. The array is allocated when a table first needs a stash.
pub(super) struct Stashes<E: Entry>(OnceBox<ZeroedSlice<Link<E>>>);

impl<E: Entry> Stashes<E> {
    pub fn new() -> Self {
        Self(OnceBox::new())
    }

    pub fn bytes(&self) -> usize {
        let pages = self.heads().iter().flat_map(follow).count();
        size_of_val(self.heads()) + pages * Page::<E>::BYTES
    }

    /// The pages of `home`.
    pub fn rows(&self, home: usize) -> impl Iterator<Item = Row<'_, E>> {
        self.heads().get(home).into_iter().flat_map(follow).map(Page::row)
    }

    /// A page of `home`, which is locked, that has a vacancy.
    pub fn row_with_room(&self, home: usize, homes: usize) -> Row<'_, E> {
        if self.heads().is_empty() {
            self.0.offer(allocate(homes));
        }
        self.rows(home).find(|row| Row::<E>::vacancy(row.tags()).is_some()).unwrap_or_else(|| {
            let head = &self.heads()[home];
            let page = Box::into_raw(Box::new(Page {
                tags: AtomicU64::new(0),
                words: allocate(Table::<E>::ROW_WORDS),
                next: AtomicPtr::new(head.load(Relaxed)),
            }));
            // Release: publishes the page to `follow`.
            head.store(page, Release);
            // SAFETY: the page is in the list, and stays there while the home is locked.
            unsafe { &*page }.row()
        })
    }

    /// Takes the page with `row` out of the list of `home`, which is locked.
    pub fn unlink(&self, home: usize, row: Row<'_, E>) -> Unlinked<E> {
        let mut link = &self.heads()[home];
        for page in follow(link) {
            if ptr::eq(&page.tags, row.tags) {
                let unlinked = Unlinked(link.load(Relaxed));
                // Release: passes on the publication of the next page to `follow`.
                link.store(page.next.load(Relaxed), Release);
                return unlinked;
            }
            link = &page.next;
        }
        unreachable!("the row was found in this stash under the same control word")
    }

    fn heads(&self) -> &[Link<E>] {
        self.0.get().map_or(&[], |heads| heads)
    }
}

fn follow<'t, E: Entry>(link: &'t Link<E>) -> impl Iterator<Item = &'t Page<E>> {
    // SAFETY: a table is borrowed under a guard or exclusively, and either keeps the pages that
    // were linked meanwhile. Acquire: pairs with the stores in `row_with_room` and `unlink`.
    let target = |link: &'t Link<E>| unsafe { link.load(Acquire).as_ref() };
    iter::successors(target(link), move |page| target(&page.next))
}

/// Failing here, under a lock and perhaps halfway through a move, cannot be undone.
fn allocate<T: Zeroable>(len: usize) -> ZeroedSlice<T> {
    ZeroedSlice::try_new(len).unwrap_or_else(|| {
        handle_alloc_error(Layout::array::<T>(len).unwrap_or(Layout::new::<T>()))
    })
}

/// A page that readers may still be on.
#[must_use]
pub(super) struct Unlinked<E: Entry>(*mut Page<E>);

impl<E: Entry> Unlinked<E> {
    pub fn retire(self, collector: &Collector) {
        // SAFETY: `unlink` took the box out of its list, and a page's drop only frees memory.
        unsafe { collector.pin().retire(self.0) };
    }
}

impl<E: Entry> Drop for Stashes<E> {
    fn drop(&mut self) {
        let Some(heads) = self.0.take() else { return };
        for head in heads.iter() {
            let mut next = head.load(Relaxed);
            while !next.is_null() {
                // SAFETY: a linked page is a box that has not been retired.
                next = unsafe { Box::from_raw(next) }.next.load(Relaxed);
            }
        }
    }
}
