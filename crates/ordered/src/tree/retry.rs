//! Stops a search that would be repeated for ever, because `Ord` keeps changing what it searches.
//!
//! Losing to other threads, however often, is not that. So a thread that repeats a search watches
//! for its own edits.

use std::cell::Cell;
use std::ptr;

/// Repeats in a row, each after an edit by this thread, that count as a loop.
const LIMIT: u32 = 100;

/// What is searched. A search of a tree may repeat that of a leaf, so each has its own watch.
#[derive(Clone, Copy)]
pub(super) enum Scope {
    Leaf,
    Tree,
}

thread_local! {
    /// The address of what this thread last searched again. Its edit of that clears the watch.
    static WATCHED: [Cell<usize>; 2] = const { [Cell::new(0), Cell::new(0)] };
}

/// Says that this thread has edited `target`.
#[inline]
pub(super) fn note_edit<T>(scope: Scope, target: &T) {
    let _ = WATCHED.try_with(|watched| {
        if watched[scope as usize].get() == ptr::from_ref(target).addr() {
            watched[scope as usize].set(0);
        }
    });
}

/// Starts to watch for this thread's edits of `target`, which it is about to search again.
#[cold]
pub(super) fn watch<T>(scope: Scope, target: &T) {
    let _ = WATCHED.try_with(|watched| watched[scope as usize].set(ptr::from_ref(target).addr()));
}

/// The repeats of one search.
#[derive(Default)]
pub(super) struct Retries {
    self_defeats: u32,
}

impl Retries {
    /// Counts a search that has just ended, and panics if too many in a row edited their target.
    #[cold]
    pub fn count(&mut self, scope: Scope) {
        let has_edited = WATCHED.try_with(|watched| watched[scope as usize].get()) == Ok(0);
        self.self_defeats = if has_edited { self.self_defeats + 1 } else { 0 };
        assert!(
            self.self_defeats < LIMIT,
            "natpar: this call can never succeed, because a key's `Ord` keeps writing the map"
        );
    }
}
