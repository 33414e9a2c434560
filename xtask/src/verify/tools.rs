//! The stages that run one of the toolchain's own tools on the whole workspace.

use anyhow::{Result, ensure};

use super::build::Build;
use super::command::{capture, cargo};
use super::workspace::Workspace;
use super::{Run, progress};

pub fn format(run: &mut Run<'_>) {
    let outcome = capture(cargo(&run.workspace.root).args(["fmt", "--all", "--check"]));
    run.report.check("rustfmt", outcome.map(drop));
}

pub fn lints(run: &mut Run<'_>) {
    let builds: &[_] = match run.options.quick {
        true => &[Build::Quick],
        false => &[Build::Normal, Build::Hooks, Build::Loom],
    };
    let outcome = capture(builds[0].cargo_for_all(run.workspace, "check").arg("--quiet"));
    run.report.check("cargo check, with default features", outcome.map(drop));

    for build in builds {
        let label = format!("clippy, in the {build} build");
        progress::set(label.clone());
        let mut clippy = build.cargo_for_all(run.workspace, "clippy");
        clippy.args(["--quiet", "--all-targets", "--all-features", "--", "--deny=warnings"]);
        run.report.check(&label, capture(&mut clippy).map(drop));
    }
}

pub fn docs(run: &mut Run<'_>) {
    run.report.check("rustdoc", document(run.workspace));

    progress::set("the doc tests".into());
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
