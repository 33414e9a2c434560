//! Checks the published crates with the oldest compiler that they claim to support.

use std::env;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::Run;
use super::build::Build;
use super::command::capture;
use super::workspace::text;

/// Names the old `rustc`. If it is set the stage is never skipped.
const VARIABLE: &str = "NATPAR_MSRV_RUSTC";

pub fn check(run: &mut Run<'_>) -> Result<()> {
    let workspace = run.workspace;
    let first = workspace.published().next().context("no crate is published")?;
    let version = text(&first.manifest, "rust_version")?;
    let Some(rustc) = env::var_os(VARIABLE).map(PathBuf::from).or_else(|| from_rustup(version))
    else {
        run.report.skip(format!("run `rustup toolchain install {version}`, or set {VARIABLE}"));
        return Ok(());
    };
    let banner = capture(Command::new(&rustc).arg("--version"))?;
    let is_oldest = banner.strip_prefix("rustc ").is_some_and(|name| is_release_of(name, version));
    ensure!(is_oldest, "{} is {}, and not {version}", rustc.display(), banner.trim());

    // One at a time, so that no crate leans on a feature that only another turns on.
    for package in workspace.published() {
        let mut check = Build::Normal.cargo(workspace, "check");
        check.args(["--quiet", "--all-features", "--package", &package.name]);
        check.env("RUSTC", &rustc).env("CARGO_TARGET_DIR", workspace.target.join("msrv"));
        let label = format!("{}, with Rust {version}", package.name);
        run.report.check(&label, capture(&mut check).map(drop));
    }
    Ok(())
}

/// Looks only among the installed toolchains, since asking rustup for another would download it.
fn from_rustup(version: &str) -> Option<PathBuf> {
    let installed = capture(Command::new("rustup").args(["toolchain", "list"])).ok()?;
    let toolchain = installed.split_whitespace().find(|name| is_release_of(name, version))?;
    let path = capture(Command::new("rustup").args(["which", "--toolchain", toolchain, "rustc"]));
    Some(path.ok()?.trim().into())
}

/// Whether `name` starts with `version`, and not with a longer number.
fn is_release_of(name: &str, version: &str) -> bool {
    name.strip_prefix(version).is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()))
}

#[cfg(test)]
mod tests {
    use super::is_release_of;

    #[test]
    fn only_releases_of_the_version_count() {
        for name in ["1.85", "1.85.1 (4eb161250 2025-03-15)", "1.85-x86_64-unknown-linux-gnu"] {
            assert!(is_release_of(name, "1.85"), "{name}");
        }
        for name in ["1.850.0", "1.95.0", "stable-x86_64-unknown-linux-gnu"] {
            assert!(!is_release_of(name, "1.85"), "{name}");
        }
    }
}
