//! The checks that every natpar type runs. `docs/verification.md` says what each one shows.
//!
//! A crate has one integration test binary, in which each type joins every stage by one line:
//!
//! ```text
//! use natpar_testkit::suite;
//!
//! suite!(LazyList in natpar_list: list, iter, lock_free_reads, read_only_lookups);
//! suite!(StripedSet in natpar_chained: set, reserve, shrink, serde);
//! suite!(SegmentQueue in natpar_queue: queue, tuned, collect, lock_free);
//! ```
//!
//! The first word is a [`Kind`] and the rest are [`Claim`]s. The line generates tests named
//! `Type::stage::case`, each of which runs in a process of its own under a watchdog. Cases that
//! only one type needs join a stage through [`cases!`].
//!
//! | Stage | Builds | Runs |
//! |---|---|---|
//! | `compile` | normal | `Send`, `Sync`, variance and lifetimes |
//! | `conformance` | normal, hooks | the model, edge cases, panics and re-entry |
//! | `memory` | normal | limits on the heap |
//! | `stress` | normal, hooks | real threads; in the normal build, long runs that the checker judges |
//! | `linearizability` | hooks | seeded and exhaustive schedules |
//! | `progress` | hooks | a thread frozen at each of its steps |
//! | `loom` | loom | small scenarios under the memory model |
//!
//! `NATPAR_DEEP=1` makes every stage try harder, and `NATPAR_SEED=n` reruns one seed.

mod hashing;
pub mod heap;
mod history;
mod isolate;
mod item;
mod macros;
mod object;
mod op;
mod settings;
mod subject;
pub mod threads;
pub mod trap;

#[cfg(any(loom, natpar_hooks))]
mod interleave;

#[cfg(not(loom))]
pub mod compile;
#[cfg(not(loom))]
pub mod guest;
#[cfg(not(loom))]
mod hint;
#[cfg(not(loom))]
pub mod lock;
#[cfg(not(loom))]
pub mod long_runs;
#[cfg(not(loom))]
pub mod memory;
#[cfg(not(loom))]
pub mod pool;
#[cfg(not(loom))]
mod property;
#[cfg(not(loom))]
pub mod table;

pub use hashing::Hashing;
#[cfg(any(loom, natpar_hooks))]
pub use interleave::*;
pub use isolate::{SKIPPED, isolate, isolate_failure, set_idle_limit};
pub use item::{Aligned, Datum, Item, Wide, Word, assert_all_dropped};
#[doc(hidden)]
pub use macros::support;
pub use object::{Entry, Object, Pool, Table};
pub use op::{Answer, Op, Reference};
pub use settings::{deep, effort, seeds};
pub use subject::{Build, Claim, Kind, Setup, Subject};
