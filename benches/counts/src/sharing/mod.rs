//! What limits each tuned type on many cores: the atomic writes of an operation, and where they go.

mod tally;

use anyhow::Result;
use natpar_chained::ChainedMap;
use natpar_cuckoo::{CuckooMap, InlineCuckooMap};
use natpar_list::LockFreeList;
use natpar_ordered::OrderedMap;
use natpar_probe::HopscotchSet;
use natpar_queue::{BoundedQueue, SegmentQueue};
use natpar_split::SplitMap;
use natpar_stack::EliminationStack;
use natpar_table::internal::mix::mix;
use tally::{Operation, TURN};

use crate::table;

/// The entries before the counting starts. Even the list is long enough to shard its counter, as
/// it would as soon as two threads met on it.
const TABLE: u64 = 700_000;
const SMALL: u64 = 2_000;

const NOTES: &str = "\
Means per call. Two threads take turns, so nothing is retried. Maps and hash sets hold 700,000 u64
keys, and the others 2,000 items. Taking or releasing a mutex is a read-modify-write. A 64-byte line
is shared unless one thread alone keeps writing it. A collision is a call that writes a shared line
that the call before it wrote too: near 100%, all cores would queue for one line.

Not counted: fences, pinning the epoch (writes to a line of the thread's own),
collecting garbage, the allocator, and plain writes, such as to an entry under its lock or to the
item in a queue's slot. A sequentially consistent store counts as a store, though x86 locks it.
";

type Lines = Vec<[String; 6]>;

fn lines(name: &str, operations: &[(&str, Operation<'_>)]) -> Lines {
    let means = tally::count(&Vec::from_iter(operations.iter().map(|&(_, operation)| operation)));
    let line = |(&(operation, _), means): (&(&str, _), tally::Means)| {
        [
            name.to_owned(),
            operation.to_owned(),
            format!("{:.2}", means.read_modify_writes),
            format!("{:.2}", means.stores),
            format!("{:.2}", means.shared_lines),
            format!("{:.1}%", 100.0 * means.collisions),
        ]
    };
    operations.iter().zip(means).map(line).collect()
}

/// Keys in no order. Even numbers stay in the collection, and odd ones come and go.
fn key(number: u64) -> u64 {
    mix(mix(number, 1), 2)
}

/// Reorders the calls of a turn. Entries that were allocated one after the other share lines.
fn shuffled(call: u64) -> u64 {
    call - call % TURN + call * 37 % TURN
}

macro_rules! map {
    ($name:ident) => {
        map!($name, $name::with_capacity(TABLE as usize))
    };
    ($name:ident, $empty:expr) => {{
        let map = $empty;
        (&map).extend((0..TABLE).map(|n| (key(2 * n), 0_u64)));
        let (steady, passing) = (|n| key(2 * shuffled(n)), |n| key(2 * n + 1));
        lines(
            stringify!($name),
            &[
                ("look-up, absent", &|n| map.get_cloned(&passing(n)).is_none()),
                ("look-up, present", &|n| map.get_cloned(&steady(n)).is_some()),
                ("overwrite", &|n| map.insert(steady(n), n).is_some()),
                ("insert", &|n| map.try_insert(passing(n), n).is_ok()),
                ("remove", &|n| map.remove(&passing(shuffled(n))).is_some()),
            ],
        )
    }};
}

macro_rules! set {
    ($name:ident::$new:ident($($capacity:expr)?), $size:expr) => {{
        let set = $name::$new($($capacity)?);
        (&set).extend((0..$size).map(|n| key(2 * n)));
        let (steady, passing) = (|n| key(2 * (n % $size)), |n| key(2 * n + 1));
        lines(stringify!($name), &[
            ("look-up, absent", &|n| !set.contains(&passing(n))),
            ("look-up, present", &|n| set.contains(&steady(n))),
            ("insert", &|n| set.insert(passing(n))),
            ("remove", &|n| set.remove(&passing(shuffled(n)))),
        ])
    }};
}

fn pool(name: &str, pool: &(impl natpar_core::Pool<u64> + Sync)) -> Lines {
    assert!((0..SMALL).all(|item| pool.try_put(item).is_ok()));
    lines(name, &[("push", &|n| pool.try_put(n).is_ok()), ("pop", &|_| pool.try_take().is_some())])
}

pub fn run() -> Result<()> {
    let types = [
        map!(InlineCuckooMap),
        map!(CuckooMap),
        map!(ChainedMap),
        map!(SplitMap),
        map!(OrderedMap, OrderedMap::new()),
        set!(HopscotchSet::with_capacity(TABLE as usize), TABLE),
        set!(LockFreeList::new(), SMALL),
        pool("SegmentQueue", &SegmentQueue::new()),
        pool("BoundedQueue", &BoundedQueue::new(2 * SMALL as usize)),
        pool("EliminationStack", &EliminationStack::new()),
    ];
    let header =
        ["Type", "Operation", "Read-modify-writes", "Stores", "Shared lines written", "Collisions"];
    Ok(table::print(header, types.into_iter().flatten(), NOTES)?)
}
