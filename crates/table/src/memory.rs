//! Where large tables get their memory.
//!
//! On Linux, an array of 2 MiB or more is mapped straight from the system. It then needs no
//! clearing, can be given back a part at a time, and can ask for huge pages. natpar gives the
//! system no advice about memory that came from the global allocator. Smaller arrays, and all
//! arrays on other systems, always come from there.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

pub(crate) static USES_GLOBAL_ALLOCATOR: AtomicBool = AtomicBool::new(false);
pub(crate) static MAPPED_BYTES: AtomicUsize = AtomicUsize::new(0);

/// Chooses whether the large tables that are made from now on, in the whole process, come from the
/// global allocator. At first they do not.
///
/// Turn it on to count or limit their bytes in your allocator, or so that a leak checker can follow
/// the pointers in them. A growing map then pauses for longer, as it clears and frees whole tables.
///
/// ```
/// natpar_table::memory::use_global_allocator(true);
/// ```
pub fn use_global_allocator(enabled: bool) {
    USES_GLOBAL_ALLOCATOR.store(enabled, Relaxed);
}

/// Returns the bytes that natpar now has mapped from the system. Add them to your allocator's count.
///
/// ```
/// println!("{} bytes are in large tables", natpar_table::memory::mapped_bytes());
/// ```
pub fn mapped_bytes() -> usize {
    MAPPED_BYTES.load(Relaxed)
}
