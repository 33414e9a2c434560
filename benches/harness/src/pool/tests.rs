use std::collections::VecDeque;
use std::sync::Mutex;

use crate::Family::{self, Queues, Stacks};
use crate::Workload::{self, Transfer, Uncontended};
use crate::{Cell, Contender, Distribution, KeyType, Role, Settings, Usage};

type Put = fn(&mut VecDeque<u64>, u64);

const RIGHT: Put = VecDeque::push_back;
const CORRUPTS: Put = |queue, item| queue.push_back(item & !1);
const SWAPS_PAIRS: Put = |queue, item| queue.push_back(item ^ 1);

/// Why the pool is refused, or an empty string.
fn verdict(family: Family, workload: Workload, put: Put) -> String {
    let put = move |queue: &Mutex<_>, item| {
        put(&mut queue.lock().unwrap(), item);
        true
    };
    let take = |queue: &Mutex<VecDeque<u64>>| queue.lock().unwrap().pop_front();
    let pool = Contender::pool("faulty", Role::Ours, family, Mutex::default, put, take);
    let (keys, distribution) = (KeyType::U64, Distribution::Uniform);
    let cell = Cell {
        family,
        workload,
        threads: 1,
        keys,
        values: Default::default(),
        entries: 0,
        distribution,
    };
    let settings = Settings { seconds: 0.001, churn_seconds: 0.001, presize: true };
    pool.measure(&cell, Usage::PerCall, &settings).err().map(|e| e.to_string()).unwrap_or_default()
}

#[test]
fn a_right_queue_is_accepted() {
    assert_eq!(verdict(Queues, Transfer, RIGHT), "");
    assert_eq!(verdict(Queues, Uncontended, RIGHT), "");
}

#[test]
fn a_wrong_queue_or_stack_is_refused() {
    assert!(verdict(Queues, Transfer, SWAPS_PAIRS).contains("out of order"));
    assert!(verdict(Stacks, Transfer, CORRUPTS).contains("not the items put in"));
    assert!(verdict(Stacks, Uncontended, RIGHT).contains("wrong order"));
}
