//! Our locks.

use natpar_bench_harness::Contender;
use natpar_bench_harness::Role::Ours;

/// The contender for a `mutex` or an `rw` lock.
macro_rules! lock {
    (mutex $name:ident) => {
        lock!(@ $name, false, lock, lock)
    };
    (rw $name:ident) => {
        lock!(@ $name, true, write, read)
    };
    (@ $name:ident, $shared:literal, $write:ident, $read:ident) => {
        Contender::lock(
            stringify!($name),
            Ours,
            $shared,
            natpar_sync::$name::new,
            |lock| lock.$write().write(),
            |lock| lock.$read().read(),
        )
    };
}

pub(crate) fn all() -> Vec<Contender> {
    vec![
        #[cfg(feature = "locks")]
        lock!(mutex TasLock),
        #[cfg(feature = "locks")]
        lock!(mutex TtasLock),
        #[cfg(feature = "locks")]
        lock!(mutex AndersonLock),
        #[cfg(feature = "locks")]
        lock!(mutex ClhLock),
        #[cfg(feature = "locks")]
        lock!(mutex McsLock),
        #[cfg(feature = "locks")]
        lock!(rw FifoRwLock),
    ]
}
