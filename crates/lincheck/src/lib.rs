#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod budget;
mod call;
mod linearizability;
mod model;
pub mod models;
mod monitor;
mod recorder;
mod runner;
mod search;
mod sequential;
mod shrink;
mod timeline;
mod verdict;
mod weight;

pub use budget::{Budget, Exhausted};
pub use call::{Call, HistoryError};
pub use linearizability::{check, check_within};
pub use model::Model;
pub use recorder::{Recorder, ThreadLog};
pub use runner::{Cause, Failure, Phase, Runner, Summary, Turn};
pub use sequential::{SequentialVerdict, check_sequential, check_sequential_within};
pub use shrink::{Counterexample, shrink};
pub use timeline::Timeline;
pub use verdict::{Verdict, Violation};
