//! Fails if a public collection or lock has not joined the suites.
//!
//! The public types are those that rustdoc wrote a page for, and a collection is known by the
//! last word of its name.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::build::Build;
use super::stage::Stage;
use super::{Run, tools};

const ENDINGS: [&str; 6] = ["List", "Lock", "Map", "Queue", "Set", "Stack"];

pub fn check(run: &mut Run<'_>) -> Result<()> {
    tools::document(run.workspace)?;
    let programs = run.builds.get(Build::Normal)?;
    let tests = programs.tests.iter().flat_map(|program| &program.tests);
    let joined: BTreeSet<_> = tests.filter_map(|test| Stage::of_test(test)).collect();

    let (mut types, mut exempt) = (BTreeSet::new(), BTreeSet::new());
    for package in run.workspace.packages.iter().filter(|package| package.is_library()) {
        if package.name != super::workspace::TESTKIT {
            let pages = run.workspace.target.join("doc").join(package.name.replace('-', "_"));
            collect_types(&pages, &mut types)?;
        }
        exempt.extend(
            package.settings()["exempt"].as_object().into_iter().flat_map(|table| table.keys()),
        );
    }
    types.retain(|name| is_collection(name) && !exempt.contains(name));
    ensure!(!types.is_empty(), "the documentation lists no collection");
    for name in &types {
        run.report.check(&format!("{name} has joined"), judge(name, &joined));
    }
    Ok(())
}

fn collect_types(folder: &Path, types: &mut BTreeSet<String>) -> Result<()> {
    for entry in fs::read_dir(folder).with_context(|| format!("reading {}", folder.display()))? {
        let entry = entry?;
        let file = entry.file_name();
        if entry.file_type()?.is_dir() {
            collect_types(&entry.path(), types)?;
        } else if let ["struct" | "type", name, "html"] =
            file.to_string_lossy().split('.').collect::<Vec<_>>()[..]
        {
            types.insert(name.into());
        }
    }
    Ok(())
}

/// A bare `Lock` is a generic front, and a `Raw…` type is tested through the type that wraps it.
fn is_collection(name: &str) -> bool {
    !name.starts_with("Raw") && ENDINGS.iter().any(|&end| name.ends_with(end) && name != end)
}

fn judge(name: &str, joined: &BTreeSet<(&str, Stage)>) -> Result<()> {
    // A `suite!` line gives all four of these, and with them the stages of the other builds.
    let needed: &[_] = match name.starts_with("Sequential") {
        true => &[Stage::Conformance],
        false => &[Stage::Compile, Stage::Conformance, Stage::Memory, Stage::Stress],
    };
    for &stage in needed {
        let found = joined.contains(&(name, stage));
        ensure!(found, "{name} has no {stage} cases: add a `suite!` line to its crate's tests");
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::{Stage, is_collection, judge};

    #[test]
    fn a_collection_needs_every_stage() {
        assert!(is_collection("LazyList") && is_collection("McsLock"));
        assert!(!is_collection("Iter") && !is_collection("Lock") && !is_collection("RawMcsLock"));
        let mut joined =
            [("ASet", Stage::Conformance), ("SequentialSet", Stage::Conformance)].into();
        assert!(judge("SequentialSet", &joined).is_ok());
        assert!(judge("ASet", &joined).is_err());
        joined.extend([Stage::Compile, Stage::Memory, Stage::Stress].map(|stage| ("ASet", stage)));
        assert!(judge("ASet", &joined).is_ok());
        assert!(judge("OtherSet", &joined).is_err());
    }
}
