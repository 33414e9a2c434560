//! The stages that run one of the toolchain's own tools on the whole workspace.

use anyhow::{Result, ensure};

use super::Run;
use super::build::Build;
use super::command::{capture, cargo};
use super::workspace::Workspace;

pub fn format(run: &mut Run<'_>) {
    let outcome = capture(cargo(&run.workspace.root).args(["fmt", "--all", "--check"]));
    run.report.check("rustfmt", outcome.map(drop));
}

pub fn lints(run: &mut Run<'_>) {
    let mut check = Build::Normal.cargo(run.workspace, "check");
    let outcome = capture(check.args(["--quiet", "--workspace"]));
    run.report.check("cargo check, with default features", outcome.map(drop));

    for build in [Build::Normal, Build::Hooks, Build::Loom] {
        let mut clippy = build.cargo(run.workspace, "clippy");
        // The other packages have no checking builds, and their dependencies read `cfg(loom)`.
        let packages = run.workspace.packages.iter();
        for package in packages.filter(|package| build == Build::Normal || package.uses_testkit()) {
            clippy.args(["--package", &package.name]);
        }
        clippy.args(["--quiet", "--all-targets", "--all-features", "--", "--deny=warnings"]);
        run.report.check(&format!("clippy, in the {build} build"), capture(&mut clippy).map(drop));
    }
}

pub fn docs(run: &mut Run<'_>) {
    run.report.check("rustdoc", document(run.workspace));

    let mut test = Build::Normal.cargo(run.workspace, "test");
    test.args(["--doc", "--workspace", "--all-features", "--no-fail-fast"]);
    let outcome = capture(&mut test).and_then(|output| {
        let passes =
            output.lines().filter(|line| line.starts_with("test ") && line.ends_with(" ok"));
        let passes = passes.count();
        ensure!(passes > 0, "there are no doc tests");
        Ok(passes)
    });
    run.report.check_many("doc tests", outcome);
}

/// Writes the API documentation to `target/doc`, and fails on any warning.
pub fn document(workspace: &Workspace) -> Result<()> {
    let mut doc = Build::Normal.cargo(workspace, "doc");
    doc.args(["--quiet", "--keep-going", "--workspace", "--no-deps", "--all-features"]);
    capture(doc.env("RUSTDOCFLAGS", "--deny=warnings")).map(drop)
}
