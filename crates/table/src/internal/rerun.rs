//! Stops an atomic update whose closure keeps overwriting the entry that it is updating.
//!
//! Such a closure would be run again for ever. Losing to other threads, however often, is not that.

use std::cell::Cell;

use natpar_primitives::Backoff;

const PAUSES: u32 = 6;

/// Runs before the watch begins, so that updates with little contention pay nothing.
const UNWATCHED: u32 = 4;
/// Self-defeating runs in a row that count as a loop.
const LIMIT: u32 = 100;

/// A collection's address and a key's hash.
type Target = (usize, u64);

thread_local! {
    /// The key whose update this thread is running again. A write to it clears the watch.
    static WATCHED: Cell<Option<Target>> = const { Cell::new(None) };
}

/// Tells the watch that this thread has written the key with `hash` in `collection`.
#[inline]
pub fn note_write<C>(collection: &C, hash: u64) {
    if WATCHED.try_with(Cell::get) == Ok(Some((std::ptr::from_ref(collection).addr(), hash))) {
        watch(None);
    }
}

/// Returns what was being watched. A thread that exits and cannot reach its watch sees no write.
fn watch(target: Option<Target>) -> Option<Target> {
    WATCHED.try_with(|watched| watched.replace(target)).ok().flatten()
}

/// Pauses after a lost race, so that the winner gets in a run of calls with the key in its cache.
#[cold]
pub fn give_way() {
    let mut backoff = Backoff::new();
    (0..PAUSES).for_each(|_| backoff.spin());
}

/// The runs of one update's closure.
#[derive(Debug)]
pub struct Reruns {
    target: Target,
    runs: u32,
    self_defeats: u32,
}

impl Reruns {
    /// Begins an update of the key with `hash` in `collection`.
    #[inline]
    pub fn new<C>(collection: &C, hash: u64) -> Self {
        Self { target: (std::ptr::from_ref(collection).addr(), hash), runs: 0, self_defeats: 0 }
    }

    /// Runs the closure once more.
    ///
    /// # Panics
    ///
    /// If it has written its own key on each of many runs.
    #[inline]
    pub fn run<R>(&mut self, closure: impl FnOnce() -> R) -> R {
        if self.runs < UNWATCHED {
            self.runs += 1;
            return closure();
        }
        self.run_watched(closure)
    }

    #[cold]
    fn run_watched<R>(&mut self, closure: impl FnOnce() -> R) -> R {
        let outer = watch(Some(self.target));
        let _restore = scopeguard::guard(outer, |outer| _ = watch(outer));
        let result = closure();
        let was_written = WATCHED.try_with(Cell::get) == Ok(None);
        self.self_defeats = if was_written { self.self_defeats + 1 } else { 0 };
        assert!(
            self.self_defeats < LIMIT,
            "natpar: this call can never succeed, because its closure writes the key it is \
             updating, or a key's `Eq` or `Clone` keeps writing the map"
        );
        result
    }
}
