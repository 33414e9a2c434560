//! Counts the bytes that a process holds.

use std::alloc::{GlobalAlloc, Layout, System};
use std::fs;
use std::hint::black_box;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicIsize, Ordering::Relaxed};

use anyhow::{Result, ensure};
use crossbeam_utils::CachePadded;

static COUNTING: CachePadded<AtomicBool> = CachePadded::new(AtomicBool::new(false));
static LIVE: CachePadded<AtomicIsize> = CachePadded::new(AtomicIsize::new(0));
static ELSEWHERE: OnceLock<fn() -> usize> = OnceLock::new();

/// The system allocator, with a count of live bytes that only the memory workloads switch on.
///
/// A timed sample pays one load of a flag that is never written, and writes nothing shared.
#[derive(Debug)]
pub struct CountingAllocator;

impl CountingAllocator {
    /// Names the count of the bytes that types hold without asking the allocator.
    pub fn count_also(bytes: fn() -> usize) {
        ELSEWHERE.get_or_init(|| bytes);
    }
}

fn live() -> isize {
    LIVE.load(Relaxed) + ELSEWHERE.get().map_or(0, |bytes| bytes().cast_signed())
}

#[inline]
fn count(change: isize) {
    if COUNTING.load(Relaxed) {
        LIVE.fetch_add(change, Relaxed);
    }
}

// SAFETY: every call goes to `System` unchanged, and counting does not allocate.
unsafe impl GlobalAlloc for CountingAllocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size().cast_signed());
        // SAFETY: our caller upholds the same contract.
        unsafe { System.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size().cast_signed());
        // SAFETY: our caller upholds the same contract.
        unsafe { System.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        count(new_size.cast_signed() - layout.size().cast_signed());
        // SAFETY: our caller upholds the same contract, and `block` came from `System`.
        unsafe { System.realloc(block, layout, new_size) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-layout.size().cast_signed());
        // SAFETY: our caller upholds the same contract, and `block` came from `System`.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Measures how much more the process holds than it did at the start.
pub(crate) struct Meter {
    live: isize,
    resident: Option<f64>,
}

impl Meter {
    /// Switches counting on for the rest of the process.
    pub(crate) fn start() -> Result<Self> {
        COUNTING.store(true, Relaxed);
        let meter = Self { resident: resident(), live: live() };
        let witness = black_box(Box::new(0_u64));
        ensure!(meter.live() != 0.0, "`CountingAllocator` is not the global allocator");
        drop(witness);
        Ok(meter)
    }

    /// Bytes allocated and not yet freed.
    pub(crate) fn live(&self) -> f64 {
        (live() - self.live) as f64
    }

    /// Bytes of physical memory, which include the allocator's own overhead.
    pub(crate) fn resident(&self) -> Option<f64> {
        Some((resident()? - self.resident?).max(0.0))
    }
}

fn resident() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:"))?;
    let kibibytes: f64 = line.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024.0)
}
