//! Keeping a panic from a call that has nothing to do with it.

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Runs `body`, and returns `None` if it panics. The panic hook reports that, and it goes no further.
#[inline]
pub fn contain_panic<R>(body: impl FnOnce() -> R) -> Option<R> {
    catch_unwind(AssertUnwindSafe(body))
        // The payload's own drop may panic as well.
        .map_err(|payload| mem::forget(catch_unwind(AssertUnwindSafe(|| drop(payload)))))
        .ok()
}
