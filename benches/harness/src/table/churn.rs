//! The speed and live bytes of a table whose keys keep changing while its size does not.
//!
//! Thread `t` of `n` owns the indexes `t`, `t + n`, `t + 2n` and so on, and slides a window of
//! present keys along them.

use std::time::Duration;

use anyhow::{Result, ensure};

use super::{BLOCK, Key, Kind, Op, Table, Tally, check, fill};
use crate::memory::Meter;
use crate::race::{self, race};
use crate::{Cell, Metric, Readings, Settings};

#[derive(Default)]
struct Progress {
    replaced: u64,
    tally: Tally,
    /// The most live bytes seen in each half of the time.
    peaks: [f64; 2],
}

pub(super) fn throughput<K: Key>(
    table: &dyn Table<K>,
    cell: &Cell,
    settings: &Settings,
) -> Result<Readings> {
    let (progress, elapsed) = slide(table, cell, settings.seconds, &|| 0.0, &mut || ())?;
    let replaced: u64 = progress.iter().map(|done| done.replaced).sum();
    Ok(vec![race::throughput(2 * replaced as usize, elapsed)])
}

pub(super) fn live_bytes<K: Key>(
    make: &dyn Fn() -> &'static dyn Table<K>,
    cell: &Cell,
    settings: &Settings,
) -> Result<Readings> {
    let (meter, mut at_start) = (Meter::start()?, 0.0);
    let live = || meter.live();
    let (progress, _) =
        slide(make(), cell, settings.churn_seconds, &live, &mut || at_start = live())?;
    let peak = |half: usize| progress.iter().map(|done| done.peaks[half]).fold(0.0, f64::max);
    let replaced: u64 = progress.iter().map(|done| done.replaced).sum();
    Ok(vec![
        (Metric::LiveAtStart, at_start / 1e6),
        (Metric::LiveEarly, peak(0) / 1e6),
        (Metric::LiveLate, peak(1) / 1e6),
        (Metric::Replaced, replaced as f64 / 1e6),
    ])
}

fn slide<K: Key>(
    table: &dyn Table<K>,
    cell: &Cell,
    seconds: f64,
    live: &(dyn Fn() -> f64 + Sync),
    once_filled: &mut dyn FnMut(),
) -> Result<(Vec<Progress>, Duration)> {
    let entries = cell.entries.next_multiple_of(cell.threads);
    let (threads, window) = (cell.threads as u64, (entries / cell.threads) as u64);
    let mut tally = fill(table, 0..entries)?;
    once_filled();

    let (progress, elapsed) = race(cell.threads, &|thread, start| {
        let op = |kind, position| Op::new(kind, position * threads + thread as u64);
        let mut block = Vec::with_capacity(BLOCK);
        let mut done = Progress::default();
        for half in 0..2 {
            let end = seconds / 2.0 * (half + 1) as f64;
            loop {
                block.clear();
                while block.len() < BLOCK {
                    block.push(op(Kind::Insert, done.replaced + window));
                    block.push(op(Kind::Remove, done.replaced));
                    done.replaced += 1;
                }
                done.tally += table.apply(&block);
                done.peaks[half] = done.peaks[half].max(live());
                if start.elapsed().as_secs_f64() >= end {
                    break;
                }
            }
        }
        done
    });

    progress.iter().for_each(|done| tally += done.tally);
    ensure!(tally.growth == entries.cast_signed(), "an insert or a removal was refused");
    check::contents(table, tally, entries, &|index, changes| {
        let thread = index % threads;
        let offset = (index / threads).checked_sub(progress[thread as usize].replaced)?;
        (offset < window && changes == 0).then(|| (thread * window + offset) as usize)
    })?;
    Ok((progress, elapsed))
}
