//! The pages name only files that exist, and leave no crate or page out.

use std::fs;
use std::path::{Path, PathBuf};

/// Code spans that start with one of these are paths from the root.
const TOP_FOLDERS: [&str; 5] = [".ci/", "benches/", "crates/", "docs/", "xtask/"];

/// Tests start in their package's folder.
fn root() -> &'static Path {
    Path::new("../..")
}

fn read(page: &str) -> String {
    fs::read_to_string(root().join(page)).unwrap()
}

/// The entries of a folder, as paths from the root.
fn entries(folder: &str) -> impl Iterator<Item = String> {
    let names = fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().file_name());
    names.map(move |name| format!("{folder}/{}", name.display()))
}

fn pages() -> impl Iterator<Item = String> {
    entries("docs").filter(|file| file.ends_with(".md"))
}

/// The targets of the relative links in a page that is in `folder`, and the paths in its code spans.
fn paths_in(text: &str, folder: &Path) -> Vec<PathBuf> {
    let links = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
    let spans = text.lines().flat_map(|line| line.split('`').skip(1).step_by(2));
    let spans = spans.filter(|span| TOP_FOLDERS.iter().any(|top| span.starts_with(top)));
    let links = links.filter(|link| !link.contains("://")).map(|link| folder.join(link));
    links.chain(spans.map(PathBuf::from)).collect()
}

#[test]
fn links_and_code_spans_are_read_as_paths() {
    let text = "[a](a.md#top), [b](https://example.org), `len`, `xtask/src`";
    assert_eq!(paths_in(text, "docs".as_ref()), [Path::new("docs/a.md"), Path::new("xtask/src")]);
}

#[test]
fn every_path_exists() {
    for page in pages().chain(["README.md".into()]) {
        let mut missing = paths_in(&read(&page), Path::new(&page).parent().unwrap());
        missing.retain(|path| !root().join(path).exists());
        assert!(missing.is_empty(), "{page} names {missing:?}");
    }
}

#[test]
fn the_readme_links_every_page() {
    let linked = paths_in(&read("README.md"), "".as_ref());
    for page in pages() {
        assert!(linked.contains(&PathBuf::from(&page)), "the README does not link {page}");
    }
}

#[test]
fn the_code_map_covers_every_crate() {
    let named = paths_in(&read("docs/architecture.md"), "docs".as_ref());
    for folder in entries("crates").filter(|entry| root().join(entry).is_dir()) {
        assert!(named.iter().any(|path| path.starts_with(&folder)), "{folder} is not on the map");
    }
}
