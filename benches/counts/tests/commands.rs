//! The program as a user runs it.

use std::process::Command;

/// What the program prints if it succeeds, or everything that it said if it fails.
fn run(argument: &str) -> Result<String, String> {
    let program = env!("CARGO_BIN_EXE_natpar-bench-counts");
    let output = Command::new(program).arg(argument).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    if output.status.success() { Ok(text) } else { Err(text) }
}

#[test]
#[cfg(not(natpar_hooks))]
fn every_claim_holds() {
    let printed = run("claims").unwrap_or_else(|output| panic!("{output}"));
    let rows: Vec<Vec<_>> =
        printed.lines().map(|l| l.split('|').map(str::trim).collect()).collect();
    for (figure, subject, expected) in [
        ("Probes to a free slot", "LinearSet at load 0.5", "about 2.5"),
        ("Probes to a free slot", "LinearSet at load 0.9", "about 50.5"),
        ("Load at the first failure", "SequentialCuckooSet", "about 0.5"),
        ("Load at the first failure", "the tuned cuckoo table", "over 0.9"),
        ("Most buckets in a look-up", "InlineCuckooSet at load 0.88", "at most 2"),
        ("Entries between sentinels", "SplitMap of 2^20", "about"),
        ("Depth of an initialization", "SplitMap of 2^20", "about"),
    ] {
        let holds = |row: &Vec<&str>| {
            matches!(row[..], [_, a, b, c, _, "yes", _]
                if a == figure && b.starts_with(subject) && c.starts_with(expected))
        };
        assert!(rows.iter().any(holds), "{figure}, of {subject}:\n{printed}");
    }
}

/// Neither the normal build nor the checking one would give the counts of the shipped code.
#[test]
fn a_build_that_would_miscount_is_refused() {
    assert!(run("sharing").unwrap_err().contains("use `cargo xtask bench"));
}
