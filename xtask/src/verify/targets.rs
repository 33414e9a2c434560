//! Runs the tuned types on other processors under qemu-user, and type-checks for other systems.

use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, anyhow, ensure};

use super::build::{self, Build};
use super::command::{capture, select};
use super::report::Verdict;
use super::runner::{self, Cores};
use super::stage::Stage;
use super::workspace::{Package, Workspace};
use super::{Run, cases, progress};

/// Names a `rustc` that has the source of its standard library.
const VARIABLE: &str = "NATPAR_CROSS_RUSTC";

/// A program that a target needs, and Debian's package of it.
type Tool = (&'static str, &'static str);

struct Emulated {
    target: &'static str,
    linker: Tool,
    emulator: Tool,
    /// Where the emulator finds the C library.
    prefix: &'static str,
}

const EMULATED: [Emulated; 2] = [
    Emulated {
        target: "aarch64-unknown-linux-gnu",
        linker: ("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu"),
        emulator: ("qemu-aarch64", "qemu-user"),
        prefix: "/usr/aarch64-linux-gnu",
    },
    Emulated {
        target: "i686-unknown-linux-gnu",
        linker: ("i686-linux-gnu-gcc", "gcc-i686-linux-gnu"),
        emulator: ("qemu-i386", "qemu-user"),
        prefix: "/usr/i686-linux-gnu",
    },
];

const CHECKED: [(&str, &[Tool]); 4] = [
    ("aarch64-apple-darwin", &[]),
    ("x86_64-pc-windows-gnu", &[("x86_64-w64-mingw32-dlltool", "binutils-mingw-w64-x86-64")]),
    ("aarch64-linux-android", &[]),
    ("wasm32-unknown-unknown", &[]),
];

/// A target for which something is missing counts as ignored. If all do, the stage fails.
pub fn check(run: &mut Run<'_>) -> Result<()> {
    let (workspace, mut tried) = (run.workspace, 0);
    let mut attempt = |run: &mut Run<'_>, target, subcommand, tools: &[Tool]| {
        let cargo = cargo_for(workspace, target, subcommand, tools);
        tried += usize::from(cargo.is_ok());
        let skip = |advice| {
            println!("skipping {target}: {advice:#}");
            run.report.record(target, None, Verdict::Ignored, Default::default());
        };
        cargo.map_err(skip).ok()
    };
    for (target, tools) in CHECKED.into_iter().filter(|_| run.options.types.is_empty()) {
        let Some(mut cargo) = attempt(run, target, "check", tools) else { continue };
        cargo.args(select(workspace.published()));
        let label = format!("the type check for {target}");
        run.report.check(&label, build::compile(&mut cargo, &label, progress::set).map(drop));
    }
    for platform in &EMULATED {
        let tools = [platform.linker, platform.emulator];
        let Some(cargo) = attempt(run, platform.target, "test", &tools) else { continue };
        if let Err(error) = emulate(run, platform, cargo) {
            run.report.check(&format!("the tests for {}", platform.target), Err(error));
        }
    }
    ensure!(tried > 0, "no target can be built here");
    Ok(())
}

fn emulate(run: &mut Run<'_>, platform: &Emulated, mut cargo: Command) -> Result<()> {
    let Emulated { target, linker: (linker, _), emulator: (emulator, _), prefix } = *platform;
    let wanted = |package| {
        let tuned = Package::tuned(package).into_iter();
        tuned.filter(|name| run.options.selects_type(name, package)).collect::<Vec<_>>()
    };
    let packages = run.workspace.packages.iter().filter(|package| !wanted(package).is_empty());
    let packages = select(packages);
    ensure!(!packages.is_empty(), "no tuned type is selected");
    cargo.args(packages).args(["--no-run", "--test", "suite"]);
    cargo.args(["--config", &format!("target.{target}.linker={linker:?}")]);
    let messages = build::compile(&mut cargo, &format!("the build for {target}"), progress::set)?;

    let emulator = [emulator, "-L", prefix].map(String::from);
    let mut jobs = Vec::new();
    for program in &build::programs_in(run.workspace, &messages, &emulator)?.tests {
        for name in wanted(program.package) {
            let is_case = |test: &&String| {
                let stages = [Stage::Conformance, Stage::Stress];
                Stage::of_test(test).is_some_and(|(row, it)| row == name && stages.contains(&it))
            };
            let before = jobs.len();
            for test in program.tests.iter().filter(is_case) {
                let mut job = cases::case_job(run, target, program, test, name);
                job.command.env("NATPAR_EMULATED", "1");
                jobs.push(job);
            }
            ensure!(jobs.len() > before, "{name} has no conformance or stress case");
        }
    }
    runner::run_all(run, jobs, Cores::One)
}

/// A cargo command for `target`, or else what to install. It takes the standard library that rustup
/// has installed, or builds one from source.
fn cargo_for(
    workspace: &Workspace,
    target: &str,
    subcommand: &str,
    tools: &[Tool],
) -> Result<Command> {
    for (tool, package) in tools {
        let found = capture(Command::new(tool).arg("--version"));
        found.map_err(|_| anyhow!("install {tool}, which Debian has in {package}"))?;
    }
    let mut cargo = Build::Cross.cargo(workspace, subcommand);
    cargo.args(["--all-features", "--target", target]);
    cargo.env("CARGO_TARGET_DIR", workspace.target.join("targets"));

    let ask = |rustc: &OsString, question: &[&str]| capture(Command::new(rustc).args(question));
    let own = env::var_os("RUSTC").unwrap_or_else(|| "rustc".into());
    if Path::new(ask(&own, &["--print", "target-libdir", "--target", target])?.trim()).is_dir() {
        return Ok(cargo);
    }
    let rustc = env::var_os(VARIABLE).unwrap_or(own);
    let sysroot = ask(&rustc, &["--print", "sysroot"])?;
    ensure!(
        Path::new(sysroot.trim()).join("lib/rustlib/src/rust/library").is_dir(),
        "run `rustup target add {target}`, or on Debian set {VARIABLE}=$(.ci/install-cross)"
    );
    let crates = if target.starts_with("wasm") { "=std,panic_abort" } else { "" };
    cargo.arg(format!("-Zbuild-std{crates}")).env("RUSTC", rustc).env("RUSTC_BOOTSTRAP", "1");
    Ok(cargo)
}
