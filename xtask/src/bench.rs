//! `cargo xtask bench`: builds the benchmark program that the arguments call for, and runs it.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context, Result};
use clap::Args;

/// The benchmark program parses its own arguments, `--help` included.
#[derive(Args)]
#[command(disable_help_flag = true)]
pub struct Options {
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

/// Runs in the caller's directory, so that relative paths among the arguments mean what they say.
pub fn run(options: &Options) -> Result<ExitCode> {
    // Read now and not at compile time, since a checkout can move after it was built.
    let xtask = env::var_os("CARGO_MANIFEST_DIR").context("run this as `cargo xtask bench`")?;
    let manifest = Path::new(&xtask).with_file_name("Cargo.toml");
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.args(["run", "--manifest-path"]).arg(&manifest);
    // Counts do not depend on optimization, and need none of the peers.
    match options.arguments.first().and_then(|word| word.to_str()) {
        Some("claims") => cargo.args(["--package", "natpar-bench-counts"]),
        Some("sharing") => {
            let target = env::var_os("CARGO_TARGET_DIR").map(PathBuf::from);
            let target = target.unwrap_or_else(|| manifest.with_file_name("target"));
            cargo.env("RUSTFLAGS", "--cfg natpar_hooks --cfg natpar_full_size");
            cargo.env_remove("CARGO_ENCODED_RUSTFLAGS");
            cargo
                .args(["--package", "natpar-bench-counts", "--target-dir"])
                .arg(target.join("sharing"))
        }
        _ => cargo.args(["--package", "natpar-bench", "--release"]),
    };
    let status = cargo.arg("--").args(&options.arguments).status().context("cannot run cargo")?;
    let code = status.code().and_then(|code| u8::try_from(code).ok());
    Ok(code.map_or(ExitCode::FAILURE, ExitCode::from))
}
