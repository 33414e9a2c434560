//! `cargo xtask verify`: runs the stages that `docs/verification.md` describes.
//!
//! A stage either checks the workspace as a whole, or runs the tests named `Type::stage::case`.

mod build;
mod cases;
mod command;
mod early;
mod layers;
mod msrv;
mod packaging;
mod progress;
mod report;
mod roster;
mod runner;
mod stage;
mod targets;
mod tools;
mod workspace;

use std::process::ExitCode;
use std::time::Instant;

use anyhow::Result;
use clap::{Args, ValueEnum};

use self::build::{Build, Builds};
use self::report::Report;
use self::stage::Stage;
use self::workspace::{Package, Workspace};

#[derive(Args)]
pub struct Options {
    /// Runs only these stages
    #[arg(long = "stage", short, value_name = "STAGE", value_delimiter = ',')]
    stages: Vec<Stage>,
    /// Runs only the cases of these types, such as CuckooMap
    #[arg(long = "type", short, value_name = "TYPE", value_delimiter = ',')]
    types: Vec<String>,
    /// Runs longer: more seeds, larger sizes and one more preemption under loom
    #[arg(long)]
    deep: bool,
    /// Runs a first check: the lints, and the tuned types' cases in one unoptimized build
    #[arg(long, conflicts_with_all = ["deep", "stages"])]
    quick: bool,
}

impl Options {
    fn selects(&self, stage: Stage) -> bool {
        if self.stages.is_empty() {
            let is_usual = if self.quick { stage.is_quick() } else { stage != Stage::Targets };
            is_usual && (self.types.is_empty() || stage.is_per_type())
        } else {
            self.stages.contains(&stage)
        }
    }

    fn selects_all(&self) -> bool {
        !self.quick && self.stages.is_empty() && self.types.is_empty()
    }

    fn selects_type(&self, name: &str, package: &Package) -> bool {
        match self.types.is_empty() {
            true => !self.quick || package.tuned().contains(&name),
            false => self.types.iter().any(|wanted| wanted == name),
        }
    }

    fn builds_of(&self, stage: Stage) -> &'static [Build] {
        if self.quick { &[Build::Quick] } else { stage.builds() }
    }
}

/// What the stages share.
struct Run<'a> {
    options: &'a Options,
    workspace: &'a Workspace,
    builds: Builds<'a>,
    report: Report,
}

pub fn run(options: &Options) -> Result<ExitCode> {
    let workspace = &Workspace::load()?;
    progress::start();
    let mut run =
        Run { options, workspace, builds: Builds::new(workspace), report: Report::default() };
    if options.selects_all() {
        run.builds.early = Some(early::start(workspace));
    }
    for &stage in Stage::value_variants().iter().filter(|&&stage| options.selects(stage)) {
        println!("== {stage}");
        progress::set(stage.to_string());
        run.report.begin(stage);
        let (started, built) = (Instant::now(), run.builds.time);
        if let Err(error) = run_stage(&mut run, stage) {
            run.report.check("running the stage", Err(error));
        }
        run.report.end(started.elapsed() - (run.builds.time - built));
    }
    for name in &options.types {
        run.report.require_cases_of(name);
    }
    println!(
        "\nWaiting for the test builds took {:.0} s, which the times below leave out.",
        run.builds.time.as_secs_f64()
    );
    println!("\n{}", run.report);
    Ok(if run.report.passed() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn run_stage(run: &mut Run<'_>, stage: Stage) -> Result<()> {
    match stage {
        Stage::Format => tools::format(run),
        Stage::Lints => tools::lints(run),
        Stage::Docs => tools::docs(run),
        Stage::Layers => layers::check(run),
        Stage::Roster => return roster::check(run),
        Stage::Packaging => return packaging::check(run),
        Stage::Msrv => return msrv::check(run),
        Stage::Targets => return targets::check(run),
        Stage::Tests => return cases::run_others(run),
        Stage::Compile
        | Stage::Conformance
        | Stage::Memory
        | Stage::Stress
        | Stage::Linearizability
        | Stage::Progress
        | Stage::Loom
        | Stage::Asan => return cases::run_stage(run, stage),
    }
    Ok(())
}
