//! A type that takes part in the benchmarks.

use std::fmt;

use anyhow::{Result, bail};
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::lock::{self, Lock};
use crate::pool::{self, Pool};
use crate::table::{self, Maker};
use crate::{Cell, Family, KeyType, Readings, Settings, Workload};

/// A named type and the means to make one.
#[derive(Debug)]
pub struct Contender {
    /// Its name in tables and on the command line.
    pub name: &'static str,
    /// Whose it is.
    pub role: Role,
    /// The types it is compared with.
    pub family: Family,
    /// How to make one.
    pub subject: Subject,
}

/// Why a type is in the benchmarks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    /// One of natpar's.
    Ours,
    /// What a user would otherwise pick. Ratios are to the best of these.
    Peer,
    /// Not concurrent: it runs on one thread, to show what synchronization costs.
    Reference,
}

/// How a table is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Usage {
    /// One key and one guard per call.
    PerCall,
    /// One guard for a whole block of calls.
    Pinned,
    /// Many look-ups in one call.
    Batched,
}

/// The constructors of a contender.
pub enum Subject {
    /// A map, set or list.
    Table {
        /// With `u64` keys.
        numbers: Maker<u64>,
        /// With `String` keys, if it can hold them.
        strings: Option<Maker<String>>,
        /// Whether it outgrows the capacity that it was made with.
        grows: bool,
    },
    /// A queue or stack.
    Pool(Box<dyn Fn() -> Box<dyn Pool>>),
    /// A lock.
    Lock {
        /// Makes one.
        make: Box<dyn Fn() -> Box<dyn Lock>>,
        /// Whether readers can share it.
        shared: bool,
    },
}

impl fmt::Debug for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subject").finish_non_exhaustive()
    }
}

impl Contender {
    /// Marks a table that never resizes.
    #[must_use]
    pub fn with_fixed_size(mut self) -> Self {
        if let Subject::Table { grows, .. } = &mut self.subject {
            *grows = false;
        }
        self
    }

    /// Whether it has to be made with the cell's size as its capacity.
    pub fn needs_presizing(&self) -> bool {
        matches!(self.subject, Subject::Table { grows: false, .. })
    }

    /// Whether this type can be measured in `cell` when called as `usage` says.
    pub fn supports(&self, cell: &Cell, usage: Usage) -> bool {
        self.family == cell.family
            && match &self.subject {
                Subject::Table { numbers, strings, .. } => match cell.keys {
                    KeyType::U64 => numbers.supports(cell.workload, usage),
                    KeyType::String => {
                        strings.as_ref().is_some_and(|maker| maker.supports(cell.workload, usage))
                    }
                },
                Subject::Pool(_) => usage == Usage::PerCall,
                Subject::Lock { shared, .. } => {
                    usage == Usage::PerCall && (*shared || cell.workload == Workload::Exclusive)
                }
            }
    }

    /// Takes one sample. A table is leaked afterwards: the process is expected to end.
    ///
    /// # Errors
    ///
    /// If the type gave a wrong answer or ended with the wrong contents, or does not support `cell`.
    pub fn measure(&self, cell: &Cell, usage: Usage, settings: &Settings) -> Result<Readings> {
        if !self.supports(cell, usage) {
            bail!("{} does not support this workload", self.name);
        }
        let threads = if self.role == Role::Reference { 1 } else { cell.threads };
        let cell = &Cell { threads, ..*cell };
        // Pools and locks need no filling, and their threads outnumber the cores, so a sample has
        // to span many of the scheduler's time slices.
        let longer = &Settings { seconds: 3.0 * settings.seconds, ..*settings };
        match &self.subject {
            Subject::Table { strings: Some(maker), .. } if cell.keys == KeyType::String => {
                table::measure(maker, usage, cell, settings)
            }
            Subject::Table { numbers, .. } => table::measure(numbers, usage, cell, settings),
            Subject::Pool(make) => pool::measure(make, cell, longer),
            Subject::Lock { make, .. } => lock::measure(&*make(), cell, longer),
        }
    }
}
