//! Counts results, and prints the table of types and stages.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use anyhow::{Error, Result};

use super::stage::Stage;

pub enum Verdict {
    Passed,
    Ignored,
    Failed(Error),
}

/// A line of the table.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Row {
    /// Whether it is one of the testkit's faulty structures, whose cases pass by catching it.
    pub broken: bool,
    pub name: String,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    passed: usize,
    failed: usize,
    ignored: usize,
}

impl Tally {
    fn count(&mut self, verdict: &Verdict) {
        match verdict {
            Verdict::Passed => self.passed += 1,
            Verdict::Ignored => self.ignored += 1,
            Verdict::Failed(_) => self.failed += 1,
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match *self {
            Self { failed: 0, passed: 0, ignored: 0 } => "-".into(),
            Self { failed: 0, passed: 0, .. } => "ignored".into(),
            Self { failed: 0, passed, .. } => format!("ok {passed}"),
            Self { failed, passed, .. } => format!("FAIL {failed}/{}", failed + passed),
        })
    }
}

struct StageResult {
    stage: Stage,
    tally: Tally,
    time: Duration,
    slowest: Option<(Duration, String)>,
    skipped: Option<String>,
}

#[derive(Default)]
pub struct Report {
    stages: Vec<StageResult>,
    table: BTreeMap<Row, BTreeMap<Stage, Tally>>,
    failures: Vec<String>,
}

impl Report {
    pub fn begin(&mut self, stage: Stage) {
        let (tally, time) = Default::default();
        self.stages.push(StageResult { stage, tally, time, slowest: None, skipped: None });
    }

    pub fn end(&mut self, time: Duration) {
        self.current().time = time;
    }

    /// Says that the stage cannot run here.
    pub fn skip(&mut self, reason: impl Into<String>) {
        self.current().skipped = Some(reason.into());
    }

    /// Records a check that belongs to no type.
    pub fn check(&mut self, label: &str, outcome: Result<()>) {
        self.check_many(label, outcome.map(|()| 1));
    }

    /// Records a tool that ran a number of checks itself.
    pub fn check_many(&mut self, label: &str, outcome: Result<usize>) {
        match outcome {
            Ok(passes) => self.current().tally.passed += passes,
            Err(error) => self.record(label, None, Verdict::Failed(error), Duration::ZERO),
        }
    }

    pub fn record(&mut self, label: &str, row: Option<Row>, verdict: Verdict, time: Duration) {
        let current = self.current();
        let stage = current.stage;
        current.tally.count(&verdict);
        if time > current.slowest.as_ref().map_or(Duration::from_secs(1), |slowest| slowest.0) {
            current.slowest = Some((time, label.into()));
        }
        if let Some(row) = row {
            self.table.entry(row).or_default().entry(stage).or_default().count(&verdict);
        }
        if let Verdict::Failed(error) = verdict {
            println!("FAILED {label}\n{error:#}\n");
            self.failures.push(format!("{stage}: {label}"));
        }
    }

    /// Fails the run unless some case of the type `name` was run.
    pub fn require_cases_of(&mut self, name: &str) {
        if !self.table.keys().any(|row| row.name == name) {
            self.failures.push(format!("--type {name} matches no case in the selected stages"));
        }
    }

    pub fn passed(&self) -> bool {
        self.failures.is_empty()
    }

    fn current(&mut self) -> &mut StageResult {
        self.stages.last_mut().expect("results come after a stage has begun")
    }

    fn write_table(&self, f: &mut fmt::Formatter<'_>, broken: bool, title: &str) -> fmt::Result {
        let rows: Vec<_> = self.table.iter().filter(|(row, _)| row.broken == broken).collect();
        if rows.is_empty() {
            return Ok(());
        }
        let first = self.table.keys().map(|row| row.name.len()).fold(17, usize::max);
        let columns = self.stages.iter().filter(|result| result.stage.is_per_type());
        let width = |result: &StageResult| result.stage.to_string().len().max(10) + 2;

        write!(f, "{title:first$}")?;
        columns.clone().try_for_each(|column| write!(f, "{:>1$}", column.stage, width(column)))?;
        for (row, cells) in rows {
            write!(f, "\n{:first$}", row.name)?;
            for column in columns.clone() {
                let tally = cells.get(&column.stage).copied().unwrap_or_default();
                let cell = column.skipped.as_ref().map_or(tally.to_string(), |_| "skipped".into());
                write!(f, "{cell:>0$}", width(column))?;
            }
        }
        writeln!(f, "\n")
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_table(f, false, "type")?;
        self.write_table(f, true, "broken on purpose")?;
        if !self.table.is_empty() {
            writeln!(
                f,
                "ok N: all N cases passed.  -: no case ran; under progress, nothing is claimed.\n"
            )?;
        }
        for StageResult { stage, tally, time, slowest, skipped } in &self.stages {
            match skipped {
                Some(reason) => write!(f, "{stage:16}{:>12}  {reason}", "skipped")?,
                None => write!(f, "{stage:16}{tally:>12}{:>8.1} s", time.as_secs_f64())?,
            }
            if tally.ignored > 0 {
                write!(f, "  {} ignored", tally.ignored)?;
            }
            if let Some((time, label)) = slowest {
                write!(f, "  slowest, {:.1} s: {label}", time.as_secs_f64())?;
            }
            writeln!(f)?;
        }
        self.failures.iter().try_for_each(|failure| write!(f, "\nFAILED {failure}"))?;
        let passed: usize = self.stages.iter().map(|result| result.tally.passed).sum();
        write!(f, "\n{passed} passed, {} failed", self.failures.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_shows_a_pass_only_if_a_case_passed() {
        let mut report = Report::default();
        let record = |report: &mut Report, name: &str, verdict| {
            let row = Row { broken: false, name: name.into() };
            report.record("a case", Some(row), verdict, Duration::ZERO);
        };
        report.begin(Stage::Stress);
        record(&mut report, "ASet", Verdict::Passed);
        record(&mut report, "BSet", Verdict::Ignored);
        report.begin(Stage::Loom);
        record(&mut report, "ASet", Verdict::Passed);
        record(&mut report, "ASet", Verdict::Failed(anyhow::anyhow!("a race")));
        report.begin(Stage::Asan);
        report.skip("no runtime");
        report.require_cases_of("ASet");
        report.require_cases_of("CSet");

        let text = report.to_string();
        let words = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
        let rows: Vec<_> = text.lines().skip(1).take(2).map(words).collect();
        assert_eq!(rows, ["ASet ok 1 FAIL 1/2 skipped", "BSet ignored - skipped"]);
        assert!(text.ends_with("\n2 passed, 2 failed") && !report.passed());
    }
}
