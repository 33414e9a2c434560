//! The stages that run tests: which tests belong to each, and how one is started.

use std::fmt::Display;
use std::process::Command;

use anyhow::{Result, ensure};

use super::Run;
use super::build::{Build, Program};
use super::report::Row;
use super::runner::{self, Cores, Job};
use super::stage::Stage;
use super::workspace::TESTKIT;

/// Runs the cases of the selected types in one stage.
pub fn run_stage(run: &mut Run<'_>, stage: Stage) -> Result<()> {
    let types = &run.options.types;
    let mut jobs = Vec::new();
    for &build in run.options.builds_of(stage) {
        if let Some(reason) = build.obstacle()? {
            run.report.skip(reason);
            return Ok(());
        }
        for program in &run.builds.get(build)?.tests {
            for test in &program.tests {
                let Some((name, named_stage)) = Stage::of_test(test) else { continue };
                // The sanitizer's build holds only what is meant for it, whatever the name says.
                let belongs = named_stage == stage || stage == Stage::Asan;
                if belongs && run.options.selects_type(name, program.package) {
                    let mut job = case_job(run, build, program, test, name);
                    if build == Build::Asan {
                        sanitize(&mut job.command, named_stage, run.options.deep);
                    }
                    jobs.push(job);
                }
            }
        }
    }
    // A type may have nothing in some stage, but a stage that was asked for must have something.
    let may_be_empty = !types.is_empty() && run.options.stages.is_empty();
    ensure!(may_be_empty || !jobs.is_empty(), "no case matches the selection");
    let cores = match stage {
        Stage::Stress => Cores::Two,
        Stage::Linearizability | Stage::Progress => Cores::Pinned,
        _ => Cores::One,
    };
    runner::run_all(run, jobs, cores)
}

/// Sets up a case of the stage `named` to run under AddressSanitizer.
fn sanitize(command: &mut Command, named: Stage, is_deep: bool) {
    // Leak detection is on wherever it exists. Tests of `try_reserve` need a null, not an abort.
    let mut options = String::from("allocator_may_return_null=1");
    // Following returned frames takes a third of the time, and it is a race that leaves a pointer to one.
    if named == Stage::Conformance && !is_deep {
        options += ":detect_stack_use_after_return=0";
    }
    // The sanitizer makes the usual sizes slow enough.
    command.env("ASAN_OPTIONS", options).env_remove("NATPAR_DEEP");
}

/// Runs the examples, and every test that belongs to no type's stage.
pub fn run_others(run: &mut Run<'_>) -> Result<()> {
    let mut jobs = Vec::new();
    for build in [Build::Normal, Build::Hooks, Build::Loom] {
        for program in &run.builds.get(build)?.tests {
            // A test whose stage does not use this build would otherwise run nowhere.
            let staged =
                |test| Stage::of_test(test).is_some_and(|(_, s)| s.builds().contains(&build));
            let others = program.tests.iter().filter(|test| !staged(test));
            jobs.extend(others.map(|test| test_job(run, build, program, test)));
        }
    }
    let examples = &run.builds.get(Build::Normal)?.examples;
    ensure!(!examples.is_empty(), "no example was built");
    for example in examples {
        let arguments = example.package.settings()["examples"][&example.name].as_array();
        let mut command = command(run, example);
        command.args(arguments.into_iter().flatten().filter_map(|argument| argument.as_str()));
        jobs.push(Job {
            label: format!("example {}", example.name),
            row: None,
            command,
            is_test: false,
        });
    }
    ensure!(!jobs.is_empty(), "there are no tests");
    runner::run_all(run, jobs, Cores::One)
}

/// The job of a test that counts in the row of the type `name`.
pub fn case_job(
    run: &Run<'_>,
    build: impl Display,
    program: &Program<'_>,
    test: &str,
    name: &str,
) -> Job {
    let row = Row { broken: program.package.name == TESTKIT, name: name.into() };
    Job { row: Some(row), ..test_job(run, build, program, test) }
}

fn test_job(run: &Run<'_>, build: impl Display, program: &Program<'_>, test: &str) -> Job {
    let mut command = command(run, program);
    command.args([test, "--exact", "--nocapture"]);
    // A backtrace overflows the small stacks of loom's threads, and no build has line numbers for it.
    command.env("RUST_BACKTRACE", "0");
    // The case has a process of its own already. Only the testkit's need a parent, to see them fail.
    if program.package.name != TESTKIT {
        command.env("NATPAR_ISOLATED", "1");
    }
    let label = format!("{test} ({}, {build} build)", program.package.name);
    Job { label, row: None, command, is_test: true }
}

/// Starts a program as cargo would.
fn command(run: &Run<'_>, program: &Program<'_>) -> Command {
    let folder = run.workspace.root.join(&program.package.folder);
    let mut command = program.command();
    command.current_dir(&folder).env("CARGO_MANIFEST_DIR", folder).env_remove("NATPAR_ISOLATED");
    if run.options.deep {
        command.env("NATPAR_DEEP", "1");
    }
    command
}
