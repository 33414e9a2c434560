//! Seeded property tests over scripts of steps.

use std::fmt::Debug;

use fastrand::Rng;

use crate::Setup;
use crate::settings::seeds;
use crate::trap::catch;

/// Runs one generated script for each seed. A script that fails is shortened, then reported.
pub(crate) fn check_scripts<S: Clone + Debug>(
    count: u64,
    generate: impl Fn(&mut Rng) -> (Setup, Vec<S>),
    run: impl Fn(Setup, &[S]),
) {
    for seed in seeds(count) {
        let (setup, mut script) = generate(&mut Rng::with_seed(seed));
        let Err(mut failure) = catch(|| run(setup, &script)) else { continue };
        for index in (0..script.len()).rev() {
            let step = script.remove(index);
            match catch(|| run(setup, &script)) {
                Ok(()) => script.insert(index, step),
                Err(message) => failure = message,
            }
        }
        panic!("{failure}\nrerun with NATPAR_SEED={seed}\n{setup:?}\nshortest script: {script:?}");
    }
}
