//! The builds, and the tests and examples in each.

use std::collections::BTreeMap;
use std::fmt;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::rc::Rc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use serde_json::Value;

use super::command::{capture, cargo, select};
use super::progress;
use super::workspace::{Package, Workspace, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Build {
    Normal,
    /// The normal build with no optimization, for `--quick`.
    Quick,
    Hooks,
    Loom,
    Asan,
    /// For another processor or system.
    Cross,
}

impl Build {
    /// A cargo command in this build. Each has its own folder, so that none undoes another.
    pub fn cargo(self, workspace: &Workspace, subcommand: &str) -> Command {
        let mut command = cargo(&workspace.root);
        command.args([subcommand, "--locked"]);
        let profile = match self {
            Self::Normal => "shipped",
            Self::Loom | Self::Cross => "optimized",
            Self::Quick | Self::Hooks | Self::Asan => "checking",
        };
        command.args(["--profile", profile]);
        let flags = match self {
            Self::Normal | Self::Quick | Self::Cross => return command,
            Self::Hooks => "--cfg natpar_hooks",
            Self::Loom => "--cfg loom --cfg crossbeam_loom",
            Self::Asan => {
                // The stable compiler has the sanitizer behind this switch. Naming the target
                // keeps the flags away from build scripts and procedural macros.
                command.env("RUSTC_BOOTSTRAP", "1").args(["--target", "host-tuple"]);
                // It makes each call costly, and this inlining halves the run for no time in the build.
                "--cfg natpar_asan -Zsanitizer=address -Zmir-opt-level=2 -Zinline-mir"
            }
        };
        command.env("RUSTFLAGS", flags).env_remove("CARGO_ENCODED_RUSTFLAGS");
        command.env("CARGO_TARGET_DIR", workspace.target.join(self.to_string()));
        command
    }

    /// Whether it has the tests of `package`. The others have nothing for the checking builds, and
    /// their dependencies read `cfg(loom)`.
    pub fn has(self, package: &Package) -> bool {
        match self {
            Self::Normal | Self::Cross => true,
            Self::Hooks => package.uses_testkit(),
            Self::Quick | Self::Loom | Self::Asan => package.uses_testkit() && package.is_library(),
        }
    }

    /// A cargo command for all the packages that it has.
    pub fn cargo_for_all(self, workspace: &Workspace, subcommand: &str) -> Command {
        let mut command = self.cargo(workspace, subcommand);
        let packages = workspace.packages.iter().filter(|package| self.has(package));
        command.args(select(packages));
        command
    }

    /// The command that compiles its tests.
    pub fn cargo_for_tests(self, workspace: &Workspace) -> Command {
        let mut command = self.cargo_for_all(workspace, "test");
        command.arg("--no-run");
        if self != Self::Normal {
            command.arg("--tests");
        }
        if self != Self::Loom {
            command.arg("--all-features");
        }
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
    /// The emulator that runs it, with its arguments, if it is for another processor.
    emulator: Vec<String>,
}

impl Program<'_> {
    pub fn command(&self) -> Command {
        let Some((emulator, arguments)) = self.emulator.split_first() else {
            return Command::new(&self.path);
        };
        let mut command = Command::new(emulator);
        command.args(arguments).arg(&self.path);
        command
    }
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
    /// The thread that makes the checking builds early. Their cases must not run beside it.
    pub early: Option<JoinHandle<()>>,
    /// How long the stages have waited for the compiler.
    pub time: Duration,
}

impl<'a> Builds<'a> {
    pub fn new(workspace: &'a Workspace) -> Self {
        Self { workspace, made: BTreeMap::new(), early: None, time: Duration::ZERO }
    }

    pub fn get(&mut self, build: Build) -> Result<Rc<Programs<'a>>> {
        let started = Instant::now();
        if let Some(early) = self.early.take_if(|_| build != Build::Normal) {
            early.join().map_err(|_| anyhow!("the early builds panicked"))?;
        }
        let made =
            self.made.entry(build).or_insert_with(|| make(self.workspace, build).map(Rc::new));
        self.time += started.elapsed();
        made.as_ref().cloned().map_err(|error| anyhow!("the {build} build failed: {error:#}"))
    }
}

fn make(workspace: &Workspace, build: Build) -> Result<Programs<'_>> {
    let name = format!("the {build} build");
    println!("making {name}");
    let mut messages = compile(&mut build.cargo_for_tests(workspace), &name, progress::set)?;
    if build == Build::Normal {
        // An example that has tests was built only as a test.
        let mut command = build.cargo_for_all(workspace, "build");
        command.args(["--all-features", "--examples"]);
        messages.extend(compile(&mut command, &name, progress::set)?);
    }
    programs_in(workspace, &messages, &[])
}

/// Runs cargo, tells `show` how far it is with what `name` says, and returns a message for each crate.
pub fn compile(cargo: &mut Command, name: &str, show: fn(String)) -> Result<Vec<Value>> {
    show(name.into());
    cargo.args(["--quiet", "--message-format=json-render-diagnostics"]).stdout(Stdio::piped());
    let mut child = cargo.spawn().with_context(|| format!("could not start {cargo:?}"))?;
    let mut messages = Vec::new();
    for line in BufReader::new(child.stdout.take().expect("it is piped")).lines() {
        let message: Value = serde_json::from_str(&line?).context("reading cargo's messages")?;
        if message["reason"] == "compiler-artifact" {
            let folder =
                Path::new(text(&message, "manifest_path")?).parent().and_then(Path::file_name);
            let (count, last) = (messages.len() + 1, folder.unwrap_or_default().display());
            show(format!("{name}: {count} crates compiled, the last in {last}"));
            messages.push(message);
        }
    }
    let status = child.wait()?;
    ensure!(status.success(), "{cargo:?} ended with {status}");
    Ok(messages)
}

/// The tests and examples that cargo has made.
pub fn programs_in<'a>(
    workspace: &'a Workspace,
    messages: &[Value],
    emulator: &[String],
) -> Result<Programs<'a>> {
    let mut programs = Programs::default();
    for message in messages {
        let Some(path) = message["executable"].as_str() else { continue };
        let manifest = Path::new(text(message, "manifest_path")?);
        let owns =
            |package: &&Package| manifest.parent() == Some(&workspace.root.join(&package.folder));
        let package = workspace.packages.iter().find(owns).context("a program has no package")?;
        let (name, emulator) = (text(&message["target"], "name")?.into(), emulator.into());
        let program = Program { package, name, path: path.into(), tests: Vec::new(), emulator };
        if message["profile"]["test"] == true {
            programs.tests.push(Program { tests: list_tests(&program)?, ..program });
        } else if message["target"]["kind"][0] == "example" {
            programs.examples.push(program);
        }
    }
    programs.tests.sort_by(|a, b| a.path.cmp(&b.path));
    programs.examples.sort_by(|a, b| a.path.cmp(&b.path));
    programs.examples.dedup_by(|a, b| a.path == b.path);
    Ok(programs)
}

fn list_tests(program: &Program<'_>) -> Result<Vec<String>> {
    let listing = capture(program.command().args(["--list", "--format=terse"]))?;
    Ok(listing.lines().filter_map(|line| line.strip_suffix(": test")).map(String::from).collect())
}
