//! Advice to Linux about the pages of a large allocation. Other systems get none.

use std::ops::Range;

/// The size of a huge page.
pub(crate) const HUGE: usize = 2 << 20;

/// The largest ordinary page, to which advice must be aligned.
const SMALL: usize = if cfg!(target_arch = "x86_64") { 4 << 10 } else { 64 << 10 };

/// Asks for huge pages. A random probe into a large table otherwise misses the TLB as well as the
/// cache.
///
/// The first touch of one clears 2 MiB, and takes tens of milliseconds in a virtual machine whose
/// host has yet to back it. So nothing that grows in bounded steps asks for them by itself.
pub(crate) fn prefer_huge(bytes: Range<*mut u8>) {
    // SAFETY: this advice changes no contents.
    unsafe { advise(bytes, HUGE, Advice::UseHugePages) };
}

/// Maps the part of `bytes` that lies in its `index`-th huge page, and returns whether there is one.
///
/// A page that is read before it is written faults twice, and interrupts the other cores.
pub(crate) fn map_part(bytes: Range<*mut u8>, index: usize) -> bool {
    let part = part_of(bytes, index);
    // SAFETY: this advice changes no contents.
    unsafe { advise(part.clone(), SMALL, Advice::MapNow) };
    !part.is_empty()
}

/// Unmaps the `index`-th huge page of `bytes`, and returns whether there is one.
///
/// It leaves the partial pages at the two ends. On a heap of huge pages, some versions of Linux
/// round such a range up, and would discard a neighbour's memory.
///
/// # Safety
///
/// The caller owns `bytes`, and never reads them again.
pub(crate) unsafe fn unmap_part(bytes: Range<*mut u8>, index: usize) -> bool {
    let part = part_of(bytes, index);
    // SAFETY: the part lies within `bytes`, which the caller is done with.
    unsafe { advise(part.clone(), HUGE, Advice::Discard) };
    !part.is_empty()
}

fn part_of(bytes: Range<*mut u8>, index: usize) -> Range<*mut u8> {
    let (start, end) = (bytes.start.addr(), bytes.end.addr());
    let boundary = |index: usize| (start / HUGE).saturating_add(index).saturating_mul(HUGE);
    let at = |index: usize| bytes.start.with_addr(boundary(index).clamp(start, end));
    at(index)..at(index.saturating_add(1))
}

enum Advice {
    UseHugePages,
    MapNow,
    Discard,
}

/// Gives advice on the pages that lie wholly within `bytes`. The system is free to refuse it.
///
/// # Safety
///
/// `Discard` loses the contents, so it is only for bytes that the caller owns and is done with.
unsafe fn advise(bytes: Range<*mut u8>, page: usize, advice: Advice) {
    let skip = bytes.start.addr().wrapping_neg() % page;
    let len = (bytes.end.addr() - bytes.start.addr()).saturating_sub(skip) / page * page;
    cfg_select! {
        all(target_os = "linux", not(miri)) => {
            let advice = match advice {
                Advice::UseHugePages => libc::MADV_HUGEPAGE,
                Advice::MapNow => libc::MADV_POPULATE_WRITE,
                Advice::Discard => libc::MADV_DONTNEED,
            };
            if len > 0 {
                // SAFETY: the range lies within `bytes`, whose contents are kept or given up.
                unsafe { libc::madvise(bytes.start.wrapping_add(skip).cast(), len, advice) };
            }
        }
        _ => { let _ = (len, advice); }
    }
}
