//! Work that uses a table up, and so needs a new one each time.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::{BLOCK, Key, Kind, Op, Table, check, fill};
use crate::race::{race, throughput};
use crate::{Cell, Readings, Settings, Workload};

type Make<'m, K> = &'m (dyn Fn() -> Box<dyn Table<K>> + Sync);

/// Each thread makes a table of its own, fills it, perhaps reads it, and drops it, over and over.
pub(super) fn whole<K: Key>(
    make: Make<'_, K>,
    cell: &Cell,
    settings: &Settings,
) -> Result<Readings> {
    let (tables, elapsed) = race(cell.threads, &|_, start| {
        let ops = |kind, count| Vec::from_iter((0..count as u64).map(|index| Op::new(kind, index)));
        let reads = if cell.workload == Workload::ShortLived { cell.entries } else { 0 };
        let (inserts, lookups) =
            (ops(Kind::Insert, cell.entries.min(BLOCK)), ops(Kind::Lookup, reads));
        let mut tables = 0;
        while tables == 0 || start.elapsed() < settings.duration() {
            let table = make();
            let added =
                table.apply(&inserts).growth + fill(&*table, inserts.len()..cell.entries)?.growth;
            ensure!(added == cell.entries.cast_signed(), "an insert refused an absent key");
            let read = table.apply(&lookups);
            ensure!(read.hits == reads && read.misread == 0, "a look-up went wrong");
            tables += 1;
        }
        Ok(tables)
    });

    let tables = tables.into_iter().sum::<Result<usize>>()?;
    let table = make();
    check::contents_and_calls(&*table, fill(&*table, 0..cell.entries)?, cell.entries)?;
    Ok(vec![throughput(tables * cell.entries, elapsed)])
}

/// Removes every second entry. Only that is timed.
pub(super) fn retain<K: Key>(
    make: Make<'_, K>,
    cell: &Cell,
    settings: &Settings,
) -> Result<Readings> {
    let (start, mut elapsed, mut tables) = (Instant::now(), Duration::ZERO, 0);
    while tables == 0 || start.elapsed() < settings.duration() {
        let table = make();
        let map = table.as_map().context("only maps have values to judge")?;
        fill(&*table, 0..cell.entries)?;
        let before = Instant::now();
        map.retain_even();
        elapsed += before.elapsed();
        tables += 1;
        let kept = cell.entries.div_ceil(2);
        let sum = (0..kept as u64).map(|half| 2 * half).sum::<u64>();
        ensure!((table.len(), map.sum()) == (kept, sum), "retain kept the wrong entries");
    }
    Ok(vec![throughput(tables * cell.entries, elapsed)])
}
