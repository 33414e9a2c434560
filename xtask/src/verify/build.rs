//! The four builds, and the tests and examples in each.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use serde_json::Value;

use super::command::{capture, cargo};
use super::workspace::{Package, Workspace, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Build {
    Normal,
    Hooks,
    Loom,
    Asan,
}

impl Build {
    /// A cargo command in this build. Each has its own folder, so that none undoes another.
    pub fn cargo(self, workspace: &Workspace, subcommand: &str) -> Command {
        let mut command = cargo(&workspace.root);
        command.args([subcommand, "--locked"]);
        let flags = match self {
            Self::Normal => return command,
            Self::Hooks => "--cfg natpar_hooks",
            Self::Loom => "--cfg loom --cfg crossbeam_loom",
            Self::Asan => {
                // The stable compiler has the sanitizer behind this switch. Naming the target
                // keeps the flags away from build scripts and procedural macros.
                command.env("RUSTC_BOOTSTRAP", "1").args(["--target", "host-tuple"]);
                "--cfg natpar_asan -Zsanitizer=address"
            }
        };
        command.env("RUSTFLAGS", flags).env_remove("CARGO_ENCODED_RUSTFLAGS");
        command.env("CARGO_TARGET_DIR", workspace.target.join(self.to_string()));
        command
    }

    /// Why this build cannot be made here, if it cannot.
    pub fn obstacle(self) -> Result<Option<&'static str>> {
        if self != Self::Asan {
            return Ok(None);
        }
        let rustc = std::env::var_os("RUSTC").unwrap_or_else(|| "rustc".into());
        let folder = capture(Command::new(rustc).args(["--print", "target-libdir"]))?;
        let mut files = std::fs::read_dir(folder.trim())?.flatten();
        let found = files.any(|file| file.file_name().to_string_lossy().contains("_rt.asan."));
        Ok((!found).then_some("the toolchain has no AddressSanitizer runtime for this platform"))
    }
}

impl fmt::Display for Build {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A test binary or an example.
pub struct Program<'a> {
    pub package: &'a Package,
    pub name: String,
    pub path: PathBuf,
    /// The tests in it.
    pub tests: Vec<String>,
}

#[derive(Default)]
pub struct Programs<'a> {
    pub tests: Vec<Program<'a>>,
    pub examples: Vec<Program<'a>>,
}

/// Makes each build when it is first needed.
pub struct Builds<'a> {
    workspace: &'a Workspace,
    made: BTreeMap<Build, Result<Rc<Programs<'a>>>>,
    /// How long the compiler has run.
    pub time: Duration,
}

impl<'a> Builds<'a> {
    pub fn new(workspace: &'a Workspace) -> Self {
        Self { workspace, made: BTreeMap::new(), time: Duration::ZERO }
    }

    pub fn get(&mut self, build: Build) -> Result<Rc<Programs<'a>>> {
        let started = Instant::now();
        let made =
            self.made.entry(build).or_insert_with(|| make(self.workspace, build).map(Rc::new));
        self.time += started.elapsed();
        made.as_ref().cloned().map_err(|error| anyhow!("the {build} build failed: {error:#}"))
    }
}

fn make(workspace: &Workspace, build: Build) -> Result<Programs<'_>> {
    println!("making the {build} build");
    let run = |command: &mut Command| {
        command.args(["--quiet", "--message-format=json-render-diagnostics"]);
        capture(command.stderr(Stdio::inherit()))
    };
    let mut command = build.cargo(workspace, "test");
    command.arg("--no-run");
    if build == Build::Normal {
        command.arg("--workspace");
    } else {
        let packages = workspace.packages.iter().filter(|package| package.uses_testkit());
        command.args(packages.flat_map(|package| ["--package", &package.name])).arg("--tests");
    }
    if build != Build::Loom {
        command.arg("--all-features");
    }

    let mut messages = run(&mut command)?;
    if build == Build::Normal {
        // An example that has tests was built only as a test.
        let examples = ["--workspace", "--all-features", "--examples"];
        messages += &run(build.cargo(workspace, "build").args(examples))?;
    }

    let mut programs = Programs::default();
    for line in messages.lines() {
        let message: Value = serde_json::from_str(line).context("reading cargo's messages")?;
        let Some(path) = message["executable"].as_str() else { continue };
        let manifest = Path::new(text(&message, "manifest_path")?);
        let owns =
            |package: &&Package| manifest.parent() == Some(&workspace.root.join(&package.folder));
        let package = workspace.packages.iter().find(owns).context("a program has no package")?;
        let name = text(&message["target"], "name")?.into();
        let program = Program { package, name, path: path.into(), tests: Vec::new() };
        if message["profile"]["test"] == true {
            programs.tests.push(Program { tests: list_tests(path)?, ..program });
        } else if message["target"]["kind"][0] == "example" {
            programs.examples.push(program);
        }
    }
    programs.tests.sort_by(|a, b| a.path.cmp(&b.path));
    programs.examples.sort_by(|a, b| a.path.cmp(&b.path));
    programs.examples.dedup_by(|a, b| a.path == b.path);
    Ok(programs)
}

fn list_tests(binary: &str) -> Result<Vec<String>> {
    let listing = capture(Command::new(binary).args(["--list", "--format=terse"]))?;
    Ok(listing.lines().filter_map(|line| line.strip_suffix(": test")).map(String::from).collect())
}
