//! Each tuned type against the peers it is meant to beat.

use super::{Bar, Panel, Sheet, geometric_mean, grouped};
use crate::Usage::{Batched, PerCall, Pinned};
use crate::runner::grid::{HEADLINE_CELLS, HUGE, LARGE, is_headline};
use crate::runner::label;
use crate::runner::results::{Outcome, Results, best, higher_is_better};
use crate::{Cell, Distribution, KeyType, Metric, Mix, Usage, Workload};

const INLINE: &str = "InlineCuckooMap";
const DASHMAP: &str = "dashmap";
const PAPAYA: &str = "papaya";
const SCC_MAP: &str = "scc::HashMap";
const SCC_INDEX: &str = "scc::HashIndex";
const LOCKED: &str = "RwLock<HashMap>";
const EVERY_PEER: &[&str] = &[DASHMAP, PAPAYA, SCC_MAP, SCC_INDEX, LOCKED];
const PINNING_PEERS: &[&str] = &[PAPAYA, SCC_INDEX];

/// A type, the rivals whose best it is divided by in each cell, the cells, and the ratio aimed at.
struct Goal(&'static str, &'static [&'static str], Scope, Option<f64>);

const GOALS: &[Goal] = &[
    Goal(INLINE, EVERY_PEER, Scope::Grid, Some(1.5)),
    Goal("CuckooMap", &[PAPAYA, SCC_INDEX], Scope::Grid, Some(1.2)),
    Goal("CuckooMap", &[PAPAYA], Scope::Grid, Some(1.3)),
    Goal("ChainedMap", &[DASHMAP, SCC_MAP, LOCKED], Scope::Grid, Some(1.2)),
    Goal("ChainedMap", &[DASHMAP, SCC_MAP], Scope::Grid, Some(1.1)),
    Goal("SplitMap", &[PAPAYA], Scope::Grid, Some(0.7)),
    Goal(INLINE, EVERY_PEER, Scope::Batch(PerCall), Some(4.0)),
    Goal(INLINE, PINNING_PEERS, Scope::Batch(Pinned), None),
    Goal("CuckooMap", EVERY_PEER, Scope::Batch(PerCall), None),
    Goal("CuckooMap", PINNING_PEERS, Scope::Batch(Pinned), None),
    Goal(INLINE, &[DASHMAP], Scope::Pause(Metric::Longest), Some(0.5)),
    Goal("CuckooMap", &[DASHMAP], Scope::Pause(Metric::Longest), Some(0.5)),
    Goal("ChainedMap", &[DASHMAP], Scope::Pause(Metric::Longest), Some(0.5)),
    Goal("SplitMap", &[DASHMAP], Scope::Pause(Metric::Longest), Some(0.5)),
    Goal("SplitMap", &[PAPAYA], Scope::Pause(Metric::P9999), Some(1.0)),
    Goal("HopscotchSet", &["StripedSet"], Scope::ReadMostly, Some(1.0)),
    Goal("SegmentQueue", &["SegQueue"], Scope::Transfer, Some(1.0)),
    Goal("BoundedQueue", &["crossbeam::bounded"], Scope::Transfer, Some(0.8)),
    Goal("EliminationStack", &["LockFreeStack"], Scope::Uncontended, Some(0.95)),
];

/// The most bytes per `u64` entry that these types aim at, across the doubling of the usual cell.
const BYTE_GOALS: [(&str, f64); 2] = [(INLINE, 32.0), ("CuckooMap", 36.0)];

#[derive(Clone, Copy, PartialEq)]
enum Scope {
    /// The headline grid; and, on a line of their own, any other mixes and sizes.
    Grid,
    /// Batched look-ups against loops of this kind.
    Batch(Usage),
    Pause(Metric),
    ReadMostly,
    Transfer,
    Uncontended,
}

/// The cells behind one line of the summary.
#[derive(PartialEq)]
struct Part {
    name: String,
    /// How many cells the goal is stated for, if it is stated for these.
    complete: Option<usize>,
}

impl Goal {
    fn metric(&self) -> Metric {
        if let Scope::Pause(metric) = self.2 { metric } else { Metric::Throughput }
    }

    /// The line that `cell` counts towards, if any.
    fn part(&self, cell: &Cell, cores: usize) -> Option<Part> {
        let threads = label::threads(cell);
        let on_all_cores = cell.threads == cores;
        let uniform = cell.distribution == Distribution::Uniform;
        let huge = cell.entries == HUGE && cell.keys == KeyType::U64 && uniform;
        let (name, cells, has_goal) = match (self.2, cell.workload) {
            (Scope::Grid, _) if is_headline(cell) => {
                let key_types = if self.0 == INLINE { 1 } else { 2 };
                (format!("headline grid, {threads}"), key_types * HEADLINE_CELLS, on_all_cores)
            }
            (Scope::Grid, Workload::Mix(_) | Workload::Grow) => {
                (format!("other mixes, {threads}"), 0, false)
            }
            (Scope::Batch(_), Workload::Mix(_)) => {
                (format!("batched, {}, {threads}", label::shape(cell)), 1, huge)
            }
            (Scope::Pause(metric), Workload::Pauses) => {
                let which = if metric == Metric::Longest { "longest" } else { "p99.99" };
                (format!("{which} insert, {}, {threads}", label::shape(cell)), 1, huge)
            }
            (Scope::ReadMostly, Workload::Mix(Mix::READ_MOSTLY)) if uniform => {
                (format!("90/9/1, {threads}"), 2, on_all_cores)
            }
            (Scope::Transfer, Workload::Transfer) if matches!(cell.threads, 1 | 2 | 4) => {
                ("1+1, 2+2 and 4+4 threads".to_owned(), 3, true)
            }
            (Scope::Uncontended, Workload::Uncontended) => ("uncontended".to_owned(), 1, true),
            _ => return None,
        };
        Some(Part { name, complete: has_goal.then_some(cells) })
    }

    /// `None` unless the type and every rival have a figure: a missing rival might be the best.
    fn ratio(&self, outcome: &Outcome) -> Option<f64> {
        let Self(name, rivals, scope, _) = *self;
        let metric = self.metric();
        let (our_usage, their_usage) =
            if let Scope::Batch(usage) = scope { (Batched, usage) } else { (PerCall, PerCall) };
        let ours = outcome.median(name, our_usage, metric)?;
        let theirs = rivals.iter().map(|rival| outcome.median(rival, their_usage, metric));
        let theirs: Vec<f64> = theirs.collect::<Option<_>>()?;
        Some(ours / best(metric, theirs.into_iter())?)
    }

    fn line(&self, part: &Part, cells: &[(&Cell, f64)]) -> Option<Vec<String>> {
        let Self(name, rivals, scope, target) = *self;
        let against = match rivals {
            EVERY_PEER => "every peer".to_owned(),
            _ if scope == Scope::Batch(Pinned) => format!("{}, pinned", rivals.join(", ")),
            _ => rivals.join(", "),
        };
        let higher = higher_is_better(self.metric());
        let ratios: Vec<f64> = cells.iter().map(|&(_, ratio)| ratio).collect();
        // Only throughput is ever taken over several cells, so the worst ratio is the least.
        let (cell, worst) = cells.iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
        let over = match part.complete {
            Some(all) if cells.len() < all => {
                format!("{} ({} of {all} cells)", part.name, cells.len())
            }
            _ if cells.len() > 1 => format!("{} ({} cells)", part.name, cells.len()),
            _ => part.name.clone(),
        };
        let target = target.filter(|_| part.complete.is_some());
        let place = match cell.workload {
            Workload::Transfer => label::threads(cell),
            _ => label::phrase(&[label::workload(cell), label::shape(cell)]),
        };
        Some(vec![
            name.to_owned(),
            against,
            over,
            label::ratio(geometric_mean(&ratios)?),
            target.map(|t| format!("{} {t}×", if higher { '≥' } else { '≤' })).unwrap_or_default(),
            if cells.len() > 1 {
                format!("{place}: {}", label::ratio(*worst))
            } else {
                String::new()
            },
        ])
    }
}

pub(super) fn goals(results: &Results) -> Sheet {
    let mut lines = Vec::new();
    for goal in GOALS {
        let ratios = results.cells.iter().filter_map(|outcome| {
            let part = goal.part(&outcome.cell, results.machine.cores)?;
            Some((part, (&outcome.cell, goal.ratio(outcome)?)))
        });
        for (part, cells) in grouped(ratios) {
            lines.extend(goal.line(&part, &cells).map(|line| (part.complete.is_none(), line)));
        }
    }
    lines.sort_by_key(|&(aside, _)| aside);
    Sheet::plain(
        "Geometric mean of the ratios to the best named rival of each cell",
        &["Type", "Against", "Over", "Ratio", "Goal", "Worst cell"],
        3,
        lines.into_iter().map(|(_, line)| line).collect(),
    )
}

pub(super) fn bytes(results: &Results) -> Sheet {
    let is_usual = |outcome: &&Outcome| {
        let Cell { workload, keys, entries, .. } = outcome.cell;
        (workload, keys, entries) == (Workload::Memory, KeyType::U64, LARGE)
    };
    let line = |(name, goal): (&str, f64)| {
        let mut cells = results.cells.iter().filter(is_usual);
        let bytes = cells.find_map(|outcome| outcome.median(name, PerCall, Metric::Bytes))?;
        Some(vec![name.to_owned(), label::number(bytes), format!("≤ {goal}")])
    };
    let lines = BYTE_GOALS.into_iter().filter_map(line).collect();
    Sheet::plain("Bytes per u64 entry, across one doubling", &["Type", "Bytes", "Goal"], 1, lines)
}

/// The throughput of every map over the headline grid, for each type of key.
pub(super) fn overview(results: &Results) -> Option<(String, Vec<Panel>)> {
    let headline: Vec<&Outcome> = results
        .cells
        .iter()
        .filter(|o| is_headline(&o.cell) && o.cell.threads == results.machine.cores)
        .collect();
    let rows = headline.iter().flat_map(|outcome| &outcome.rows).filter(|row| row.usage == PerCall);
    let rows = grouped(rows.map(|row| (&row.name, row)));

    let panel = |(keys, title): (KeyType, &str)| {
        let cells: Vec<&&Outcome> = headline.iter().filter(|o| o.cell.keys == keys).collect();
        let mean = |name: &str| {
            let figures = cells.iter().map(|o| o.median(name, PerCall, Metric::Throughput));
            geometric_mean(&figures.collect::<Option<Vec<f64>>>()?)
        };
        let bars = rows.iter().map(|(name, rows)| Bar {
            label: rows[0].label(),
            role: rows[0].role,
            value: mean(name),
        });
        (cells.len() == HEADLINE_CELLS)
            .then(|| Panel { title: title.to_owned(), bars: bars.collect() })
    };
    let panels = [(KeyType::U64, "u64 keys"), (KeyType::String, "String keys")];
    let panels: Vec<Panel> = panels.into_iter().filter_map(panel).collect();
    let threads = label::threads(&headline.first()?.cell);
    let title = format!(
        "Million operations per second on {threads}, geometric mean over the headline grid"
    );
    (!panels.is_empty()).then_some((title, panels))
}
