//! Each map against itself: with more threads than cores, at ten times the size, and over time.

use super::{Sheet, geometric_mean, grouped};
use crate::Usage::PerCall;
use crate::runner::label;
use crate::runner::results::Results;
use crate::{Cell, Family, Metric, Workload};

pub(super) fn sheet(results: &Results) -> Sheet {
    let cores = results.machine.cores;
    let maps = || results.cells.iter().filter(|outcome| outcome.cell.family == Family::Maps);
    // For each cell that has a counterpart: the counterpart's figure over this cell's.
    let ratios =
        |name: &str, metric: Metric, counterpart: &dyn Fn(Cell) -> Option<Cell>| -> Vec<f64> {
            let ratio = |cell: Cell| {
                let figure = |cell| results.find(&cell)?.median(name, PerCall, metric);
                Some(figure(counterpart(cell)?)? / figure(cell)?)
            };
            maps().filter_map(|outcome| ratio(outcome.cell)).collect()
        };
    let crowded = |cell: Cell| {
        (cell.threads == cores).then_some(Cell { threads: cores.saturating_mul(4), ..cell })
    };
    let tenfold = |cell: Cell| Some(Cell { entries: cell.entries.checked_mul(10)?, ..cell });
    let churn = |name: &str| {
        let outcome = maps().find(|outcome| outcome.cell.workload == Workload::Churn)?;
        let peak = |half| outcome.median(name, PerCall, half);
        Some(peak(Metric::LiveLate)? / peak(Metric::LiveEarly)?)
    };

    let rows = maps().flat_map(|outcome| &outcome.rows).filter(|row| row.usage == PerCall);
    let mut lines = Vec::new();
    for (name, rows) in grouped(rows.map(|row| (&row.name, row))) {
        let threads = ratios(name, Metric::Throughput, &crowded);
        let figures = [
            geometric_mean(&threads),
            threads.into_iter().reduce(f64::min),
            geometric_mean(&ratios(name, Metric::Throughput, &tenfold)).map(f64::recip),
            geometric_mean(&ratios(name, Metric::Bytes, &tenfold)),
            churn(name),
        ];
        if figures.iter().any(Option::is_some) {
            let mut line = vec![rows[0].label()];
            line.extend(figures.map(|figure| figure.map(label::ratio).unwrap_or_default()));
            lines.push(line);
        }
    }
    let threads = format!("Speed, {} threads over {cores}", cores.saturating_mul(4));
    let header = [
        "Type",
        &threads,
        "Its worst cell",
        "Time per call, 10× size",
        "Bytes per entry, 10× size",
        "Churn peak, late over early",
    ];
    let mut sheet = Sheet::plain("Each map against itself", &header, 1, lines);
    for column in (1..header.len()).rev() {
        if sheet.rows.iter().all(|line| line[column].is_empty()) {
            sheet.header.remove(column);
            sheet.rows.iter_mut().for_each(|line| drop(line.remove(column)));
        }
    }
    sheet
}
