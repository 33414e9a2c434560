//! The two guards that a collection's pinned view can keep.

use std::borrow::Cow;

use super::collector::{Collector, Guard, OwnedGuard};

/// A guard that lets one view type serve both `pin` and `pin_owned`.
///
/// # Safety
///
/// If `self` was made by `collector`, whatever a call reaches under the guard from
/// [`for_call`](Self::for_call) lives for as long as `self` and the collection both do.
pub unsafe trait ViewGuard {
    /// A guard of this thread for one call. `collector` is the one that made `self`.
    fn for_call<'a>(&'a self, collector: &'a Collector) -> Cow<'a, Guard<'a>>;
}

// SAFETY: the call runs under this very guard.
unsafe impl ViewGuard for Guard<'_> {
    #[inline(always)]
    fn for_call<'a>(&'a self, _collector: &'a Collector) -> Cow<'a, Guard<'a>> {
        Cow::Borrowed(self)
    }
}

// SAFETY: the call begins after this guard was made, so the guard keeps all that the call reaches.
unsafe impl ViewGuard for OwnedGuard {
    #[inline(always)]
    fn for_call<'a>(&'a self, collector: &'a Collector) -> Cow<'a, Guard<'a>> {
        Cow::Owned(collector.pin())
    }
}
