//! The channel: the shared checks on its calls that never wait, and its own on those that do.

#[cfg(not(loom))]
mod calls;
#[cfg(not(loom))]
mod futures;
mod pools;
#[cfg(any(loom, natpar_hooks))]
mod races;
#[cfg(not(loom))]
mod tasks;

use natpar_queue::channel::{self, Receiver, Sender};
use natpar_testkit::{cases, suite};

suite!(BoundedChannel in super::pools: bounded_queue as channel, len);
suite!(UnboundedChannel in super::pools: queue as channel, len);

#[cfg(not(any(loom, natpar_hooks, natpar_asan)))]
fn both_handles_are_invariant() {
    use natpar_testkit::{Subject, compile};

    for path in ["natpar_queue::channel::Sender", "natpar_queue::channel::Receiver"] {
        compile::invariant(&Subject { path, ..BoundedChannel::SUBJECT });
    }
}

cases!(Channel: compile[both_handles_are_invariant]);

/// One for each kind of buffer.
const CAPACITIES: [Option<usize>; 4] = [Some(0), Some(1), Some(2), None];

fn open<T>(capacity: Option<usize>) -> (Sender<T>, Receiver<T>) {
    capacity.map_or_else(channel::unbounded, channel::bounded)
}
