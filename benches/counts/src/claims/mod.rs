//! The textbook's claims about hashing, each beside what the shipped type does.

mod cuckoo;
mod probing;
mod split;

use std::fmt;

use anyhow::{Result, ensure};

use crate::table;

/// How far a figure may be from the theory, which describes endless tables and ideal hashes.
const TOLERANCE: f64 = 0.15;

const NOTES: &str = "\
A figure is about as expected if it is within 15%. A failure is the first item that displacement
cannot place. In a split-ordered table each figure is a mean over the doubling that ends at that
size, and is expected to stay as it was in the smallest.
";

/// What is claimed of a figure.
#[derive(Clone, Copy, Debug)]
enum Expected {
    About(f64),
    Above(f64),
    AtMost(f64),
    /// It is shown for comparison.
    Nothing,
}

/// One line of the table.
#[derive(Debug)]
struct Finding {
    figure: &'static str,
    subject: String,
    expected: Expected,
    measured: f64,
}

impl Finding {
    fn new(figure: &'static str, subject: &str, expected: Expected, measured: f64) -> Self {
        Self { figure, subject: subject.to_owned(), expected, measured }
    }

    fn holds(&self) -> Option<bool> {
        match self.expected {
            Expected::About(theory) => Some((self.measured / theory - 1.0).abs() <= TOLERANCE),
            Expected::Above(floor) => Some(self.measured > floor),
            Expected::AtMost(limit) => Some(self.measured <= limit),
            Expected::Nothing => None,
        }
    }

    fn line(&self) -> [String; 5] {
        let verdict = self.holds().map_or("", |holds| if holds { "yes" } else { "NO" });
        let (expected, measured) = (self.expected.to_string(), number(self.measured));
        [self.figure.into(), self.subject.clone(), expected, measured, verdict.into()]
    }
}

impl fmt::Display for Expected {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::About(theory) => write!(f, "about {}", number(theory)),
            Self::Above(floor) => write!(f, "over {}", number(floor)),
            Self::AtMost(limit) => write!(f, "at most {}", number(limit)),
            Self::Nothing => Ok(()),
        }
    }
}

/// Rounds to three decimals below one, and otherwise to two.
fn number(value: f64) -> String {
    let scale = if value < 1.0 { 1000.0 } else { 100.0 };
    ((value * scale).round() / scale).to_string()
}

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The median over five tables, each filled from its own seed. A first failure can come early.
fn median_of_trials(trial: impl FnMut(u64) -> f64) -> f64 {
    let mut figures = [1, 2, 3, 4, 5].map(trial);
    figures.sort_by(f64::total_cmp);
    figures[2]
}

/// Endless random keys. Two are equal too rarely to move any figure.
fn keys(seed: u64) -> impl Iterator<Item = u64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    std::iter::repeat_with(move || rng.u64(..))
}

pub fn run() -> Result<()> {
    let groups = [probing::linear(), cuckoo::loads(), cuckoo::look_ups(), split::growth()];
    let findings = Vec::from_iter(groups.into_iter().flatten());
    let header = ["Figure", "Of", "Expected", "Measured", "Holds"];
    table::print(header, findings.iter().map(Finding::line), NOTES)?;
    judge(&findings)
}

fn judge(findings: &[Finding]) -> Result<()> {
    let failed = findings.iter().filter(|finding| finding.holds() == Some(false)).count();
    ensure!(failed == 0, "{failed} of the figures are not as expected");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::Expected::{About, Above, AtMost, Nothing};
    use super::{Finding, judge};

    #[test]
    fn a_figure_outside_its_claim_fails_the_command() {
        for (expected, right, wrong) in [
            (About(2.0), 2.29, 2.31),
            (About(2.0), 1.71, 1.69),
            (About(2.0), 2.0, f64::NAN),
            (Above(0.9), 0.91, 0.9),
            (AtMost(2.0), 2.0, 3.0),
        ] {
            let finding = |measured| Finding::new("figure", "subject", expected, measured);
            assert!(judge(&[finding(right), Finding::new("", "", Nothing, wrong)]).is_ok());
            assert!(judge(&[finding(right), finding(wrong)]).is_err(), "{expected}: {wrong}");
            assert_eq!(finding(wrong).line()[4], "NO");
        }
    }
}
