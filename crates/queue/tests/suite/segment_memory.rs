//! How much heap the segment queue takes, and when it gives it back.

use std::sync::Barrier;
use std::thread;

use natpar_queue::channel;
use natpar_testkit::cases;
use natpar_testkit::heap::Meter;
use natpar_testkit::threads::together;

type Queue<T = u64> = natpar_queue::SegmentQueue<T>;

/// The largest segment, with its header.
const SEGMENT: usize = 33 << 10;
/// Room for the epoch's bookkeeping and for the test's own threads.
const SLACK: usize = 24 << 10;
const MANY: u64 = 400_000;

fn memory_follows_the_length_down() {
    let meter = Meter::start();
    let queue: Queue = (0..MANY).collect();
    for left in (0..MANY).rev() {
        if left % 10_000 == 0 {
            // A slot is 16 bytes. A few retired segments are always waiting for the epoch.
            let (held, allowed) = (meter.live(), left as usize * 33 / 2 + 5 * SEGMENT + SLACK);
            assert!(held <= allowed, "{held} bytes are held for {left} items");
        }
        assert!(queue.pop().is_some());
    }
    natpar_reclaim::reclaim();
    assert!(meter.live() <= SEGMENT + SLACK, "{} bytes are left", meter.live());
}

/// Fourteen items fit in the first segment, so any slots that polls used up would show as a second.
fn polling_burns_no_segments() {
    let queue = Queue::from([0]);
    assert_eq!(queue.pop(), Some(0));
    let meter = Meter::start();
    together(4, |_| (0..MANY).for_each(|_| assert_eq!(queue.pop(), None)));
    assert!(meter.take_peak() <= SLACK, "polling allocates");
    natpar_testkit::heap::refusing_above(0, || (0..14).for_each(|item| queue.push(item)));
}

/// Returns the heap that is left after another thread has used a queue and is idle, and we have
/// passed `count` more items through it and dropped it.
fn kept_by_an_idle_thread<T: Send + Sync + Copy>(item: T, count: u64) -> usize {
    let (meter, rendezvous) = (Meter::start(), &Barrier::new(2));
    let pass = |queue: &Queue<T>| {
        (0..count).for_each(|_| queue.push(item));
        (0..count).for_each(|_| assert!(queue.pop().is_some()));
    };
    let (sender, receiver) = std::sync::mpsc::sync_channel(1);
    thread::scope(|scope| {
        let idler = scope.spawn(|| {
            let queue = Queue::new();
            pass(&queue);
            sender.send(queue).unwrap();
            rendezvous.wait();
        });
        pass(&receiver.recv().unwrap());
        natpar_reclaim::reclaim();
        let kept = meter.live();
        rendezvous.wait();
        idler.join().unwrap();
        natpar_reclaim::reclaim();
        assert!(meter.live() <= SLACK, "{} bytes outlived the thread", meter.live());
        kept
    })
}

fn an_idle_thread_keeps_no_segment() {
    let kept = [kept_by_an_idle_thread(0_u64, MANY), kept_by_an_idle_thread([0_u8; 16 << 10], 100)];
    assert!(kept.iter().all(|&kept| kept <= SLACK), "{kept:?} bytes");
}

/// Passes 20,000 items through what `make` makes, `depth` at a time, and returns the most heap that
/// it held. With `is_shared` another thread has used it too, so its garbage waits for the epoch.
fn peak_at_depth<Q: Sync>(
    depth: u64,
    is_shared: bool,
    make: impl Fn() -> Q,
    pass: impl Fn(&Q, u64) + Sync,
) -> usize {
    let run = || {
        let meter = Meter::start();
        let queue = make();
        if is_shared {
            thread::scope(|scope| scope.spawn(|| pass(&queue, 1)).join().unwrap());
        }
        let held = (0..20_000 / depth).map(|_| {
            pass(&queue, depth);
            meter.live()
        });
        held.max().unwrap()
    };
    // The first run makes what belongs to the threads and not to the queue.
    run();
    run()
}

fn memory_follows_depth_and_not_traffic() {
    for (depth, is_shared) in [(1, false), (1, true), (8, false), (8, true)] {
        let queue = peak_at_depth(depth, is_shared, Queue::new, |queue, depth| {
            (0..depth).for_each(|item| queue.push(item));
            (0..depth).for_each(|item| assert_eq!(queue.pop(), Some(item)));
        });
        let channel = peak_at_depth(depth, is_shared, channel::unbounded, |(tx, rx), depth| {
            (0..depth).for_each(|item| tx.send(item).unwrap());
            (0..depth).for_each(|item| assert_eq!(rx.recv(), Ok(item)));
        });
        println!("depth {depth}, shared {is_shared}: queue {queue} bytes, channel {channel}");
        assert!(queue.max(channel) <= 2 << 10);
    }
}

cases!(SegmentQueue: memory[
    memory_follows_depth_and_not_traffic,
    memory_follows_the_length_down, polling_burns_no_segments,
    an_idle_thread_keeps_no_segment,
]);
