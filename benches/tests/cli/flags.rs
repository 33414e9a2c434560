use crate::{Scratch, assert_has};

#[test]
fn a_bad_flag_is_explained_before_anything_runs() {
    let scratch = Scratch::new("bad-flags");
    scratch.write("file", "");
    for (arguments, complaint) in [
        ("--mix 90/9/2", "add up to 101"),
        ("--mix 200/100/56", "add up to 356"),
        ("--mix 90/10", "three whole percentages"),
        ("--size 0", "from 1 to 500m"),
        ("--size 3,500,000", "from 1 to 500m"),
        ("--size 18446744073709551615m", "from 1 to 500m"),
        ("--threads 0", "1..=1024"),
        ("--rounds 0", "1..=1000"),
        ("--seconds NaN", "number of seconds"),
        ("--keys f32", "u64, string"),
        ("--family trees", "maps, sets"),
        ("--types dashmop", "no type `dashmop`"),
        ("--types SegQueue --family maps", "SegQueue (one of the queues) cannot run"),
        ("--types dashmap --usage pinned", "dashmap (one of the maps) cannot run"),
        ("--types FixedSet --workload grow,memory", "it never grows"),
        ("--types FixedSet --no-presize", "it never grows"),
        ("--usage batched --mix 50/25/25", "no type can run"),
        ("--family lists --workload transfer", "`transfer` is only for queues, stacks"),
        ("--family maps,locks --workload mix", "none of the chosen workloads is for locks"),
        ("--family queues --mix 90/9/1", "--mix has no meaning"),
        ("--family locks --size 5", "--size has no meaning"),
        ("--workload memory --threads 2", "--threads has no meaning"),
        ("--workload grow --distribution zipf", "--distribution has no meaning"),
        ("--churn-seconds 300", "--churn-seconds has no meaning"),
        ("--workload grow --no-presize", "--no-presize has no meaning"),
        ("--workload grow --presize", "--presize has no meaning"),
        ("--full --family maps", "cannot be used with"),
        ("--out file", "is a file"),
        ("--out file/below", "cannot write to file"),
    ] {
        let message = scratch.run(arguments).expect_err(arguments);
        assert_has(&message, complaint);
        assert!(!message.contains("round 1") && !scratch.0.join("out").exists(), "{arguments}");
    }
}

#[test]
fn the_list_names_every_type() {
    let list = Scratch::new("list").run("--list").unwrap();
    natpar_bench::contenders().iter().for_each(|contender| assert_has(&list, contender.name));
}

/// Verification sees to it that every concurrent type has a `suite!` line.
#[test]
#[cfg(feature = "default")]
fn every_verified_type_is_measured() {
    use std::path::Path;

    fn verified(path: &Path) -> Vec<String> {
        if let Ok(entries) = path.read_dir() {
            return entries.flat_map(|entry| verified(&entry.unwrap().path())).collect();
        }
        let text = std::fs::read_to_string(path).unwrap_or_default();
        let lines =
            text.lines().filter_map(|line| line.split_once("suite!(")?.1.split_once(" in natpar_"));
        lines.map(|(name, _)| name.to_owned()).collect()
    }

    let crates = Path::new("../crates").read_dir().unwrap();
    let names = Vec::from_iter(crates.flat_map(|it| verified(&it.unwrap().path().join("tests"))));
    assert!(names.iter().any(|name| name == "PhasedCuckooSet"), "{names:?}");
    let contenders = natpar_bench::contenders();
    for name in names {
        assert!(contenders.iter().any(|contender| contender.name == name), "{name} is missing");
    }
}

#[test]
fn names_stay_distinct_without_case_and_punctuation() {
    let simplify = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    let mut seen = std::collections::HashSet::from(["ours".to_owned(), "peers".to_owned()]);
    for contender in natpar_bench::contenders() {
        assert!(seen.insert(simplify(contender.name)), "{}", contender.name);
    }
}
