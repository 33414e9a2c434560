//! A new project whose only dependency is one of the crates.

use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};

use super::sources::{Source, write_project};
use crate::verify::command::{capture, cargo};
use crate::verify::layers::PEERS;
use crate::verify::workspace::{Package, TESTKIT, Workspace, text};

const TEST_TOOLS: [&str; 6] = ["criterion", "loom", "proptest", "tokio", "trybuild", TESTKIT];

/// The crates that may come only with a feature, each after that feature.
const OPTIONAL: [(&str, &str); 4] = [
    ("lincheck", "natpar-lincheck"),
    ("rayon", "rayon"),
    ("serde", "serde"),
    ("stream", "futures-core"),
];

pub struct Project<'a> {
    pub workspace: &'a Workspace,
    pub scratch: &'a Path,
    pub package: &'a Package,
    /// The body of its `main`.
    pub example: &'a str,
}

impl Project<'_> {
    /// With no features the example has to run, and with some it has to compile without a warning.
    pub fn try_with(&self, source: &Source<'_>, features: &[&str]) -> Result<()> {
        let name = &self.package.name;
        let (kind, dependencies) = match source {
            Source::Git(url) => {
                ("git", format!("{name} = {{ git = {url:?}, features = {features:?} }}"))
            }
            Source::Packages(unpacked) => ("packaged", self.as_if_published(unpacked, features)?),
        };
        let user = [&[kind, name], features].concat().join("-");
        let folder = self.scratch.join("projects").join(&user);
        let main = format!(
            "#![allow(unused)]\nfn main() -> impl std::process::Termination {{\n{}\n}}\n",
            self.example
        );
        write_project(&folder, &user, &dependencies, "src/main.rs", &main)?;
        // It starts from the versions that have been downloaded. Cargo drops the ones it does not use.
        fs::copy(self.workspace.root.join("Cargo.lock"), folder.join("Cargo.lock"))?;

        let mut command = cargo(&folder);
        command.args([if features.is_empty() { "run" } else { "check" }, "--offline", "--quiet"]);
        command.env("CARGO_TARGET_DIR", self.scratch.join("target"));
        command.env("CARGO_PROFILE_DEV_DEBUG", "false").env("CARGO_INCREMENTAL", "0");
        capture(command.env("RUSTFLAGS", "--deny=warnings").env_remove("CARGO_ENCODED_RUSTFLAGS"))?;
        judge_lock_file(&fs::read_to_string(folder.join("Cargo.lock"))?, name, features)
    }

    /// Asks for the crate by version, and puts the packages in the registry's place.
    fn as_if_published(&self, unpacked: &Path, features: &[&str]) -> Result<String> {
        let (name, version) = (&self.package.name, text(&self.package.manifest, "version")?);
        let mut lines = format!("{name} = {{ version = {version:?}, features = {features:?} }}\n");
        lines += "[patch.crates-io]\n";
        for Package { name, .. } in self.workspace.published() {
            lines += &format!("{name}.path = {}\n", serde_json::to_string(&unpacked.join(name))?);
        }
        Ok(lines)
    }
}

/// A lock file lists what is pulled in on any platform.
fn judge_lock_file(lock: &str, name: &str, features: &[&str]) -> Result<()> {
    let lock = lock.replace('\r', "");
    let pulls_in = |other: &str| lock.contains(&format!("[[package]]\nname = {other:?}\n"));
    ensure!(pulls_in(name), "the project's lock file does not list it");
    for other in PEERS.into_iter().chain(TEST_TOOLS) {
        ensure!(!pulls_in(other), "it pulls in {other}");
    }
    for (feature, other) in OPTIONAL.into_iter().filter(|&(_, other)| other != name) {
        match features.contains(&feature) {
            true => ensure!(pulls_in(other), "its feature {feature} does not bring {other}"),
            false => ensure!(!pulls_in(other), "it pulls in {other} without the feature {feature}"),
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    fn allows(others: &[&str], features: &[&str]) -> bool {
        let entry = |name: &&str| format!("[[package]]\nname = {name:?}\n\n");
        let lock: String = ["natpar"].iter().chain(others).map(entry).collect();
        super::judge_lock_file(&lock, "natpar", features).is_ok()
    }

    #[test]
    fn a_crate_brings_only_what_was_asked_for() {
        assert!(allows(&["crossbeam-epoch"], &[]) && allows(&["serde"], &["serde"]));
        for unwanted in ["dashmap", "loom", "rayon", "natpar-lincheck"] {
            assert!(!allows(&[unwanted], &[]), "{unwanted}");
        }
        assert!(!allows(&[], &["serde"]));
    }
}
