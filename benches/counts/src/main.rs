//! `cargo xtask bench claims` and `sharing`: figures that are counts, and so need no idle machine.

mod claims;
#[cfg(natpar_hooks)]
mod sharing;
mod table;

use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::Parser;
use natpar_primitives::internal::switch::CHECKING;

/// Counts the steps that natpar's types take, and prints a Markdown table.
#[derive(Parser)]
#[command(bin_name = "cargo xtask bench")]
enum Command {
    /// Put the textbook's claims about hashing to the test, by counting steps
    Claims,
    /// Count the atomic writes and the shared cache lines of each operation
    Sharing,
}

fn run(command: Command) -> Result<()> {
    ensure!(!CHECKING, "this build has the tiny tables of the checks; use `cargo xtask bench`");
    match command {
        Command::Claims => claims::run(),
        #[cfg(natpar_hooks)]
        Command::Sharing => sharing::run(),
        #[cfg(not(natpar_hooks))]
        Command::Sharing => {
            anyhow::bail!("this build cannot see atomic steps; use `cargo xtask bench sharing`")
        }
    }
}

fn main() -> ExitCode {
    if let Err(error) = run(Command::parse()) {
        eprintln!("error: {error:#}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
