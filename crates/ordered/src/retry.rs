//! Stops a call that would retry for ever, because the user's code in it keeps undoing its work.
//!
//! That is a closure that writes the key that it is updating, or an `Ord` that writes to the tree
//! that it is searching. Losing to other threads, however often, is not that. So a thread that has
//! retried a few times starts to watch for its own edits.
//!
//! The hash maps' `Reruns` watches one key, by its hash. Here keys have no hash, so a watch is on an
//! address, which may be another on each run.

use std::cell::Cell;

/// Runs before the watch begins. So a call that the user's code makes leaves the watch in place.
const UNWATCHED: u32 = 4;
/// Self-defeating runs in a row that count as a loop.
const LIMIT: u32 = 100;

/// What a run depends on. One may retry within another, so each has its own watch.
#[derive(Clone, Copy)]
pub(crate) enum Scope {
    /// The entry that a closure is shown. Null stands for none, and any insert counts as an edit of
    /// that. A run that loses is then shown an entry, so this cannot mislead twice in a row.
    Entry,
    /// The leaf that is searched.
    Leaf,
    /// The tree that is searched.
    Tree,
}

thread_local! {
    /// For each scope, the address that this thread last watched and whether it has edited that.
    static WATCHES: [Cell<Option<(usize, bool)>>; 3] = const { [const { Cell::new(None) }; 3] };
}

/// A thread that exits and cannot reach its watches sees no edit.
#[inline]
fn watch<R>(scope: Scope, access: impl FnOnce(&Cell<Option<(usize, bool)>>) -> R) -> Option<R> {
    WATCHES.try_with(|watches| access(&watches[scope as usize])).ok()
}

/// Says that this thread has edited `target`.
#[inline]
pub(crate) fn note_edit<T>(scope: Scope, target: *const T) {
    watch(scope, |watch| {
        if watch.get() == Some((target.addr(), false)) {
            watch.set(Some((target.addr(), true)));
        }
    });
}

/// The runs of one search, or of one update's closure.
#[derive(Default)]
pub(crate) struct Retries {
    runs: u32,
    self_defeats: u32,
}

impl Retries {
    /// Runs `attempt`, which will have to run again if `target` is edited meanwhile.
    ///
    /// # Panics
    ///
    /// If it has itself edited its target on each of many runs.
    #[inline(always)]
    pub fn run<T, R>(&mut self, scope: Scope, target: *const T, attempt: impl FnOnce() -> R) -> R {
        let is_watched = self.runs == UNWATCHED;
        if is_watched {
            Self::begin(scope, target.addr());
        } else {
            self.runs += 1;
        }
        let result = attempt();
        if is_watched {
            self.self_defeats = Self::end(scope, target.addr(), self.self_defeats);
        }
        result
    }

    #[cold]
    fn begin(scope: Scope, target: usize) {
        watch(scope, |watch| watch.set(Some((target, false))));
    }

    /// Returns the new number of self-defeats.
    #[cold]
    fn end(scope: Scope, target: usize, self_defeats: u32) -> u32 {
        let was_edited = watch(scope, Cell::take).flatten() == Some((target, true));
        assert!(
            !was_edited || self_defeats < LIMIT,
            "natpar: this call can never succeed, because its closure writes the key it is \
             updating, or a key's `Ord` or `Clone` keeps writing the map"
        );
        if was_edited { self_defeats + 1 } else { 0 }
    }
}
