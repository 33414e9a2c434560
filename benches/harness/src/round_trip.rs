//! How far apart two cores are just now.
//!
//! A host may move a virtual machine's cores nearer and further apart, which changes the speed of any
//! cell with writes severalfold. Samples are compared only with those taken at a like distance.

use std::hint::spin_loop;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

use crate::race::{cores, race};

const BATCHES: u32 = 8;
const TRIPS: u32 = 200;

/// The other thread may not be running.
const PATIENCE: Duration = Duration::from_millis(50);

/// The nanoseconds that a cache line takes to another core and back, if that can be told.
pub(crate) fn nanoseconds() -> Option<f64> {
    let turn = CachePadded::new(AtomicU32::new(0));
    let (fastest, _) = race(cores(), &|thread, start| {
        let side = (thread < 2 && cores() > 1).then_some(thread as u32)?;
        let batch = |batch| {
            let before = Instant::now();
            for own in (batch * TRIPS..(batch + 1) * TRIPS).map(|trip| 2 * trip + side) {
                for spins in (1_u32..).take_while(|_| turn.load(Relaxed) != own) {
                    (spins % 4096 != 0 || start.elapsed() < PATIENCE).then(spin_loop)?;
                }
                turn.store(own + 1, Relaxed);
            }
            Some(before.elapsed())
        };
        (0..BATCHES).map_while(batch).min()
    });
    Some(fastest[0]?.as_secs_f64() * 1e9 / f64::from(TRIPS))
}
