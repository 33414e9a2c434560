//! Hints to the optimizer that are newer than the oldest supported compiler.
//!
//! Each is std's where the compiler has it, and otherwise plain code with the same result.

/// Returns `if_true` or `if_false`, preferring a conditional move to a branch.
#[rustversion::since(1.88)]
#[clippy::msrv = "1.88"]
#[inline(always)]
pub fn select_unpredictable<T>(condition: bool, if_true: T, if_false: T) -> T {
    std::hint::select_unpredictable(condition, if_true, if_false)
}

/// Returns `if_true` or `if_false`. This compiler decides for itself whether to branch.
#[rustversion::before(1.88)]
#[inline(always)]
pub fn select_unpredictable<T>(condition: bool, if_true: T, if_false: T) -> T {
    if condition { if_true } else { if_false }
}

/// Marks the path that calls it as rarely taken.
#[rustversion::since(1.95)]
#[clippy::msrv = "1.95"]
#[inline(always)]
pub fn cold_path() {
    std::hint::cold_path();
}

/// Marks the path that calls it as rarely taken, by being a cold function.
#[rustversion::before(1.95)]
#[cold]
#[inline]
pub fn cold_path() {}
