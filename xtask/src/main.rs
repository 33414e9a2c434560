//! The `cargo xtask` commands.

mod bench;
mod verify;

use std::process::ExitCode;

use clap::Parser;

/// Checks and measures the natpar workspace.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Runs every check on every type, and sums them up in a table.
    Verify(verify::Options),
    /// Measures the types beside their peers; `bench --help` lists the flags.
    Bench(bench::Options),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Verify(options) => verify::run(&options),
        Command::Bench(options) => bench::run(&options),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}
