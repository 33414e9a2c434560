//! A timer queue that any thread may add to, cancel from or serve, with no lock around it.
//!
//! The map is sorted by deadline, so the next timer is its first entry. Unlike a heap, it can also
//! give up a timer from the middle. A timer belongs to whichever call removes it, so it is fired or
//! cancelled exactly once.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use natpar_ordered::{OrderedMap, Ref};

/// A deadline in milliseconds, and a serial number that keeps equal deadlines in their order.
type TimerId = (u64, u64);

struct Timers<T> {
    pending: OrderedMap<TimerId, T>,
    serial: AtomicU64,
}

impl<T: Send + 'static> Timers<T> {
    fn new() -> Self {
        Self { pending: OrderedMap::new(), serial: AtomicU64::new(0) }
    }

    fn schedule(&self, deadline: u64, event: T) -> TimerId {
        let id = (deadline, self.serial.fetch_add(1, Relaxed));
        self.pending.insert(id, event);
        id
    }

    /// Returns whether the timer was still pending, in which case it will never fire.
    fn cancel(&self, id: TimerId) -> bool {
        self.pending.remove(&id).is_some()
    }

    fn next_deadline(&self) -> Option<u64> {
        self.pending.first().map(|timer| timer.key().0)
    }

    /// Takes the earliest timer that is due. `pop_first` would take one that is not, too.
    fn take_due(&self, now: u64) -> Option<Ref<'_, TimerId, T>> {
        self.pending.range(..=(now, u64::MAX)).find_map(|timer| self.pending.remove(timer.key()))
    }
}

fn main() {
    let (timers, start) = (Timers::new(), Instant::now());
    let now = || start.elapsed().as_millis() as u64;

    // Each request gets a timeout, and those that are answered cancel theirs.
    let timeouts = [1, 2, 3, 4, 5, 6].map(|request| timers.schedule(20 * request, request));
    for answered in [2, 3, 5] {
        assert!(timers.cancel(timeouts[answered - 1]));
    }

    thread::scope(|scope| {
        for worker in ["a", "b"] {
            let timers = &timers;
            scope.spawn(move || {
                while let Some(deadline) = timers.next_deadline() {
                    thread::sleep(Duration::from_millis(deadline.saturating_sub(now())));
                    while let Some(request) = timers.take_due(now()) {
                        println!("{:>4} ms: worker {worker} times out request {request}", now());
                    }
                }
            });
        }
    });
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::iter;

    use super::*;

    #[test]
    fn timers_fire_when_due_and_in_order() {
        let timers = Timers::new();
        for (deadline, event) in [(7, 'c'), (5, 'a'), (9, 'd'), (5, 'b')] {
            timers.schedule(deadline, event);
        }
        let fire = |now| String::from_iter(iter::from_fn(|| timers.take_due(now).map(|it| *it)));
        assert_eq!([4, 7, 7].map(fire), ["", "abc", ""]);
        assert_eq!(timers.next_deadline(), Some(9));
    }

    #[test]
    fn a_timer_is_either_fired_or_cancelled() {
        let timers = Timers::new();
        let ids = Vec::from_iter((0..5000).map(|event| (timers.schedule(event / 3, event), event)));
        let fire = || Vec::from_iter(iter::from_fn(|| timers.take_due(u64::MAX).map(|it| *it)));
        let cancel = || ids.iter().filter(|it| timers.cancel(it.0)).map(|it| it.1).collect();
        let mut settled = thread::scope(|scope| {
            let threads = [scope.spawn(fire), scope.spawn(fire), scope.spawn(cancel)];
            threads.map(|thread| thread.join().unwrap()).concat()
        });
        settled.sort_unstable();
        assert!(settled.into_iter().eq(0..5000));
    }
}
