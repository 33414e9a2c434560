//! What an algorithm provides in order to be a lock.

use std::time::{Duration, Instant};

use crate::Backoff;
use natpar_primitives::internal::switch::const_fn;

/// A mutual-exclusion algorithm for [`Lock`](super::Lock). Only this crate can implement it.
pub trait RawLock: Algorithm {}

impl<R: Algorithm> RawLock for R {}

/// A lock around nothing.
///
/// # Safety
///
/// No two tokens for exclusive access exist at once, and each release happens before the next
/// acquisition. If a token is never released, the lock may still be moved and dropped.
pub unsafe trait Algorithm: Sized + Send + Sync {
    /// What the holder must remember until it releases, such as its place in a queue.
    type Token: Copy;

    /// A lock that nobody holds.
    #[cfg(not(loom))]
    const FREE: Self;

    /// A lock that nobody holds.
    #[cfg(loom)]
    fn free() -> Self;

    /// Waits for the lock.
    fn acquire(&self) -> Self::Token;

    /// Takes the lock if it is free and nobody is in line for it.
    fn try_acquire(&self) -> Option<Self::Token>;

    /// Waits for the lock while `patience` lasts.
    ///
    /// By default it polls, since not every algorithm lets a waiter leave its queue.
    #[inline]
    fn acquire_within(&self, patience: Patience) -> Option<Self::Token> {
        if let Patience::Endless = patience {
            return Some(self.acquire());
        }
        let mut backoff = Backoff::new();
        loop {
            let token = self.try_acquire();
            if token.is_some() || patience.is_spent() {
                return token;
            }
            backoff.snooze();
        }
    }

    /// Gives up the lock.
    ///
    /// # Safety
    ///
    /// `token` came from this lock, and is released once.
    unsafe fn release(&self, token: Self::Token);
}

/// Defines the free state of an [`Algorithm`], which cannot be a constant under loom.
macro_rules! starts_as {
    ($free:expr) => {
        #[cfg(not(loom))]
        #[allow(clippy::declare_interior_mutable_const, reason = "each use is a new lock")]
        const FREE: Self = $free;

        #[cfg(loom)]
        fn free() -> Self {
            $free
        }
    };
}
pub(super) use starts_as;

const_fn! {
    /// A lock that nobody holds.
    pub(super) const fn free<R: Algorithm>() -> R {
        #[cfg(loom)]
        return R::free();
        #[cfg(not(loom))]
        R::FREE
    }
}

/// How long a thread is willing to wait.
#[derive(Clone, Copy, Debug)]
pub enum Patience {
    None,
    Until(Instant),
    Endless,
}

impl Patience {
    /// A timeout too long for the clock never ends.
    pub(super) fn lasting(timeout: Duration) -> Self {
        Instant::now().checked_add(timeout).map_or(Self::Endless, Self::Until)
    }

    #[inline]
    pub(super) fn is_spent(self) -> bool {
        match self {
            Self::None => true,
            Self::Until(deadline) => Instant::now() >= deadline,
            Self::Endless => false,
        }
    }
}
