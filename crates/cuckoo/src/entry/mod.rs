//! What a slot holds: a pointer to a key and its value, or the two themselves.

mod boxed;
mod inline;

use std::alloc::Layout;
use std::mem::{ManuallyDrop, MaybeUninit};

pub(crate) use boxed::Boxed;
pub(crate) use inline::Inline;
pub use inline::Plain;
use natpar_reclaim::internal::Guard;
use natpar_table::internal::zeroed::Zeroable;

use crate::arena::Arena;

/// A copyable handle to one key and its value, which a slot stores as atomic words.
///
/// An entry is *live* from `new` until `into_parts` or `destroy`, or until it is retired and the
/// guards that were there at the time are gone.
pub(crate) trait Entry: Copy {
    type Key;
    type Value;
    type Word: Zeroable;

    /// The words in a slot.
    const WORDS: usize;
    /// Whether a new value for a key changes several words, and so needs another slot.
    const WIDE: bool;
    /// Whether the key and value are somewhere else, and need dropping.
    const INDIRECT: bool;
    /// The cell that they take, if they can go in their map's arena.
    const CELL: Option<Layout> = None;

    /// The entry is live only while `arena` is there.
    fn new(key: Self::Key, value: Self::Value, arena: &Arena) -> Self;

    /// Drops the key and the value where they are, for a map whose arena is going too.
    ///
    /// # Safety
    ///
    /// The entry is live, and nobody else can reach it.
    #[inline]
    unsafe fn destroy(self) {}

    /// Gives its cell, if it has one, back to `arena`, if that is to go on.
    ///
    /// # Safety
    ///
    /// The entry is live, nobody else can reach it, and `arena` is the one that it was made with.
    unsafe fn into_parts(self, arena: Option<&Arena>) -> (Self::Key, Self::Value);

    /// # Safety
    ///
    /// The entry is live while the references are in use.
    unsafe fn parts(&self) -> (&Self::Key, &Self::Value);

    /// Whether the two are one entry, or cannot be told apart.
    fn is(self, other: Self) -> bool;

    /// The entry to store in place of `old`, which has an equal key.
    fn succeeding(self, old: Self) -> Self;

    /// Reads a slot, with SeqCst loads. The result is an entry if no store overlapped them.
    fn load(slot: &[Self::Word]) -> MaybeUninit<Self>;

    /// Writes a slot, with Release stores.
    fn store(self, slot: &[Self::Word]);

    /// Starts loading what the entry in `slot` points to.
    fn prefetch(slot: &[Self::Word]);

    /// Starts to load what the entry points to.
    #[inline(always)]
    fn prefetch_target(&self) {}
}

/// An entry that can be removed from a shared table.
pub(crate) trait Retire: Entry {
    /// Drops the entry once nobody can see it. One that may be `in_transit` could still be visible
    /// in an older table, until the guard of the thread that is moving it has gone.
    ///
    /// # Safety
    ///
    /// The caller took the entry out of the map that `guard` is of, and `arena` is the one that it was made with.
    unsafe fn retire(self, in_transit: bool, arena: &Arena, guard: &Guard<'_>);
}

/// An entry that is in no table yet, and is dropped unless it gets into one.
pub(crate) struct Fresh<'a, E: Entry>(E, &'a Arena);

impl<'a, E: Entry> Fresh<'a, E> {
    #[inline]
    pub fn new(key: E::Key, value: E::Value, arena: &'a Arena) -> Self {
        Self(E::new(key, value, arena), arena)
    }

    #[inline]
    pub fn entry(&self) -> E {
        self.0
    }

    #[inline]
    pub fn key(&self) -> &E::Key {
        // SAFETY: the entry is live for as long as we own it.
        unsafe { self.0.parts().0 }
    }

    /// Gives the entry up to the table that now holds it.
    #[inline]
    pub fn published(self) -> E {
        ManuallyDrop::new(self).0
    }

    #[inline]
    pub fn into_parts(self) -> (E::Key, E::Value) {
        let this = ManuallyDrop::new(self);
        // SAFETY: the entry is ours alone, and `ManuallyDrop` keeps it from being taken twice.
        unsafe { this.0.into_parts(Some(this.1)) }
    }
}

impl<E: Entry> Drop for Fresh<'_, E> {
    fn drop(&mut self) {
        // SAFETY: the entry is ours alone.
        drop(unsafe { self.0.into_parts(Some(self.1)) });
    }
}
