//! What a package must hold: its metadata, the licences, and a front page with an example.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::verify::layers::{DASHMAP, FACADE};
use crate::verify::workspace::{Package, Workspace};

const FIELDS: [&str; 6] =
    ["categories", "description", "keywords", "license", "readme", "rust_version"];
const LICENCES: [&str; 2] = ["LICENSE-APACHE", "LICENSE-MIT"];

pub fn judge(workspace: &Workspace, package: &Package, unpacked: &Path) -> Result<()> {
    for field in FIELDS {
        let value = &package.manifest[field];
        let missing = value.is_null() || value.as_array().is_some_and(Vec::is_empty);
        ensure!(!missing, "its manifest has no {field}");
    }
    for licence in LICENCES {
        let original = fs::read(workspace.root.join(licence))?;
        let copied = fs::read(unpacked.join(licence)).is_ok_and(|copy| copy == original);
        ensure!(copied, "it needs a copy of the workspace's {licence}");
    }
    if package.name == FACADE {
        workspace
            .published()
            .filter(|lower| ![DASHMAP, FACADE].contains(&lower.name.as_str()))
            .try_for_each(|lower| forwards_features(package, lower))?;
    }
    Ok(())
}

/// A feature of the facade must turn on its namesake in each crate below.
fn forwards_features(package: &Package, lower: &Package) -> Result<()> {
    for feature in lower.features() {
        let forward = Value::from(format!("{}/{feature}", lower.name));
        let enabled = package.manifest["features"][feature].as_array();
        let forwarded = enabled.is_some_and(|enabled| enabled.contains(&forward));
        ensure!(forwarded, "its feature {feature} does not turn on {forward}");
    }
    Ok(())
}

/// The first example on a package's front page.
pub fn example(unpacked: &Path) -> Result<String> {
    let page = fs::read_to_string(unpacked.join("README.md")).context("it has no README.md")?;
    first_example(&page).context("its README.md has no Rust example")
}

fn first_example(page: &str) -> Option<String> {
    let mut lines = page.lines();
    lines.find(|&line| line == "```rust")?;
    Some(lines.take_while(|&line| line != "```").collect::<Vec<_>>().join("\n"))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::{Package, first_example, forwards_features};

    #[test]
    fn only_a_rust_block_is_an_example() {
        let page = "```sh\nls\n```\n```rust\none();\ntwo();\n```\n```rust\nthree();\n```";
        assert_eq!(first_example(page).unwrap(), "one();\ntwo();");
        assert_eq!(first_example("```sh\nls\n```"), None);
    }

    #[test]
    fn a_feature_must_be_forwarded() {
        let with_serde = |enabled: &[&str]| Package {
            name: "lower".into(),
            manifest: json!({ "features": { "serde": enabled } }),
            ..Package::default()
        };
        assert!(forwards_features(&with_serde(&["lower/serde"]), &with_serde(&[])).is_ok());
        assert!(forwards_features(&with_serde(&["other/serde"]), &with_serde(&[])).is_err());
    }
}
