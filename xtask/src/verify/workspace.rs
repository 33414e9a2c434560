//! The packages of the workspace, as cargo describes them.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;

use super::command::{capture, cargo};

pub const TESTKIT: &str = "natpar-testkit";

pub struct Workspace {
    pub root: PathBuf,
    pub target: PathBuf,
    pub packages: Vec<Package>,
}

#[derive(Default)]
pub struct Package {
    pub name: String,
    /// Its folder, from the root of the workspace.
    pub folder: PathBuf,
    pub dependencies: Vec<Dependency>,
    /// All that cargo says about it.
    pub manifest: Value,
}

pub struct Dependency {
    pub name: String,
    /// Whether only tests, examples and benchmarks use it.
    pub dev: bool,
}

impl Workspace {
    pub fn load() -> Result<Self> {
        // Read as we run: the checkout may have been moved or copied since this was compiled.
        let folder = std::env::var_os("CARGO_MANIFEST_DIR").context("run this as `cargo xtask`")?;
        let mut command = cargo(folder.as_ref());
        let json = capture(command.args(["metadata", "--no-deps", "--format-version=1"]))?;
        let metadata: Value = serde_json::from_str(&json).context("reading cargo's metadata")?;
        let root = PathBuf::from(text(&metadata, "workspace_root")?);
        let packages = list(&metadata, "packages").map(|json| Package::parse(json, &root));
        let packages = packages.collect::<Result<_>>()?;
        Ok(Self { target: text(&metadata, "target_directory")?.into(), root, packages })
    }

    /// The crates that users get.
    pub fn published(&self) -> impl Iterator<Item = &Package> {
        self.packages.iter().filter(|package| package.manifest["publish"].is_null())
    }
}

impl Package {
    fn parse(json: &Value, root: &Path) -> Result<Self> {
        let dependency =
            |json| Ok(Dependency { name: text(json, "name")?.into(), dev: json["kind"] == "dev" });
        let manifest = Path::new(text(json, "manifest_path")?).strip_prefix(root)?;
        Ok(Self {
            name: text(json, "name")?.into(),
            folder: manifest.parent().context("a manifest has no folder")?.into(),
            dependencies: list(json, "dependencies").map(dependency).collect::<Result<_>>()?,
            manifest: json.clone(),
        })
    }

    /// The table `[package.metadata.verify]`.
    pub fn settings(&self) -> &Value {
        &self.manifest["metadata"]["verify"]
    }

    /// The rows of its tuned types, which `--quick` and the stage `targets` run.
    pub fn tuned(&self) -> Vec<&str> {
        list(self.settings(), "tuned").filter_map(Value::as_str).collect()
    }

    /// The features that users may turn on. `loom` is for the testkit, and needs its own build.
    pub fn features(&self) -> Vec<&str> {
        let names =
            self.manifest["features"].as_object().into_iter().flat_map(|table| table.keys());
        names.map(String::as_str).filter(|&name| name != "loom").collect()
    }

    /// Whether it is one of the crates, as opposed to a tool or a benchmark.
    pub fn is_library(&self) -> bool {
        self.folder.starts_with("crates")
    }

    /// Whether it has tests that are written for the checking builds.
    pub fn uses_testkit(&self) -> bool {
        self.name == TESTKIT || self.dependencies.iter().any(|other| other.name == TESTKIT)
    }
}

pub fn text<'a>(json: &'a Value, field: &str) -> Result<&'a str> {
    json[field].as_str().with_context(|| format!("cargo's output has no text for {field:?}"))
}

fn list<'a>(json: &'a Value, field: &str) -> impl Iterator<Item = &'a Value> {
    json[field].as_array().into_iter().flatten()
}
