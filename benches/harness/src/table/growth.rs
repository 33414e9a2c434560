//! The speed, pauses and size of a table that grows from empty.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Result, ensure};
use crossbeam_utils::CachePadded;

use super::{BLOCK, Key, Kind, Op, Table, Tally, check, fill};
use crate::latency::Latencies;
use crate::memory::Meter;
use crate::race::{self, race};
use crate::{Cell, Metric, Readings, Settings};

/// One small table would be full too soon to be timed well, so several grow in turn.
pub(super) fn throughput<K: Key>(
    make: &dyn Fn() -> &'static dyn Table<K>,
    cell: &Cell,
    settings: &Settings,
) -> Result<Readings> {
    let tables = (settings.operations() / 10 / cell.entries).clamp(1, 32);
    let elapsed = (0..tables).map(|_| grow(make(), cell)).sum::<Result<Duration>>()?;
    Ok(vec![race::throughput(tables * cell.entries, elapsed)])
}

fn grow<K: Key>(table: &dyn Table<K>, cell: &Cell) -> Result<Duration> {
    const CLAIM: usize = 4 * BLOCK;

    let next = CachePadded::new(AtomicUsize::new(0));
    let (parts, elapsed) = race(cell.threads, &|_, _| -> Result<Tally> {
        let mut tally = Tally::default();
        loop {
            let first = next.fetch_add(CLAIM, Relaxed);
            if first >= cell.entries {
                return Ok(tally);
            }
            tally += fill(table, first..cell.entries.min(first + CLAIM))?;
        }
    });

    let mut tally = Tally::default();
    for part in parts {
        tally += part?;
    }
    check::contents_and_calls(table, tally, cell.entries)?;
    Ok(elapsed)
}

pub(super) fn pauses<K: Key>(table: &dyn Table<K>, cell: &Cell) -> Result<Readings> {
    let (parts, _) = race(cell.threads, &|thread, _| {
        let (mut latencies, mut tally) = (Latencies::new(), Tally::default());
        for index in (thread..cell.entries).step_by(cell.threads) {
            let op = [Op::new(Kind::Insert, index as u64)];
            tally += latencies.time(|| table.apply(&op));
        }
        (latencies, tally)
    });

    let (mut latencies, mut tally) = (Latencies::new(), Tally::default());
    for part in parts {
        latencies.merge(&part.0);
        tally += part.1;
    }
    ensure!(tally.growth == cell.entries.cast_signed(), "an insert refused an absent key");
    check::contents_and_calls(table, tally, cell.entries)?;
    Ok(vec![
        latencies.reading(Metric::P999, 0.999),
        latencies.reading(Metric::P9999, 0.9999),
        latencies.reading(Metric::Longest, 1.0),
    ])
}

pub(super) fn pauses_on_used_heap<K: Key>(table: &dyn Table<K>, cell: &Cell) -> Result<Readings> {
    // 300 MB for the usual 4 million entries. The last stays, so the allocator keeps the rest.
    let mut used = Vec::from_iter((0..cell.entries / 4).map(|_| Box::new([1_u8; 300])));
    let _last = used.pop();
    drop(std::hint::black_box(used));
    pauses(table, cell)
}

/// Averages over sizes spaced by equal ratios, so that it does not matter where between
/// `cell.entries` and twice that a table happens to double.
pub(super) fn memory<K: Key>(
    make: &dyn Fn() -> &'static dyn Table<K>,
    cell: &Cell,
) -> Result<Readings> {
    const SIZES: u32 = 64;

    let meter = Meter::start()?;
    let table = make();
    let (mut len, mut tally) = (0, Tally::default());
    let (mut live, mut resident) = (0.0, Some(0.0));
    for step in 0..SIZES {
        let size = cell.entries as f64 * ((f64::from(step) + 0.5) / f64::from(SIZES)).exp2();
        tally += fill(table, len..size as usize)?;
        len = size as usize;
        let share = len as f64 * f64::from(SIZES);
        live += meter.live() / share;
        resident = resident.zip(meter.resident()).map(|(sum, bytes)| sum + bytes / share);
    }

    check::contents_and_calls(table, tally, len)?;
    let mut readings = vec![(Metric::Bytes, live)];
    readings.extend(resident.map(|bytes| (Metric::ResidentBytes, bytes)));
    Ok(readings)
}
