//! A pipeline on three channels: a source, worker threads, an async stage, and a sink.
//!
//! ```text
//! source → inputs → workers → results → async stage → outputs → sink
//! ```
//!
//! The bounds keep a fast stage from running ahead of a slow one. Dropping does all the shutting
//! down: a stage that ends, for whatever reason, drops its handles, and its neighbours follow.

use std::thread;

use natpar_queue::channel::{self, IntoIter, Receiver, Sender};

const WORKERS: usize = 4;
const CAPACITY: usize = 64;

/// Applies `work` to the items of `source` on several threads, and gives `sink` the results that
/// are `Some`, as they come. Every thread has finished when this returns, even if `sink` stopped
/// early.
fn pipeline<A: Send, B: Send, R>(
    mut source: impl Iterator<Item = A> + Send,
    work: impl Fn(A) -> Option<B> + Sync,
    sink: impl FnOnce(IntoIter<B>) -> R,
) -> R {
    thread::scope(|scope| {
        let (to_workers, inputs) = channel::bounded(CAPACITY);
        let (to_stage, results) = channel::bounded(CAPACITY);
        let (to_sink, outputs) = channel::bounded(CAPACITY);
        // An error from `send` means that the next stage has gone.
        scope.spawn(move || source.try_for_each(|input| to_workers.send(input)).is_ok());
        for (inputs, to_stage) in std::iter::repeat_n((inputs, to_stage), WORKERS) {
            let work = &work;
            scope.spawn(move || inputs.iter().try_for_each(|it| to_stage.send(work(it))).is_ok());
        }
        // Any executor will do.
        scope.spawn(|| pollster::block_on(keep_findings(results, to_sink)));
        sink(outputs.into_iter())
    })
}

/// The async stage. Threads feed it and read from it, through the same kind of handles.
async fn keep_findings<B>(results: Receiver<Option<B>>, to_sink: Sender<B>) {
    while let Ok(result) = results.recv_async().await {
        let Some(finding) = result else { continue };
        if to_sink.send_async(finding).await.is_err() {
            break;
        }
    }
}

fn if_prime(number: u64) -> Option<u64> {
    (number >= 2 && (2..=number.isqrt()).all(|factor| number % factor != 0)).then_some(number)
}

fn main() {
    // The source runs out, and the shutdown travels downstream.
    let count = pipeline(0..100_000, if_prime, Iterator::count);
    println!("there are {count} primes below 100,000");

    // The sink has had enough of an endless source, and the shutdown travels upstream.
    let some: Vec<_> = pipeline(1 << 32.., if_prime, |primes| primes.take(3).collect());
    println!("three primes above 2^32 are {some:?}");
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn every_input_reaches_the_sink() {
        assert_eq!(pipeline(0..10_000, if_prime, Iterator::count), 1229);
    }

    #[test]
    fn the_sink_stops_an_endless_source() {
        assert_eq!(pipeline(0_u64.., if_prime, |primes| primes.take(5).count()), 5);
    }

    #[test]
    #[should_panic = "a scoped thread panicked"]
    fn failed_workers_stop_an_endless_source() {
        let work = |number| if number < 500 { Some(number) } else { panic!("too large") };
        pipeline(0_u64.., work, Iterator::count);
    }
}
