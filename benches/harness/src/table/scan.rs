//! Short scans of a sorted map that was filled beforehand.

use anyhow::{Context, Result, ensure};

use super::steady::{Limit, run};
use super::stream::Source;
use super::{Key, Kind, Op, Table, check, fill};
use crate::{Cell, Mix, Readings, Settings};

const LENGTH: usize = 100;

/// Each scan starts at a key that is present half the time. The reading counts entries.
pub(super) fn throughput<K: Key>(
    table: &dyn Table<K>,
    cell: &Cell,
    settings: &Settings,
) -> Result<Readings> {
    let map = table.as_map().context("only maps have values to add up")?;
    let range = 2 * cell.entries;
    let source = Source::new(range, Mix::READ_ONLY, cell.distribution);
    let tally = fill(table, (0..range).step_by(2))?;

    let run =
        run(&source, cell.threads, Limit::Time(settings.duration()), &|ops| map.scan(ops, LENGTH));

    let op = |index: usize| Op::<K>::new(Kind::Lookup, index as u64);
    let mut sorted = Vec::from_iter((0..range).step_by(2).map(op));
    sorted.sort_unstable_by(|a, b| a.key().cmp(b.key()));
    let mut sums = vec![0];
    sorted.iter().for_each(|entry| sums.push(sums[sums.len() - 1] + entry.value()));
    let (mut scans, mut hits, mut checksum) = (0_u64, 0, 0_u64);
    source.replay(&run.blocks, |index, _| {
        let start = op(index);
        let first = sorted.partition_point(|entry| entry.key() < start.key());
        let end = sorted.len().min(first + LENGTH);
        (scans, hits) = (scans + 1, hits + end - first);
        checksum = checksum.wrapping_add(sums[end] - sums[first]);
    });
    ensure!(
        (run.tally.hits, run.tally.checksum) == (hits, checksum),
        "a scan saw the wrong entries"
    );
    check::contents_and_calls(table, tally, range)?;

    let (metric, scans_per_second) = run.reading;
    Ok(vec![(metric, scans_per_second * hits as f64 / scans as f64)])
}
