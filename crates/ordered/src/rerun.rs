//! Stops a call that would retry for ever, because the user's code in it keeps undoing its work.
//!
//! That is a closure that writes the key that it is updating, or an `Ord` that writes to the tree
//! that it is searching. The shared [`Reruns`](shared::Reruns) tells keys apart by their hashes.
//! These keys have none, so a closure's write counts only if it takes out the very entry that the
//! closure was shown. One that was shown none matches any insert, but its next run is shown an entry,
//! so that cannot mislead for long.

use std::cell::Cell;
use std::ptr;

use natpar_table::internal::rerun as shared;

use crate::tree::{Entry, Tree};

// In the place of a hash.
const SHOWN_KEY: u64 = 0;
const ANY_KEY: u64 = 1;

thread_local! {
    /// The address of the entry that this thread's innermost closure was shown, or zero.
    static SHOWN: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Says that this thread has replaced or removed `old` or, if that is null, added a key.
#[inline]
pub(crate) fn note_write<K, V>(tree: &Tree<K, V>, old: *const Entry<K, V>) {
    if SHOWN.try_with(Cell::get) == Ok(Some(old.addr())) {
        shared::note_write(tree, SHOWN_KEY);
    }
    note_change(tree);
}

/// Says that this thread has changed a tree or a leaf.
#[inline]
pub(crate) fn note_change<T>(searched: &T) {
    shared::note_write(searched, ANY_KEY);
}

/// The repeats of one search of a tree or a leaf.
pub(crate) type Searches = shared::Reruns;

#[inline]
pub(crate) fn searches_of<T>(searched: &T) -> Searches {
    Searches::new(searched, ANY_KEY)
}

/// The runs of one update's closure.
pub(crate) struct Reruns(shared::Reruns);

impl Reruns {
    #[inline]
    pub fn new<K, V>(tree: &Tree<K, V>) -> Self {
        Self(shared::Reruns::new(tree, SHOWN_KEY))
    }

    /// Runs the closure that is shown `old`, and panics if it keeps defeating itself.
    #[inline]
    pub fn run<K, V, R>(&mut self, old: Option<&Entry<K, V>>, closure: impl FnOnce() -> R) -> R {
        let show = |address| SHOWN.try_with(|shown| shown.replace(address)).ok().flatten();
        let outer = show(Some(old.map_or(0, |old| ptr::from_ref(old).addr())));
        let _restore = scopeguard::guard(outer, |outer| _ = show(outer));
        self.0.run(closure)
    }
}
