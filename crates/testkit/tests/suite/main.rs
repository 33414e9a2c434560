//! Deliberately broken structures, to show that each stage can fail.
//!
//! Each fault must be caught by the stage meant for it, for the stated reason. Where a structure
//! has a switch that mends it, the mended twin must pass the same case.

#[cfg(not(any(loom, natpar_hooks, natpar_asan)))]
mod buffered_set;
#[cfg(natpar_hooks)]
mod clearing_table;
#[cfg(not(any(loom, natpar_hooks)))]
mod misuse;
#[cfg(loom)]
mod relaxed_queue;
#[cfg(not(any(loom, natpar_asan)))]
mod spilling_queue;
#[cfg(natpar_hooks)]
mod unmarked_list;
#[cfg(natpar_hooks)]
mod unstamped_stack;
#[cfg(natpar_hooks)]
mod waiting_queue;

/// Declares the tests of one broken structure. A case with a reason must fail with that reason.
macro_rules! verdicts {
    ($name:ident { $($stage:ident { $($case:ident: $body:expr $(=> $reason:literal)?;)+ })+ }) => {
        #[allow(non_snake_case)]
        mod $name {$(
            natpar_testkit::__in_builds_of! { $stage
                mod $stage {$(
                    #[test]
                    fn $case() {
                        #[allow(unused_imports)]
                        use super::super::*;
                        let path = concat!(module_path!(), "::", stringify!($case));
                        $crate::verdicts!(@run path, $body $(, $reason)?);
                    }
                )+}
            }
        )+}
    };
    (@run $path:ident, $body:expr) => { natpar_testkit::isolate($path, || $body) };
    (@run $path:ident, $body:expr, $reason:literal) => {
        natpar_testkit::isolate_failure($path, $reason, || $body)
    };
}
use verdicts;

/// A subject that has only the basic operations.
#[cfg(not(natpar_asan))]
const fn subject<T: natpar_testkit::Object + Default + 'static>(
    kind: natpar_testkit::Kind,
) -> natpar_testkit::Subject {
    let build = natpar_testkit::Build::Object(|_| Box::new(T::default()));
    natpar_testkit::Subject { path: "", kind, claims: &[], build }
}

/// Cells that start at zero.
#[cfg(natpar_hooks)]
struct Arena(Vec<natpar_primitives::internal::switch::AtomicU64>);

#[cfg(natpar_hooks)]
impl Default for Arena {
    fn default() -> Self {
        Self((0..256).map(|_| natpar_primitives::internal::switch::AtomicU64::new(0)).collect())
    }
}

#[cfg(natpar_hooks)]
impl std::ops::Index<u64> for Arena {
    type Output = natpar_primitives::internal::switch::AtomicU64;

    fn index(&self, index: u64) -> &Self::Output {
        &self.0[index as usize]
    }
}
