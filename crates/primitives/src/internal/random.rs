//! Random numbers for salts and backoff.
//!
//! Each thread has a generator that only natpar draws on. fastrand's global one belongs to the
//! program, which may have seeded it to get a repeatable stream.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};

use fastrand::Rng;

thread_local!(static STATE: Cell<u64> = Cell::new(entropy()));

fn entropy() -> u64 {
    RandomState::new().hash_one(0_u8)
}

fn draw<R>(sample: impl Fn(&mut Rng) -> R) -> R {
    let advance = |state: &Cell<u64>| {
        let mut rng = Rng::with_seed(state.get());
        let number = sample(&mut rng);
        state.set(rng.get_seed());
        number
    };
    STATE.try_with(advance).unwrap_or_else(|_exiting| sample(&mut Rng::with_seed(entropy())))
}

/// Any 64 bits.
pub fn word() -> u64 {
    draw(|rng| rng.u64(..))
}

/// A number below `limit`, which is not zero.
pub fn below(limit: usize) -> usize {
    draw(|rng| rng.usize(..limit))
}

/// Makes this thread's draws repeatable, for the test scheduler.
#[cfg(natpar_hooks)]
pub fn seed(seed: u64) {
    STATE.set(seed);
}
