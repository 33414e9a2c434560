//! Starts other programs, and collects what they print.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::workspace::Package;

/// The cargo that is running us, in `folder`.
pub fn cargo(folder: &Path) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.current_dir(folder);
    command
}

/// The arguments by which cargo selects `packages`.
pub fn select<'a>(packages: impl IntoIterator<Item = &'a Package>) -> Vec<&'a str> {
    packages.into_iter().flat_map(|package| ["--package", &package.name]).collect()
}

/// Runs a command and returns what it printed. If it fails, the error holds all of its output.
pub fn capture(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("could not start {command:?}"))?;
    let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
    let stderr = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?} ended with {}\n{stdout}{stderr}", output.status);
    Ok(stdout)
}
