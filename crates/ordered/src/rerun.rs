//! Stops an update whose closure keeps writing the key that it is updating.
//!
//! The shared [`Reruns`](shared::Reruns) tells keys apart by their hashes. These keys have none, so
//! a write counts only if it takes out the very entry that the closure was shown. A closure that was
//! shown none matches any insert, but its next run is shown an entry, so that cannot mislead for long.

use std::cell::Cell;
use std::ptr;

use natpar_table::internal::rerun as shared;

use crate::tree::{Entry, Tree};

thread_local! {
    /// The address of the entry that this thread's innermost closure was shown, or zero.
    static SHOWN: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Says that this thread has replaced or removed `old` or, if that is null, added a key.
#[inline]
pub(crate) fn note_write<K, V>(tree: &Tree<K, V>, old: *const Entry<K, V>) {
    if SHOWN.try_with(Cell::get) == Ok(Some(old.addr())) {
        shared::note_write(tree, 0);
    }
}

/// The runs of one update's closure.
pub(crate) struct Reruns(shared::Reruns);

impl Reruns {
    #[inline]
    pub fn new<K, V>(tree: &Tree<K, V>) -> Self {
        Self(shared::Reruns::new(tree, 0))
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
