//! A worker pipeline on two bounded queues: a source, several workers, and a sink.
//!
//! ```text
//! source → inputs → workers → outputs → sink
//! ```
//!
//! The bounds keep a fast stage from running ahead of a slow one. Closing does all the shutting
//! down: a stage that ends, for whatever reason, closes its queues, and its neighbours follow.

use std::thread;

use natpar_queue::BoundedQueue;

const WORKERS: usize = 4;
const CAPACITY: usize = 64;

/// Closes a queue when a stage returns or panics.
struct CloseOnDrop<'a, T>(&'a BoundedQueue<T>);

impl<T> Drop for CloseOnDrop<'_, T> {
    fn drop(&mut self) {
        self.0.close();
    }
}

/// Applies `work` to the items of `source` on several threads, and gives `sink` the results as they
/// come. Every thread has finished when this returns, even if `sink` stopped early.
fn pipeline<A: Send, B: Send, R>(
    mut source: impl Iterator<Item = A> + Send,
    work: impl Fn(A) -> B + Sync,
    sink: impl FnOnce(&mut dyn Iterator<Item = B>) -> R,
) -> R {
    let (inputs, outputs) = (BoundedQueue::new(CAPACITY), BoundedQueue::new(CAPACITY));
    let feed = || {
        let _close = CloseOnDrop(&inputs);
        // A refusal means that the workers have gone.
        let _ = source.try_for_each(|input| inputs.push(input));
    };
    let serve = || {
        let _close = CloseOnDrop(&inputs);
        while let Some(input) = inputs.pop() {
            if outputs.push(work(input)).is_err() {
                break;
            }
        }
    };
    thread::scope(|scope| {
        scope.spawn(feed);
        scope.spawn(|| {
            // The outputs stay open until the last worker has finished.
            let _close = CloseOnDrop(&outputs);
            thread::scope(|workers| (0..WORKERS).for_each(|_| _ = workers.spawn(serve)));
        });
        let _close = CloseOnDrop(&outputs);
        sink(&mut std::iter::from_fn(|| outputs.pop()))
    })
}

fn if_prime(number: u64) -> Option<u64> {
    (number >= 2 && (2..=number.isqrt()).all(|factor| number % factor != 0)).then_some(number)
}

fn main() {
    // The source runs out, and the shutdown travels downstream.
    let count = pipeline(0..100_000, if_prime, |results| results.flatten().count());
    println!("there are {count} primes below 100,000");

    // The sink has had enough of an endless source, and the shutdown travels upstream.
    let some: Vec<_> = pipeline(1 << 32.., if_prime, |results| results.flatten().take(3).collect());
    println!("three primes above 2^32 are {some:?}");
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn every_input_reaches_the_sink() {
        assert_eq!(pipeline(0..10_000, if_prime, |results| results.flatten().count()), 1229);
    }

    #[test]
    fn the_sink_stops_an_endless_source() {
        assert_eq!(pipeline(0_u64.., if_prime, |results| results.take(5).count()), 5);
    }

    #[test]
    #[should_panic = "a scoped thread panicked"]
    fn a_failed_worker_stops_an_endless_source() {
        pipeline(0_u64.., |number| assert_ne!(number, 500), |results| results.count());
    }
}
