//! How hard the checks try, as set by the environment.

use std::env;

/// Whether `NATPAR_DEEP` asks for long runs.
pub fn deep() -> bool {
    env::var_os("NATPAR_DEEP").is_some_and(|value| !value.is_empty() && value != "0")
}

/// Picks `usual` for a default run and `long` for a deep one.
pub fn effort<T>(usual: T, long: T) -> T {
    if deep() { long } else { usual }
}

/// How many keys or rounds a case that wants `count` gets: the hooks build is slower, and resizes sooner.
#[cfg(not(loom))]
pub(crate) const fn scaled(count: u64) -> u64 {
    if cfg!(natpar_hooks) { count / 8 } else { count }
}

/// The seeds of a randomized case: the first `count`, or only the one that `NATPAR_SEED` names.
pub fn seeds(count: u64) -> impl Iterator<Item = u64> {
    let Some(text) = env::var_os("NATPAR_SEED") else { return 0..=count - 1 };
    match text.to_str().and_then(|text| text.parse().ok()) {
        Some(seed) => seed..=seed,
        None => panic!("NATPAR_SEED must be a whole number, not {text:?}"),
    }
}
