#![doc = include_str!("../README.md")]

pub mod iter;
pub mod iter_set;
mod map;
pub mod mapref;
#[cfg(feature = "rayon")]
pub mod rayon;
mod read_only;
#[cfg(feature = "serde")]
mod serial;
mod set;
pub mod setref;
pub mod try_result;

use std::time::Duration;

pub use map::{DashMap, Map, TryReserveError};
pub use mapref::entry::{Entry, OccupiedEntry, VacantEntry};
use natpar_chained::internal;
pub use natpar_chained::memory;
pub use read_only::ReadOnlyView;
pub use set::DashSet;

/// Returns how long a suspected deadlock must last before the waiting call panics. It starts at 10
/// seconds.
///
/// A deadlock is suspected when a thread waits for a key that it locked itself, or when threads
/// wait for each other's keys in a cycle. It is never certain, because a guard may have moved to a
/// thread that is still running. Other waits have no limit.
pub fn deadlock_timeout() -> Duration {
    internal::deadlock_timeout()
}

/// Changes [`deadlock_timeout`] for the whole process. [`Duration::MAX`] turns the panic off.
///
/// ```should_panic
/// use natpar_dashmap::{DashMap, set_deadlock_timeout};
///
/// set_deadlock_timeout(std::time::Duration::from_millis(10));
/// let stock = DashMap::<_, _>::from_iter([("pears", 3)]);
/// let pears = stock.get("pears").unwrap();
/// stock.insert("pears", *pears + 1); // Panics, and names this line and the one above.
/// ```
pub fn set_deadlock_timeout(timeout: Duration) {
    internal::set_deadlock_timeout(timeout);
}
