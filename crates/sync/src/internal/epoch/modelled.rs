//! The pin under loom, whose threads and collector last for one run of a model.

use crossbeam_epoch::{Guard, default_collector};

use crate::internal::section::{Reader, Section, with_epoch_handle};

pub(super) struct Share(Guard);

impl Share {
    pub fn new() -> Self {
        let register = || default_collector().register();
        let kept = with_epoch_handle(|handle| handle.get_or_init(register).pin());
        Self(kept.unwrap_or_else(|| register().pin()))
    }

    pub fn pin(&self) -> &Guard {
        &self.0
    }

    pub fn shelter(&self) -> Section {
        Section::enter()
    }

    /// No pin outlasts its guard here. `linger` has a model of its own.
    pub fn cut_run_short(&self) {}
}

pub(super) fn unpin_idle_threads() {}

pub(crate) fn check_inbox() {}

pub(crate) fn readers() -> impl Iterator<Item = &'static dyn Reader> + Clone {
    std::iter::empty()
}

/// The answer that makes `collect` take the fewest steps.
pub(super) fn is_pinned() -> bool {
    true
}
