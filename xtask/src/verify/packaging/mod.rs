//! Uses each published crate as a stranger would: alone, in a new project, from its package and by
//! git URL, and with every combination of its features.
//!
//! It all happens in `target/packaging`, offline, and from the files as they are on disk.

mod contents;
mod project;
mod sources;

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use self::project::Project;
use self::sources::Source;
use super::Run;
use super::command::{capture, cargo};

pub fn check(run: &mut Run<'_>) -> Result<()> {
    if ["git", "tar"].iter().any(|tool| capture(Command::new(tool).arg("--version")).is_err()) {
        run.report.skip("it needs git and tar");
        return Ok(());
    }
    let workspace = run.workspace;
    // The new projects are offline, so they can use only what has been downloaded before.
    capture(cargo(&workspace.root).args(["fetch", "--locked", "--target", "host-tuple"]))?;
    let scratch = workspace.target.join("packaging");
    let unpacked = sources::unpack(workspace, &scratch)?;
    let url = sources::commit(workspace, &scratch)?;

    for package in workspace.published() {
        let (name, folder) = (&package.name, unpacked.join(&package.name));
        run.report
            .check(&format!("contents of {name}"), contents::judge(workspace, package, &folder));

        let example = contents::example(&folder).with_context(|| format!("reading {name}"))?;
        let project = Project { workspace, scratch: &scratch, package, example: &example };
        let outcome = project.try_with(&Source::Git(&url), &[]);
        run.report.check(&format!("{name}, by git URL"), outcome);
        for features in subsets(&package.features()) {
            let outcome = project.try_with(&Source::Packages(&unpacked), &features);
            run.report.check(&format!("{name}, packaged, with features {features:?}"), outcome);
        }
    }
    Ok(())
}

fn subsets<'a>(all: &[&'a str]) -> Vec<Vec<&'a str>> {
    all.iter().fold(vec![Vec::new()], |without, &one| {
        let with = without.iter().map(|subset| [subset, &[one][..]].concat()).collect();
        [without, with].concat()
    })
}

/// Writes a file only if that changes it, so that cargo rebuilds no more than it must.
fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    if fs::read(path).is_ok_and(|old| old == contents.as_ref()) {
        return Ok(());
    }
    fs::create_dir_all(path.parent().context("a file needs a folder")?)?;
    fs::write(path, contents).with_context(|| format!("writing {}", path.display()))
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_combination_is_tried() {
        assert_eq!(super::subsets(&["a", "b"]), [&[][..], &["a"], &["b"], &["a", "b"]]);
    }
}
