//! Reading a node without a lock, and editing a leaf under such readers.
//!
//! A reader loads the state, then some slots, and then checks that the state is the same. That is a
//! sequence lock, with one difference: it never waits for the writer. A writer stores only into the
//! *hole*, a slot that the state tells readers to skip, and moves the hole one slot at a time. So
//! wherever it stops, the other slots hold a whole leaf. Inserting `b` goes like this:
//!
//! ```text
//! a c d _      a c _ d      a _ c d      a b c d
//! ```
//!
//! The abbreviations of all the slots stay in order, the hole's and the vacant ones' included, so a
//! search among them need not mind the hole until it has its answer.
//!
//! Each store to a slot or to the state is at least Release, and pairs with a reader's load, which is
//! at least Acquire. So a reader sees the slots that its state describes, and the entries in them.
//! And one that loads a later value from a slot then loads a later state in `read`. A writer
//! acquires the slots with the lock. The steps at which a call takes effect are `SeqCst`.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use super::node::{Item, Node, VACANT};
use super::state::State;
use crate::retry::{Retries, Scope, note_edit};

/// A node in one state. The keys of a branch or of a locked leaf can be trusted at once, and those
/// of any other leaf within [`read`].
pub(super) struct View<'g, E> {
    pub node: Node<'g, E>,
    state: State,
}

/// A change to the key at one index of a leaf.
pub(super) enum Edit<'g, E> {
    Insert(Item<'g, E>),
    /// Puts another entry in the place of one with an equal key.
    Replace(*mut E),
    Remove,
}

/// What `look` finds in one state of `leaf`. It runs again only if a writer has taken a step.
///
/// # Panics
///
/// If that writer keeps being `look` itself, by way of `Ord`.
#[inline(always)]
pub(super) fn read<'g, E, R>(leaf: Node<'g, E>, mut look: impl FnMut(View<'g, E>) -> R) -> R {
    let mut retries = Retries::default();
    loop {
        let view = View::of(leaf);
        let seen = retries.run(Scope::Leaf, leaf.state(), || look(view));
        if view.state.reads_like(State(leaf.state().load(SeqCst))) {
            return seen;
        }
    }
}

impl<'g, E> View<'g, E> {
    #[inline]
    pub fn of(node: Node<'g, E>) -> Self {
        Self { node, state: State(node.state().load(SeqCst)) }
    }

    #[inline]
    pub fn len(self) -> usize {
        self.state.len()
    }

    /// The slot of the key at `index`.
    #[inline]
    fn slot(self, index: usize) -> usize {
        debug_assert!(index < self.len());
        index + usize::from(index >= self.state.hole())
    }

    /// How many keys the first `slots` slots hold.
    #[inline]
    pub fn keys_in(self, slots: usize) -> usize {
        (slots - usize::from(slots > self.state.hole())).min(self.len())
    }

    #[inline]
    pub fn abbreviation(self, index: usize) -> u64 {
        self.node.slots().0[self.slot(index)].load(Acquire)
    }

    #[inline]
    pub fn pointer(self, index: usize) -> *mut E {
        self.node.slots().1[self.slot(index)].load(SeqCst)
    }

    /// Some entry of the tree, and the one at `index` if the state is still the same.
    ///
    /// # Safety
    ///
    /// `index` is below the length, and in a branch it is not zero.
    #[inline]
    pub unsafe fn entry(self, index: usize) -> &'g E {
        // SAFETY: the slot held an entry of the tree in our state, and whatever has been stored in
        // it since was one too. So the entry was in the tree within `'g`.
        unsafe { &*self.pointer(index) }
    }

    /// As [`entry`](Self::entry) for each index of a range, in two parts: before and after the hole.
    /// A range that runs backwards is empty.
    ///
    /// # Safety
    ///
    /// The range ends within the length, and this is a leaf.
    #[inline]
    pub unsafe fn entries(self, range: Range<usize>) -> [impl Iterator<Item = &'g E>; 2] {
        let (start, end, hole) = (range.start.min(range.end), range.end, self.state.hole());
        let (_, entries) = self.node.slots();
        let before = &entries[start.min(hole)..end.min(hole)];
        let after = entries.get(start.max(hole) + 1..end.max(hole) + 1).unwrap_or_default();
        // SAFETY: as in `entry`.
        [before, after].map(|part| part.iter().map(|entry| unsafe { &*entry.load(SeqCst) }))
    }

    /// The keys in a range of a node that the caller has locked, or has to itself. It has no hole.
    #[inline]
    pub fn items(self, range: Range<usize>) -> impl Iterator<Item = Item<'g, E>> {
        debug_assert!(range.end <= self.len() && self.state.hole() == self.len());
        let ((abbreviations, entries), is_branch) = (self.node.slots(), self.node.height() > 0);
        let slots = abbreviations[range.clone()].iter().zip(&entries[range.clone()]);
        slots.zip(range).map(move |((abbreviation, entry), index)| Item {
            abbreviation: abbreviation.load(Acquire),
            entry: entry.load(Acquire),
            child: is_branch.then(|| self.node.child(index)),
        })
    }

    /// Locks the node if it is unlocked, and so in the tree, and still in this state.
    #[inline]
    pub fn try_lock(self) -> bool {
        self.try_lock_as(self.state)
    }

    #[inline]
    fn try_lock_as(self, next: State) -> bool {
        let (expected, next) = (self.state.unlocked().0, next.locked().0);
        self.node.state().compare_exchange(expected, next, SeqCst, Relaxed).is_ok()
    }

    /// Undoes `try_lock`, on a node whose keys have not changed.
    #[inline]
    pub fn unlock(self) {
        self.node.state().store(self.state.unlocked().0, SeqCst);
    }

    /// Locks a leaf as `try_lock` does, edits it and unlocks it. An insert needs a spare slot.
    #[inline]
    pub fn try_edit(self, index: usize, edit: Edit<'g, E>) -> bool {
        let ((abbreviations, entries), state, len) =
            (self.node.slots(), self.node.state(), self.len());
        // Moves the key in the slot `from` into the hole, which then is at `from`.
        let shift = |from: usize, hole: usize, len| {
            abbreviations[hole].store(abbreviations[from].load(Relaxed), Release);
            entries[hole].store(entries[from].load(Relaxed), Release);
            state.store(self.state.with_shape(len, from).locked().0, Release);
        };
        let len = match edit {
            Edit::Insert(item) if self.try_lock() => {
                (index..len).rev().for_each(|from| shift(from, from + 1, len));
                abbreviations[index].store(item.abbreviation, Release);
                entries[index].store(item.entry, Release);
                len + 1
            }
            Edit::Replace(entry) if self.try_lock() => {
                entries[index].store(entry, SeqCst);
                len
            }
            // One step takes the lock and makes the key's slot the hole.
            Edit::Remove if self.try_lock_as(self.state.with_shape(len - 1, index)) => {
                (index + 1..len).for_each(|from| shift(from, from - 1, len - 1));
                abbreviations[len - 1].store(VACANT, Release);
                len - 1
            }
            _ => return false,
        };
        state.store(self.state.edited(len).0, SeqCst);
        note_edit(Scope::Leaf, state);
        true
    }
}

// Written out, because deriving would ask the same of `E`.
impl<E> Clone for View<'_, E> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E> Copy for View<'_, E> {}
