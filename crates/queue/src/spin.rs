//! The channel's lock, which never puts a thread to sleep.
//!
//! Under loom it is loom's mutex, which orders the same accesses. Each turn of a spinning waiter
//! would multiply the schedules, and the `TtasLock` inside has models of its own.

#[cfg(loom)]
pub(crate) use natpar_primitives::internal::switch::{Mutex as SpinLock, MutexGuard as SpinGuard};
#[cfg(not(loom))]
pub(crate) use spinning::{SpinGuard, SpinLock};

#[cfg(not(loom))]
mod spinning {
    use std::hint::spin_loop;

    use natpar_primitives::internal::random;
    use natpar_primitives::internal::switch::{CHECKING, announce_wait};
    use natpar_sync::lock::{Guard, RawTtasLock, TtasLock};

    /// In spin hints: the shortest long pause, which is about a microsecond.
    const PAUSE: usize = 64;

    pub(crate) type SpinGuard<'a, T> = Guard<'a, RawTtasLock, T>;

    /// A test-and-test-and-set lock whose losers stay away for long.
    ///
    /// A winner that is left alone makes hundreds of calls out of its own cache, which is several times
    /// faster than two threads that take turns.
    pub(crate) struct SpinLock<T>(TtasLock<T>);

    impl<T> SpinLock<T> {
        pub(crate) fn new(value: T) -> Self {
            Self(TtasLock::new(value))
        }

        #[inline]
        pub(crate) fn lock(&self) -> SpinGuard<'_, T> {
            self.0.try_lock().unwrap_or_else(|| self.lock_contended())
        }

        #[cold]
        fn lock_contended(&self) -> SpinGuard<'_, T> {
            let mut round = 0_u8;
            loop {
                round = round.saturating_add(1);
                match round {
                    // The holder has probably finished already.
                    1 if !CHECKING => spin_loop(),
                    2..=4 if !CHECKING => {
                        (0..PAUSE + random::below(PAUSE)).for_each(|_| spin_loop())
                    }
                    _ => announce_wait(),
                }
                if let Some(guard) = self.0.try_lock() {
                    return guard;
                }
            }
        }
    }
}
