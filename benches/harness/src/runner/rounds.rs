//! Takes the samples of a plan in interleaved rounds.
//!
//! A round samples every row of every cell once, so a slow spell of the machine touches one sample
//! of many rows rather than all the samples of one. Each round starts a cell at a different row.

use std::io::{self, IsTerminal};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};

use crate::runner::plan::Step;
use crate::runner::results::{Outcome, Results, Row};
use crate::runner::sample::{self, Job};
use crate::runner::{Options, label};
use crate::{Cell, Family, Workload};

/// From this size on, filling the tables would take most of a run.
const HUGE: usize = 4_000_000;
/// The same for sorted maps, whose slowest peers take seconds to fill.
const HUGE_IF_SORTED: usize = 500_000;

pub(crate) fn run(steps: &[Step<'_>], options: &Options) -> Result<Results> {
    let settings = options.settings();
    let outcome = |step: &Step<'_>| Outcome {
        cell: step.cell,
        rows: step.rows.iter().map(|&(contender, usage)| Row::new(contender, usage)).collect(),
    };
    let mut results = Results::new(settings, steps.iter().map(outcome).collect());
    let rounds = |cell: &Cell| rounds_of(cell, options.rounds);
    let most = steps.iter().map(|step| rounds(&step.cell)).max().unwrap_or(0);

    let samples: usize = steps.iter().map(|step| step.rows.len() * rounds(&step.cell)).sum();
    let style = ProgressStyle::with_template("{elapsed:>4} [{bar:24}] {pos}/{len} {wide_msg}")?;
    let progress = ProgressBar::new(samples as u64).with_style(style.progress_chars("=> "));
    for round in 0..most {
        if !io::stderr().is_terminal() {
            eprintln!(
                "round {} of {most}, {} of {samples} samples taken",
                round + 1,
                progress.position()
            );
        }
        for Outcome { cell, rows } in results.cells.iter_mut().filter(|o| round < rounds(&o.cell)) {
            let mut order: Vec<usize> = (0..rows.len()).collect();
            order.rotate_left(round * rows.len() / rounds(cell));
            // Churn is long and takes no times, so its rows can share the machine.
            let together = if cell.workload == Workload::Churn { rows.len() } else { 1 };
            for group in order.chunks(together) {
                let mut children = Vec::new();
                for &at in group.iter().filter(|&&at| rows[at].failure.is_none()) {
                    let Row { name, usage, .. } = &rows[at];
                    progress.set_message(format!("{}: {name}", label::cell(cell)));
                    let job = Job { name: name.clone(), usage: *usage, cell: *cell, settings };
                    children.push((at, job.start()?, job));
                }
                for (at, child, job) in children {
                    rows[at].record(sample::finish(child, &job));
                }
                progress.inc(group.len() as u64);
            }
        }
        // Saved after every round, so that an interrupted run keeps its finished rounds.
        options.output.write("json", &results.to_json()?)?;
    }
    progress.finish_and_clear();
    Ok(results)
}

fn rounds_of(cell: &Cell, asked: Option<usize>) -> usize {
    match cell.workload {
        // Byte counts do not depend on the machine's load, so one sample is enough.
        Workload::Memory | Workload::Churn => 1,
        _ if cell.family == Family::Ordered && cell.entries >= HUGE_IF_SORTED => asked.unwrap_or(1),
        _ => asked.unwrap_or(if cell.entries < HUGE { 3 } else { 2 }),
    }
}

#[cfg(test)]
mod tests {
    use crate::{Distribution, KeyType};

    use super::*;

    #[test]
    fn huge_cells_get_fewer_rounds_unless_the_user_chooses() {
        let (keys, distribution) = (KeyType::U64, Distribution::Uniform);
        for (family, workload, entries, expected) in [
            (Family::Maps, Workload::Grow, 700_000, [3, 5]),
            (Family::Ordered, Workload::Grow, 700_000, [1, 5]),
            (Family::Maps, Workload::Pauses, 4_000_000, [2, 5]),
            (Family::Maps, Workload::Memory, 700_000, [1, 1]),
        ] {
            let cell = Cell {
                family,
                workload,
                threads: 2,
                keys,
                values: Default::default(),
                entries,
                distribution,
            };
            assert_eq!([None, Some(5)].map(|asked| rounds_of(&cell, asked)), expected);
        }
    }
}
