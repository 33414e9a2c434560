#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

#[doc(inline)]
pub use {
    natpar_chained as chained, natpar_core as core, natpar_cuckoo as cuckoo, natpar_list as list,
    natpar_ordered as ordered, natpar_probe as probe, natpar_queue as queue, natpar_split as split,
    natpar_stack as stack, natpar_sync as sync,
};

#[cfg(feature = "lincheck")]
#[doc(inline)]
pub use natpar_lincheck as lincheck;

pub use natpar_chained::{ChainedMap, ChainedSet, ModifyManyError};
pub use natpar_core::{
    Comparable, Compute, ConcurrentSet, DefaultHashBuilder, Equivalent, OccupiedError, Operation,
    Pool, TryReserveError,
};
pub use natpar_cuckoo::{CuckooMap, CuckooSet, InlineCuckooMap, InlineCuckooSet, Plain};
pub use natpar_list::LockFreeList;
pub use natpar_ordered::{OrderedMap, OrderedSet};
pub use natpar_probe::HopscotchSet;
pub use natpar_queue::{BoundedQueue, PopError, PushError, SegmentQueue, channel};
pub use natpar_split::{SplitMap, SplitSet};
pub use natpar_stack::EliminationStack;
pub use natpar_sync::{Ref, reclaim};
pub use natpar_table::memory;
