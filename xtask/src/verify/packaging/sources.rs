//! The two ways to get the crates without a registry: their packages, and a git repository.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use super::write;
use crate::verify::command::{capture, cargo, select};
use crate::verify::workspace::{Workspace, text};

pub enum Source<'a> {
    /// A folder that holds each unpacked package under its name.
    Packages(&'a Path),
    /// The URL of a repository.
    Git(&'a str),
}

/// Runs `cargo package`, and returns the folder into which its output has been unpacked.
pub fn unpack(workspace: &Workspace, scratch: &Path) -> Result<PathBuf> {
    let mut command = cargo(&workspace.root);
    command.args(["package", "--locked"]);
    command.args(["--offline", "--allow-dirty", "--no-verify", "--exclude-lockfile"]);
    command.args(select(workspace.published()));
    capture(command.arg("--target-dir").arg(scratch))?;

    let (archives, unpacked) = (scratch.join("package"), scratch.join("unpacked"));
    for package in workspace.published() {
        let stem = format!("{}-{}", package.name, text(&package.manifest, "version")?);
        capture(
            Command::new("tar").current_dir(&archives).args(["-xzf", &format!("{stem}.crate")]),
        )?;
        mirror(&archives.join(&stem), &unpacked.join(&package.name))?;
    }
    fs::remove_dir_all(archives)?;
    Ok(unpacked)
}

/// Makes `to` a copy of the folder `from`. The files in a package all carry one old date, which
/// would hide a change from cargo; here exactly the changed files get a new one.
fn mirror(from: &Path, to: &Path) -> Result<()> {
    let mut names = BTreeSet::new();
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let copy = to.join(entry.file_name());
        if entry.file_type()?.is_dir() {
            mirror(&entry.path(), &copy)?;
        } else {
            write(&copy, fs::read(entry.path())?)?;
        }
        names.insert(entry.file_name());
    }
    for entry in fs::read_dir(to)? {
        match entry? {
            entry if names.contains(&entry.file_name()) => {}
            entry if entry.file_type()?.is_dir() => fs::remove_dir_all(entry.path())?,
            entry => fs::remove_file(entry.path())?,
        }
    }
    Ok(())
}

/// Commits the workspace to a repository of its own, has cargo fetch that, and returns its URL.
///
/// The same files always make the same commit, so cargo keeps what it has built from it.
pub fn commit(workspace: &Workspace, scratch: &Path) -> Result<String> {
    let repository = scratch.join("natpar.git");
    if repository.exists() {
        fs::remove_dir_all(&repository)?;
    }
    let git = |folder: &Path| {
        let mut git = Command::new("git");
        git.current_dir(folder).env("GIT_DIR", &repository);
        git.env("GIT_INDEX_FILE", repository.join("index")).env_remove("GIT_WORK_TREE");
        for role in ["AUTHOR", "COMMITTER"] {
            git.env(format!("GIT_{role}_NAME"), "xtask").env(format!("GIT_{role}_EMAIL"), "");
            git.env(format!("GIT_{role}_DATE"), "2000-01-01T00:00:00Z");
        }
        git
    };
    let add = ["--work-tree=.", "add", "--"];
    capture(git(scratch).args(["init", "--bare"]))?;
    let members = workspace.packages.iter().map(|package| &package.folder);
    capture(git(&workspace.root).args(add).arg("Cargo.toml").args(members))?;

    // Offline, cargo refuses even a `file` URL that it has not fetched before. Online, it would ask
    // the registry about our dependencies. So it fetches for an empty crate, which has none.
    write_project(&scratch.join("empty"), "empty", "", "src/lib.rs", "")?;
    capture(git(scratch).args(add).arg("empty"))?;
    let tree = capture(git(scratch).arg("write-tree"))?;
    let commit = ["commit-tree", "--no-gpg-sign", "-m", "The files on disk", tree.trim()];
    let commit = capture(git(scratch).args(commit))?;
    capture(git(scratch).args(["update-ref", "HEAD", commit.trim()]))?;

    let (url, fetcher) = (file_url(&repository), scratch.join("fetcher"));
    write_project(&fetcher, "fetcher", &format!("empty.git = {url:?}"), "src/lib.rs", "")?;
    capture(cargo(&fetcher).arg("generate-lockfile").env("CARGO_NET_OFFLINE", "false"))?;
    Ok(url)
}

/// Writes a package of one file that belongs to no workspace.
pub fn write_project(
    folder: &Path,
    name: &str,
    dependencies: &str,
    file: &str,
    code: &str,
) -> Result<()> {
    let manifest = format!(
        "[workspace]\n[package]\nname = {name:?}\nedition = \"2024\"\n[dependencies]\n{dependencies}\n"
    );
    write(&folder.join("Cargo.toml"), manifest)?;
    write(&folder.join(file), code)
}

fn file_url(path: &Path) -> String {
    let path = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    let escape = |byte: u8| match byte {
        b'/' | b':' | b'.' | b'-' | b'_' => char::from(byte).into(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).into(),
        _ => format!("%{byte:02X}"),
    };
    format!("file:///{}", path.trim_start_matches('/').bytes().map(escape).collect::<String>())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_path_may_hold_any_character() {
        assert_eq!(super::file_url("/my work/#é.git".as_ref()), "file:///my%20work/%23%C3%A9.git");
    }
}
