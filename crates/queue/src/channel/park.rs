//! How a thread waits: it retries for a moment, and then joins the line as a future would, with a
//! waker that ends its sleep.

use std::hint::spin_loop;
use std::sync::Arc;
use std::task::{Poll, Wake, Waker};
use std::time::Instant;

use natpar_primitives::internal::switch::Ordering::{AcqRel, Relaxed};
use natpar_primitives::internal::switch::{AtomicU8, CHECKING, Parker, announce_wait};

/// Rounds of one spin hint each, which cover a reply from a thread that is running.
const SPINS: u32 = 12;
/// Rounds that then yield the core, to a thread that is not.
const YIELDS: u32 = 32;

/// The pauses that come before sleep.
pub(super) struct Patience {
    round: u32,
    deadline: Option<Instant>,
}

impl Patience {
    pub(super) fn until(deadline: Option<Instant>) -> Self {
        Self { round: 0, deadline }
    }

    /// Pauses, or returns `false` if it is time to stop retrying.
    #[inline]
    pub(super) fn pause(&mut self) -> bool {
        self.round += 1;
        if CHECKING || self.round > SPINS + YIELDS || has_passed(self.deadline) {
            return false;
        }

        if self.round > SPINS {
            announce_wait()
        } else {
            spin_loop()
        }
        true
    }
}

#[inline]
fn has_passed(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| Instant::now() >= deadline)
}

/// Polls until it is ready, sleeping in between, or returns `None` once `deadline` has passed.
///
/// `spins` is for a caller that has not retried already.
pub(super) fn block_on<R>(
    deadline: Option<Instant>,
    spins: bool,
    mut poll: impl FnMut(&Waker) -> Poll<R>,
) -> Option<R> {
    let sleeper =
        Arc::new(Sleeper { state: AtomicU8::new(AWAKE), parker: Parker::for_this_thread() });
    let waker = Waker::from(sleeper.clone());
    loop {
        if let Poll::Ready(result) = poll(&waker) {
            return Some(result);
        }
        let mut patience = Patience::until(deadline);
        while spins && !sleeper.is_woken() && patience.pause() {}
        if has_passed(deadline) {
            return None;
        }
        sleeper.sleep(deadline);
    }
}

const AWAKE: u8 = 0;
const ASLEEP: u8 = 1;
const WOKEN: u8 = 2;

struct Sleeper {
    state: AtomicU8,
    parker: Parker,
}

impl Sleeper {
    fn is_woken(&self) -> bool {
        self.state.load(Relaxed) == WOKEN
    }

    /// Returns once woken or at `deadline`, and uses the wake-up up.
    fn sleep(&self, deadline: Option<Instant>) {
        if self.state.compare_exchange(AWAKE, ASLEEP, Relaxed, Relaxed).is_ok() {
            while !self.is_woken() && !has_passed(deadline) {
                self.parker.park(deadline);
            }
        }
        // Acquire: pairs with `wake`, so that the next poll sees why we were woken.
        self.state.swap(AWAKE, AcqRel);
    }
}

impl Wake for Sleeper {
    fn wake(self: Arc<Self>) {
        // Release: pairs with `sleep`.
        if self.state.swap(WOKEN, AcqRel) == ASLEEP {
            self.parker.unpark();
        }
    }
}
