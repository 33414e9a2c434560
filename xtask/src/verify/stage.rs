//! The stages, in the order in which they run.

use std::fmt;

use clap::ValueEnum;

use super::build::Build;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Stage {
    /// rustfmt
    Format,
    /// cargo check, and clippy in every build
    Lints,
    /// rustdoc without warnings, and the doc tests
    Docs,
    /// Each crate depends only on lower layers
    Layers,
    /// Every public collection has joined the suites
    Roster,
    /// Each crate works alone, from its package and by git URL, with any features
    Packaging,
    /// Each crate compiles with the oldest Rust that it claims
    Msrv,
    /// The examples, and all tests that belong to no stage below
    Tests,
    /// Send, Sync, variance and lifetimes
    Compile,
    /// The model, edge cases, panics and re-entry
    Conformance,
    /// Limits on the heap
    Memory,
    /// Real threads
    Stress,
    /// Histories under seeded and exhaustive schedules
    Linearizability,
    /// A thread frozen at each of its steps
    Progress,
    /// Small scenarios under the memory model
    Loom,
    /// Conformance and stress under AddressSanitizer
    Asan,
    /// The tuned types on other processors, and type checks for other systems; runs only if named
    Targets,
}

impl Stage {
    /// The builds in which the stage runs its types' cases. None, if it checks the whole workspace.
    pub fn builds(self) -> &'static [Build] {
        match self {
            Self::Compile | Self::Memory => &[Build::Normal],
            Self::Conformance | Self::Stress => &[Build::Normal, Build::Hooks],
            Self::Linearizability | Self::Progress => &[Build::Hooks],
            Self::Loom => &[Build::Loom],
            Self::Asan => &[Build::Asan],
            _ => &[],
        }
    }

    pub fn is_per_type(self) -> bool {
        !self.builds().is_empty() || self == Self::Targets
    }

    /// Whether `--quick` runs it.
    pub fn is_quick(self) -> bool {
        use Stage::*;
        matches!(self, Format | Lints | Layers | Compile | Conformance | Stress)
    }

    /// The type and the stage in a test name such as `module::Type::stage::case`.
    pub fn of_test(name: &str) -> Option<(&str, Self)> {
        let path: Vec<_> = name.split("::").collect();
        path.windows(3).find_map(|window| {
            let stage =
                Self::from_str(window[1], false).ok().filter(|it| !it.builds().is_empty())?;
            window[0].starts_with(char::is_uppercase).then_some((window[0], stage))
        })
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.to_possible_value().expect("no stage is hidden").get_name())
    }
}

#[cfg(test)]
mod tests {
    use super::Stage;

    #[test]
    fn a_test_joins_a_stage_by_its_name() {
        assert_eq!(Stage::of_test("LazyList::loom::two"), Some(("LazyList", Stage::Loom)));
        assert_eq!(Stage::of_test("own::Set::memory::a::b"), Some(("Set", Stage::Memory)));
        for other in ["plain", "pointer::loom::two", "Set::loom", "Set::docs::one", "Set::Loom::a"]
        {
            assert_eq!(Stage::of_test(other), None, "{other}");
        }
    }
}
