//! The store-buffering litmus test, on real threads.
//!
//! Two threads each write their own table and then read the other's. If calls are linearizable, at
//! least one of them sees the other's write. Both can miss when a write ends in a plain store and a
//! look-up has no fence, even on x86, because the store may still be in its core's buffer.
//!
//! Any locked instruction in between would hide that. So the tables hold plain data and not the
//! instrumented item, and each thread is pinned beforehand, as one that holds a handle is.

use std::hint::{black_box, spin_loop};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::{Duration, Instant};
use std::{iter, thread};

use natpar_reclaim::internal::Collector;

use crate::settings::effort;
use crate::threads::together;
use crate::{Object, Op, Subject};

const KEY: u64 = 1;

/// A write that has returned is seen by any look-up that starts later.
pub fn writes_precede_later_reads(subject: &Subject, tables: [&dyn Object; 2]) {
    // Each of these changes what `Get` answers.
    let mut writes = vec![Op::TryInsert(KEY, KEY), Op::Remove(KEY)];
    if subject.is_map() {
        writes.splice(1..1, [Op::Update(KEY), Op::Insert(KEY, 7)]);
    }
    let (rounds, time) = effort((40_000, 1), (400_000, 5));
    let deadline = Instant::now() + Duration::from_secs(time);
    let elsewhere = Collector::new();
    let meetings = [Meetings::default(), Meetings::default()];

    let missed = together(2, |thread| {
        let (me, other) = (thread as usize, 1 - thread as usize);
        let _leave = scopeguard::guard((), |()| meetings[me].leave());
        let (mut rng, mut missed) = (fastrand::Rng::with_seed(thread), Vec::new());
        for &write in writes.iter().cycle().take(rounds) {
            let _pinned = elsewhere.pin();
            // This also caches the other's entry here, which makes its write slow and our read fast.
            let before = tables[other].apply(Op::Get(KEY));
            if Instant::now() > deadline || !meetings[me].meet(&meetings[other]) {
                break;
            }
            // One thread always leaves a meeting first, so vary the lead.
            (0..rng.u32(..200)).for_each(|step| _ = black_box(step));
            tables[me].apply(write);
            missed.push(tables[other].apply(Op::Get(KEY)) == before);
            if !meetings[me].meet(&meetings[other]) {
                break;
            }
        }
        missed
    });

    println!("{} rounds", missed[0].len());
    for (write, both) in writes.iter().cycle().zip(iter::zip(&missed[0], &missed[1])) {
        assert_ne!(both, (&true, &true), "each thread missed the other's finished {write:?}");
    }
}

/// How many meetings one thread has come to. A barrier that sleeps would part the threads by far
/// more than the time that a store spends in the buffer.
#[derive(Default)]
#[repr(align(128))]
struct Meetings(AtomicU64);

impl Meetings {
    const LEFT: u64 = u64::MAX;

    /// Waits for `other` to come to the next meeting, and returns `false` if it has left instead.
    fn meet(&self, other: &Self) -> bool {
        let next = self.0.load(Acquire) + 1;
        // Release: orders this thread's calls before the other's, by the Acquire load below.
        self.0.store(next, Release);
        let mut spins = 0;
        loop {
            match other.0.load(Acquire) {
                count if count >= next => return count != Self::LEFT,
                // The other thread may need this core.
                _ if spins > 1000 => thread::yield_now(),
                _ => spin_loop(),
            }
            spins += 1_u64;
        }
    }

    fn leave(&self) {
        self.0.store(Self::LEFT, Release);
    }
}
