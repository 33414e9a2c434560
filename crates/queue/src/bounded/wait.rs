//! How a call waits for room or for an item: it spins, then yields, then sleeps.

use std::time::{Duration, Instant};

use natpar_primitives::Backoff;
use natpar_primitives::internal::switch::CHECKING;

use super::ring::Stop;

/// Rounds of spinning and then yielding that come before sleep. The other end is usually about to
/// move, and waking a sleeper would cost it a system call.
const ROUNDS_AWAKE: u32 = if CHECKING { 0 } else { 11 };

/// In spin hints: a few microseconds.
const LONGEST_HEAD_START: usize = 128;

/// The moment at which `timeout` runs out, or `None` if the clock cannot count that far.
pub(crate) fn deadline_in(timeout: Duration) -> Option<Instant> {
    Instant::now().checked_add(timeout)
}

/// Repeats `attempt` for as long as it would block, or until `deadline`.
///
/// An attempt follows every sleep, so a thread that is woken as its time runs out still uses the
/// wake-up, which no other thread will get.
#[inline]
pub(super) fn persist<R>(
    deadline: Option<Instant>,
    attempt: impl Fn() -> Result<R, Stop>,
    sleep: impl Fn(Option<Instant>),
) -> Result<R, Stop> {
    let mut backoff = Backoff::new();
    let mut rounds_awake = 0..ROUNDS_AWAKE;
    loop {
        match attempt() {
            Err(Stop::WouldBlock { run }) if deadline.is_none_or(|end| Instant::now() < end) => {
                give_head_start(run);
            }
            outcome => return outcome,
        }
        if rounds_awake.next().is_some() { backoff.snooze() } else { sleep(deadline) }
    }
}

/// Leaves the other end alone for one spin hint for each item in the `run` that has just ended.
///
/// An end that follows at the other's heels takes its cache lines away for every item, and both
/// crawl. In a fast stream each pause makes the next run longer, until the lines change hands once
/// in hundreds of items. Where items come one by one there is no run, and so no added latency.
fn give_head_start(run: usize) {
    for _ in 0..run.min(LONGEST_HEAD_START) {
        std::hint::spin_loop();
    }
}
