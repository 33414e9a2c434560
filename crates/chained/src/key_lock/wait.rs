//! What a call does between two attempts at a key that is held: spin, join the line, sleep.
//!
//! It holds no bucket and no pin meanwhile, so each attempt starts by finding the key again.

use std::sync::Arc;
use std::time::{Duration, Instant};

use natpar_primitives::Backoff;
use natpar_primitives::internal::switch::CHECKING;

use super::deadlock::Asleep;
use super::{Key, Monitors, Request, Waiter};

/// Attempts, with spinning and then yielding between them, before a thread sleeps.
const SPINS: u32 = if CHECKING { 0 } else { 24 };

/// A release can just miss a new waiter (see [`Monitors::has_notices`]), so the first sleep is this
/// short. Each that ends with no signal makes the next many times longer.
const FIRST_SLEEP: Duration = Duration::from_millis(1);
const SLEEP_FACTOR: u32 = 64;

static DEADLOCK_TIMEOUT: std::sync::Mutex<Duration> =
    std::sync::Mutex::new(Duration::from_secs(10));

/// How long a deadlock that is only suspected must last before it causes a panic.
pub fn deadlock_timeout() -> Duration {
    *DEADLOCK_TIMEOUT.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Changes [`deadlock_timeout`], for the whole process.
pub fn set_deadlock_timeout(timeout: Duration) {
    *DEADLOCK_TIMEOUT.lock().unwrap_or_else(std::sync::PoisonError::into_inner) = timeout;
}

/// A request has reached its limit while this key was held.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GaveUp(pub Key);

/// The outcome of a request that has no limit.
#[inline(always)]
pub(crate) fn granted<T>(outcome: Result<T, GaveUp>) -> T {
    outcome.unwrap_or_else(|_| unreachable!("a request with no limit never gives up"))
}

/// One call's wait. Until its first pause it is a null pointer.
pub(crate) struct Wait<'m>(Option<Box<State<'m>>>);

struct State<'m> {
    monitors: &'m Monitors,
    spins: u32,
    backoff: Backoff,
    /// When it first needed the clock.
    since: Option<Instant>,
    in_cycle_since: Option<Instant>,
    waiter: Option<Arc<Waiter>>,
    next_sleep: Duration,
}

impl<'m> Wait<'m> {
    #[inline(always)]
    pub fn new() -> Self {
        Self(None)
    }

    /// The call's place in line, once it has one.
    #[inline(always)]
    pub fn waiter(&self) -> Option<&Waiter> {
        self.0.as_ref()?.waiter.as_deref()
    }

    /// Waits until another attempt at `key` is worth making.
    ///
    /// # Panics
    ///
    /// If the wait can never end.
    #[inline(always)]
    pub fn pause(
        &mut self,
        monitors: &'m Monitors,
        key: Key,
        request: Request,
    ) -> Result<(), GaveUp> {
        // By value, so that a call that never waits keeps nothing in memory for it.
        #[cold]
        fn pause<'m>(
            state: Option<Box<State<'m>>>,
            monitors: &'m Monitors,
            key: Key,
            request: Request,
        ) -> Option<Box<State<'m>>> {
            if request.limit() == Some(Duration::ZERO) {
                return None;
            }
            let mut state = state.unwrap_or_else(|| State::new(monitors));
            state.pause(key, request).then_some(state)
        }
        self.0 = Some(pause(self.0.take(), monitors, key, request).ok_or(GaveUp(key))?);
        Ok(())
    }
}

impl<'m> State<'m> {
    fn new(monitors: &'m Monitors) -> Box<Self> {
        let (backoff, next_sleep) = (Backoff::new(), FIRST_SLEEP);
        Box::new(Self {
            monitors,
            spins: 0,
            backoff,
            since: None,
            in_cycle_since: None,
            waiter: None,
            next_sleep,
        })
    }

    /// Returns `false` if the request's limit has passed.
    fn pause(&mut self, key: Key, request: Request) -> bool {
        if self.spins != SPINS {
            self.spins += 1;
            self.backoff.snooze();
            return true;
        }
        let since = *self.since.get_or_insert_with(Instant::now);
        if request.limit().is_some_and(|limit| since.elapsed() >= limit) {
            return false;
        }
        match self.waiter.clone().filter(|waiter| waiter.key == key) {
            Some(waiter) => self.sleep(&waiter, request),
            // It sleeps only after one more attempt, which sees any release that missed it.
            None => {
                self.leave_line();
                self.next_sleep = FIRST_SLEEP;
                let waiter = self.waiter.insert(Arc::new(Waiter::new(key, request.mode(), since)));
                self.monitors.lock(key).add_waiter(waiter);
            }
        }
        true
    }

    fn sleep(&mut self, waiter: &Arc<Waiter>, request: Request) {
        let (asleep, deadlock) = match request.limit() {
            Some(_) => (None, None),
            None => Asleep::new(waiter, request, self.monitors.are_guards_sent),
        };
        self.in_cycle_since =
            deadlock.as_ref().map(|_| self.in_cycle_since.unwrap_or_else(Instant::now));
        let limit = match deadlock.zip(self.in_cycle_since) {
            None => request.limit().and_then(|limit| waiter.since.checked_add(limit)),
            Some((deadlock, since)) => {
                let timeout =
                    if deadlock.is_only_suspected { deadlock_timeout() } else { Duration::ZERO };
                assert!(since.elapsed() < timeout, "{deadlock}");
                since.checked_add(timeout)
            }
        };
        // The checking builds reorder no store that they do not fence.
        let recheck = Instant::now().checked_add(self.next_sleep).filter(|_| !CHECKING);
        let next_phase = self.monitors.lock(waiter.key).next_phase(waiter);
        let deadline = [limit, recheck, next_phase].into_iter().flatten().min();
        let was_signalled = waiter.sleep(deadline);
        self.next_sleep =
            if was_signalled { FIRST_SLEEP } else { self.next_sleep.saturating_mul(SLEEP_FACTOR) };
        // Out of the graph first: there, a waiter with no signal counts as blocked.
        drop(asleep);
        waiter.reset();
    }

    fn leave_line(&mut self) {
        if let Some(waiter) = self.waiter.take() {
            self.monitors.lock(waiter.key).remove_waiter(&waiter);
        }
    }
}

impl Drop for State<'_> {
    fn drop(&mut self) {
        self.leave_line();
    }
}
